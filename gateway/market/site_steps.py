"""Stores a file of sites that has been checked. A step refuses nothing, whatever has changed since."""

from datetime import date
from typing import NamedTuple

from gateway.exchange.notices import notices
from gateway.imports.steps import Steps
from gateway.instance.home import Instance
from gateway.market.enrolment.handover import reads_follow
from gateway.sites import changes, dated
from gateway.sites.timeline import Timeline
from gateway.store import sites
from gateway.store.database import Connection
from gateway.store.sites import ALWAYS, Change, Service, Site, State


class Step(NamedTuple):
    """`added`, `service` and `states` have a row for each new site.

    With no `effective` day, what is `told` holds from the first, and replaces what is `superseded`.
    """

    effective: date | None
    added: list[Site]
    service: list[Service]
    states: list[State]
    updated: list[Site]
    told: list[Change]
    superseded: list[Change]


def store(instance: Instance, db: Connection, step: Step) -> None:
    new = zip(step.added, step.service, step.states, strict=True)
    changes.add_sites(instance, db, [Timeline(site, [service], [state]) for site, service, state in new])
    changes.update_details(db, step.updated)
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


def _tell(instance: Instance, db: Connection, step: Step) -> None:
    if step.effective:
        changes.record(instance, db, step.told)
    else:
        changes.restate(instance, db, step.told, step.superseded)


# Only an import adds a site or changes its undated details, so these stay as the turn's holder found them.
STEPS = Steps("sites", Step, store)
