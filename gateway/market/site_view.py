"""A site as it stands on a day, and everything that has happened to it. No customer information is here."""

import json
from collections.abc import Iterator
from datetime import date
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple, TypedDict

from gateway.deadlines import obligations
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.market.orders import book
from gateway.market.orders.premises import Premises, premises_at
from gateway.meter import fittings
from gateway.sites.catalogue import listed_site
from gateway.sites.classes import classes_on, dated_classes
from gateway.sites.dated import RETAILER
from gateway.sites.timeline import Timeline
from gateway.store import de_enrolments, retailers, sites
from gateway.store.database import Connection
from gateway.tariffs.facts import load_facts
from rating.tariff import FactValue
from transactions.profile import SUCCESS


class _Event(NamedTuple):
    at: int
    text: str


class SiteView(TypedDict):
    site_id: str
    on: date
    retailer_id: str | None
    retailer: str | None
    default_supply: bool
    rate: str
    energized: bool
    retired: bool
    limiter: bool | None
    residential: bool | None
    address: str
    zone: str
    loss_class: str
    profile_class: str
    facts: dict[str, FactValue]
    meters: list[fittings.ShownMeter]
    service: list[dict[str, str | date | None]]
    timeline: list[dict[str, str]]
    open_orders: list[book.ListedOrder]
    deadlines: list[obligations.ListedDeadline]


def site_view(instance: Instance, db: Connection, site: str, on: date | None = None) -> SiteView:
    """With `on`, a site counts as energized if it was for any part of that market day."""
    site_id = listed_site(instance, db, site)
    premises = premises_at(instance, db, site_id)
    timeline = premises.timeline
    day = on or instance.calendar.day_of(instance.now(db))
    served, state = timeline.service_on(day), timeline.state_on(day)
    classes = classes_on(timeline.site, sites.changes_of(db, [site_id]).get(site_id, []), day)
    names = {row.id: row.name for row in retailers.every(db)}
    ends = [*(row.start - DAY for row in timeline.service[1:]), None]
    events = [
        *_requests(instance, db, site_id),
        *_changes(instance, db, timeline, names),
        *_work(premises),
        *_amendments(db, site_id),
    ]
    return {
        "site_id": site_id,
        "on": day,
        "retailer_id": served.retailer_id if served else None,
        "retailer": names[served.retailer_id] if served else None,
        "default_supply": timeline.retailer_on(day) == instance.settings.default_supplier,
        "rate": state.rate,
        "energized": state.energized if on else timeline.energized,
        "retired": state.retired if on else timeline.retired,
        "limiter": None if on else premises.limited,
        "residential": timeline.site.residential,
        "address": timeline.site.address,
        "zone": classes.zone,
        "loss_class": classes.loss_class,
        "profile_class": classes.profile_class,
        "facts": dict(load_facts(state.facts)),
        "meters": fittings.shown(instance, db, site_id),
        "service": [
            {
                "retailer_id": row.retailer_id,
                "from": None if row.start == sites.ALWAYS else row.start,
                "to": end,
            }
            for row, end in zip(timeline.service, ends, strict=True)
        ],
        "timeline": [
            {"at": instance.calendar.show(event.at), "event": event.text}
            for event in sorted(events, key=attrgetter("at"))
        ],
        "open_orders": book.list_orders(instance, db, site_id=site_id),
        "deadlines": obligations.listing(instance, db, subject=site_id),
    }


def _requests(instance: Instance, db: Connection, site_id: str) -> Iterator[_Event]:
    for row in sites.requests_for(db, site_id):
        code = instance.profile.code(row.reason)
        outcome = "accepted" if row.reason == SUCCESS else f"refused, {code.code} {code.text}"
        yield _Event(row.received_at, f"{row.kind} {row.transaction_id} from {row.retailer_id}: {outcome}")


def _changes(
    instance: Instance, db: Connection, timeline: Timeline, names: dict[str, str]
) -> Iterator[_Event]:
    start_of = instance.calendar.start_of
    changes = sites.changes_of(db, [timeline.site.id]).get(timeline.site.id, [])
    amended = {change.start for change in changes if change.aspect == RETAILER}
    for service in timeline.service:
        if service.request_id:
            how = "by enrolment"
        elif service is timeline.service[0]:
            how = "as amended" if service.start in amended else "as imported"
        elif service.retailer_id == instance.settings.default_supplier:
            how = "on default supply"
        else:
            how = "as amended"
        if service.start != sites.ALWAYS:
            text = f"Served by {service.retailer_id} {names[service.retailer_id]}, {how}"
            yield _Event(start_of(service.start), text)
    for before, state in pairwise(timeline.states):
        if (before.rate, before.facts) != (state.rate, state.facts):
            facts = f", with {state.facts}" if state.facts else ""
            yield _Event(start_of(state.start), f"Rate {state.rate}{facts}")
        if before.retired != state.retired:
            yield _Event(start_of(state.start), "Retired" if state.retired else "No longer retired")
    for change in dated_classes(changes):
        if change.start != sites.ALWAYS:
            until = f", to {change.end - DAY}" if change.end else ""
            name = change.aspect.replace("_", " ").capitalize()
            yield _Event(start_of(change.start), f"{name} {change.value or 'none'}{until}")
    for fall in de_enrolments.of_site(db, timeline.site.id):
        text = f"De-enrolment from {fall.retailer_id} for {fall.effective} ({fall.reason}): {fall.state}"
        yield _Event(fall.asked_at, text)
    for undone in de_enrolments.undone_of(db, timeline.site.id):
        if not undone.request_id:
            continue
        text = f"Enrolment by {undone.retailer_id} from {undone.start} undone"
        yield _Event(undone.at, f"{text}, restored to {undone.restored_to} ({undone.reason})")


def _amendments(db: Connection, site_id: str) -> Iterator[_Event]:
    for entry in sites.amendments(db, site_id):
        detail = json.loads(entry.detail)
        changed = "; ".join(detail["changed"]) or f"confirmed as it was from {detail['first_day']}"
        yield _Event(entry.at, f"Amended by {entry.actor} ({detail['reason']}): {changed}")


def _work(premises: Premises) -> Iterator[_Event]:
    for order in premises.orders:
        name = f"Order {order.id} to {'fit a limiter' if order.work == 'limiter' else order.work}"
        why = f" ({order.reason})" if order.reason else ""
        yield _Event(order.received_at, f"{name}{why} opened for {order.retailer_id or 'the distributor'}")
        if order.closed_at is not None:
            status = f": {order.status}" if order.status != SUCCESS else ""
            yield _Event(order.closed_at, f"{name} {order.state}{status}")
        if order.worked_at is not None and order.worked_at != order.closed_at:
            yield _Event(order.worked_at, f"{name} carried out, and reported after its withdrawal")
