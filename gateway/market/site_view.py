"""A site as it stands on a day, and everything that has happened to it. No customer information is here."""

from collections.abc import Iterator
from datetime import date
from itertools import pairwise
from typing import Any

from gateway.deadlines import obligations
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.market.orders import book as orders
from gateway.market.orders.premises import Premises, premises_of
from gateway.sites.catalogue import listed_site, rate_on
from gateway.store import de_enrolments, retailers, sites
from gateway.store.database import Connection
from gateway.store.field_orders import OPEN
from gateway.tariffs.facts import load_facts
from transactions.profile import SUCCESS

_Event = tuple[int, str]


def site_view(instance: Instance, db: Connection, site: str, on: date | None = None) -> dict[str, Any]:
    """With `on`, a site counts as energized if it was for any part of that market day."""
    site_id = listed_site(instance, db, site)
    premises, calendar = premises_of(db, [site_id])[site_id], instance.calendar
    day = on or calendar.day_of(instance.now(db))
    served, state = sites.in_force(premises.service, day), sites.in_force(premises.states, day)
    names = {row.id: row.name for row in retailers.every(db)}
    ends = [*(row.start - DAY for row in premises.service[1:]), None]
    events = [*_requests(instance, db, site_id), *_changes(instance, db, premises, names), *_work(premises)]
    return {
        "site_id": site_id,
        "on": day,
        "retailer_id": served.retailer_id if served else None,
        "retailer": names[served.retailer_id] if served else None,
        "default_supply": bool(served) and served.retailer_id == instance.settings.default_supplier,
        "rate": rate_on(instance, premises.service, premises.states, day),
        "energized": state.energized if on else premises.energized,
        "limiter": None if on else premises.limited,
        "residential": premises.site.residential,
        "address": premises.site.address,
        "facts": dict(load_facts(state.facts)),
        "service": [
            {
                "retailer_id": row.retailer_id,
                "from": None if row.start == sites.ALWAYS else row.start,
                "to": end,
            }
            for row, end in zip(premises.service, ends, strict=True)
        ],
        "timeline": [
            {"at": calendar.show(at), "event": text} for at, text in sorted(events, key=lambda e: e[0])
        ],
        "open_orders": orders.list_orders(instance, db, site_id=site_id),
        "deadlines": obligations.listing(instance, db, subject=site_id),
    }


def _requests(instance: Instance, db: Connection, site_id: str) -> Iterator[_Event]:
    for row in sites.requests_for(db, site_id):
        code = instance.profile.code(row.reason)
        outcome = "accepted" if row.reason == SUCCESS else f"refused, {code.code} {code.text}"
        yield row.received_at, f"{row.kind} {row.transaction_id} from {row.retailer_id}: {outcome}"


def _changes(
    instance: Instance, db: Connection, premises: Premises, names: dict[str, str]
) -> Iterator[_Event]:
    start_of, site_id = instance.calendar.start_of, premises.site.id
    for row in premises.service:
        how = (
            "by enrolment"
            if row.request_id
            else "as imported"
            if row is premises.service[0]
            else "on default supply"
        )
        if row.start != sites.ALWAYS:
            yield start_of(row.start), f"Served by {row.retailer_id} {names[row.retailer_id]}, {how}"
    for before, state in pairwise(premises.states):
        if (before.rate, before.facts) != (state.rate, state.facts):
            yield (
                start_of(state.start),
                f"Rate {state.rate}" + (f", with {state.facts}" if state.facts else ""),
            )
    for fall in de_enrolments.of_site(db, site_id):
        yield (
            fall.asked_at,
            f"De-enrolment from {fall.retailer_id} for {fall.effective} ({fall.reason}): {fall.state}",
        )
    for row in de_enrolments.undone_of(db, site_id):
        yield (
            row.at,
            f"Enrolment by {row.retailer_id} from {row.start} undone, "
            f"restored to {row.restored_to} ({row.reason})",
        )


def _work(premises: Premises) -> Iterator[_Event]:
    for order in premises.orders:
        name = f"Order {order.id} to {'fit a limiter' if order.work == 'limiter' else order.work}"
        why = f" ({order.reason})" if order.reason else ""
        yield order.received_at, f"{name}{why} opened for {order.retailer_id or 'the distributor'}"
        if order.state != OPEN:
            yield (
                order.closed_at,
                f"{name} {order.state}" + (f": {order.status}" if order.status != SUCCESS else ""),
            )
        if order.worked_at not in (None, order.closed_at):
            yield order.worked_at, f"{name} carried out, and reported after its withdrawal"
