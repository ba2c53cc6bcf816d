"""Reads published results. Give `retailer_id`, and nothing of another retailer is returned.

Periods exclude their end. With no `stage`, each day is from its latest one.
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from gateway.settlement.stages import STAGES, standing
from gateway.store import settlement
from gateway.store.database import Connection
from gateway.store.settlement import Run, Share


class Result(NamedTuple):
    """A retailer's energy in the hour or gas day that begins at `start_at`."""

    retailer_id: str
    start_at: int
    day: date
    load: Decimal
    loss: Decimal
    ufe: Decimal
    exported: Decimal
    stage: str
    run_id: int


class SiteChange(NamedTuple):
    """The loads and retailers are those of the days that differ."""

    site_id: str
    cause: str
    first_day: date
    last_day: date
    load_before: Decimal
    load: Decimal
    retailers_before: Sequence[str]
    retailers: Sequence[str]


class Changes(NamedTuple):
    """Since some earlier runs. `counts` is of sites, by cause; `largest` lists up to a thousand."""

    since_runs: Sequence[int]
    counts: Mapping[str, int]
    largest: Sequence[SiteChange]

    @property
    def summary(self) -> str:
        return ", ".join(
            f"{count:,} {'site' if count == 1 else 'sites'} by {cause}"
            for cause, count in self.counts.items()
        )

    @property
    def headline(self) -> str:
        since = f"{'run' if len(self.since_runs) == 1 else 'runs'} {', '.join(map(str, self.since_runs))}"
        return f"Changed since {since}: {self.summary or 'no site'}"


def energy(whole: int, places: int) -> Decimal:
    return Decimal(whole).scaleb(-places)


def runs(
    db: Connection, start: date = date.min, end: date = date.max, retailer_id: str | None = None
) -> list[Run]:
    """Oldest first. A run's notes and actor are for staff, so a retailer's have none."""
    found = settlement.runs(db, start, end)
    if retailer_id is None:
        return found
    own = settlement.runs_with(db, retailer_id)
    return [run._replace(notes="", actor="") for run in found if run.id in own]


def standing_runs(
    db: Connection, start: date, end: date, stage: str | None = None
) -> Iterator[tuple[Run, list[date]]]:
    days = standing(db, start, end, [stage] if stage else STAGES)
    return ((run, days[run.id]) for run in settlement.runs(db, start, end) if run.id in days)


def by_retailer(
    db: Connection,
    start: date,
    end: date,
    stage: str | None = None,
    *,
    retailer_id: str | None = None,
    zone: str | None = None,
) -> list[Result]:
    """In order of time and then retailer. Zones are added together, unless one is named."""
    wanted = _given(retailer_id=retailer_id, zone=zone)
    found = []
    for run, days in standing_runs(db, start, end, stage):
        shares = settlement.of_run(db, run.id, Share, days, **wanted)
        for (start_at, day, retailer), group in groupby(shares, attrgetter("start_at", "day", "retailer_id")):
            figures = zip(*map(attrgetter("load", "loss", "ufe", "exported"), group), strict=True)
            load, loss, ufe, exported = (energy(sum(each), run.places) for each in figures)
            found.append(Result(retailer, start_at, day, load, loss, ufe, exported, run.stage, run.id))
    return sorted(found, key=attrgetter("start_at", "retailer_id"))


def _given(**values: str | None) -> dict[str, str]:
    return {name: value for name, value in values.items() if value is not None}
