"""Stores a file of sites that has been checked. A step refuses nothing, whatever has changed since."""

from collections.abc import Iterator
from contextlib import suppress

from gateway.exchange.capability import Attention
from gateway.exchange.notices import notices
from gateway.exchange.staging import Stage, staging
from gateway.instance.home import Instance
from gateway.market.enrolment.handover import reads_follow
from gateway.sites import changes, dated
from gateway.sites.timeline import Timeline
from gateway.store import site_steps, sites
from gateway.store.database import Busy, Connection
from gateway.store.site_steps import Step
from gateway.store.sites import ALWAYS

# Only an import adds a site or changes its details, so these stay as its holder found them.
STAGE = "site import"


def store(instance: Instance, db: Connection, step: Step) -> None:
    new = zip(step.added, step.service, step.states, strict=True)
    changes.add_sites(instance, db, [Timeline(site, [service], [state]) for site, service, state in new])
    for site in step.updated:
        sites.update(db, site)
    rates = {change.site_id: change.value for change in step.told if change.aspect == dated.RATE}
    rerated = [
        site_id
        for site_id, states in sites.states_of(db, rates).items()
        if any(state.rate != rates[site_id] for state in states)
    ]
    if not rerated:
        _tell(instance, db, step)
        return
    # A rate's season decides how a read is shared at a switch, so a new rate may have reads sent again.
    with (
        notices(instance, db, instance.now(db)) as outbox,
        reads_follow(instance, db, outbox, rerated, step.effective or ALWAYS),
    ):
        _tell(instance, db, step)


def settle(instance: Instance, stage: Stage) -> None:
    """Store the staged steps if their file was accepted, and otherwise drop them."""
    while True:
        with instance.database.read() as db:
            number = site_steps.first(db)
            if number is None:
                return
            step = site_steps.get(db, number) if site_steps.are_accepted(db) else None
        with stage.step() as db:
            if step:
                store(instance, db, step)
            site_steps.remove(db, number)


def settle_abandoned(instance: Instance) -> None:
    with instance.database.read() as db:
        if site_steps.first(db) is None:
            return
    with suppress(Busy), staging(instance, STAGE, wait=False) as stage:
        settle(instance, stage)


def unfinished(instance: Instance, db: Connection, now: int) -> Iterator[Attention]:
    if site_steps.first(db) is not None and site_steps.are_accepted(db):
        remedy = "If its import has stopped, `gateway serve` or the next `gateway import sites` finishes it"
        yield Attention("notice", "site import", "A file of sites is accepted, and partly stored", remedy)


def _tell(instance: Instance, db: Connection, step: Step) -> None:
    if step.effective:
        changes.record(instance, db, step.told)
    else:
        changes.restate(instance, db, step.told, step.superseded)
