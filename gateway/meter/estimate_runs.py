"""Estimates that staff ask for, of one site or of all."""

from datetime import date
from typing import NamedTuple

from gateway.instance.home import Instance
from gateway.meter import estimates
from gateway.progress import Progress, no_progress
from gateway.sites.catalogue import listed_site


class Tally(NamedTuple):
    made: int
    without_history: list[str]


def estimate_through(
    instance: Instance,
    through: date,
    actor: str,
    *,
    site: str | None = None,
    dry_run: bool = False,
    progress: Progress = no_progress,
) -> Tally:
    with instance.database.read() as db:
        only = listed_site(instance, db, site) if site else None
    made = 0
    lacking: list[str] = []
    for step in estimates.estimate(
        instance, through, actor, site_id=only, dry_run=dry_run, progress=progress
    ):
        made += len(step.reads)
        lacking += step.without_history
    return Tally(made, lacking)
