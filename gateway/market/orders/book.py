"""The book of field orders: opening them, answering them, and listing them."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import date
from typing import NamedTuple, TypedDict

from gateway.deadlines import obligations
from gateway.errors import Refused
from gateway.exchange.outbox import Outbox
from gateway.instance.home import Instance
from gateway.market.orders import holds, winter
from gateway.market.orders.premises import Premises, premises_of
from gateway.market.orders.terms import order_terms
from gateway.store import counters, field_orders, sites
from gateway.store.database import Connection
from gateway.store.field_orders import DISCONNECT, DONE, ENERGIZE, LIMITER, OPEN, READ, Order
from transactions.profile import SUCCESS

FOLLOW_UP = "follow-up of a home that was not energized"
# An order to energize that ends for one of these was not wanted any more.
_UNWANTED = ("order_crossed", "order_replaced", "order_cancelled", "permanently_disconnected")


class Answers(NamedTuple):
    """The transactions that say work was done, and that it was not."""

    done: str
    failed: str


ANSWERS = {
    ENERGIZE: Answers("ENC", "ENF"),
    DISCONNECT: Answers("DEC", "DEF"),
    READ: Answers("ROC", "ROF"),
    LIMITER: Answers("DEC", "DEF"),
}


class _Answered(NamedTuple):
    site_id: str
    business_function: str
    request_id: str


class ListedOrder(TypedDict):
    order_id: int
    site_id: str
    work: str
    reason: str
    state: str
    hold: str
    awaits: list[str]
    not_before: date
    priority: str
    address: str
    residential: bool | None
    critical_supply: bool
    retailer_id: str
    request_id: str
    received: str
    closed: str | None
    status: str
    note: str
    unpriced_fee: str | None


def enter(db: Connection, orders: Sequence[Order]) -> list[Order]:
    """Number and store new orders."""
    numbers = counters.take(db, "field order", len(orders)) if orders else ()
    entered = [order._replace(id=number) for order, number in zip(orders, numbers, strict=True)]
    field_orders.add(db, entered)
    if waiting := [order for order in entered if order.work == ENERGIZE]:
        obligations.meet(db, FOLLOW_UP, [order.site_id for order in waiting], "", waiting[0].received_at)
    return entered


def own_order(instance: Instance, at: int, site_id: str, work: str, reason: str, note: str) -> Order:
    """One of the distributor's own, yet to be entered."""
    return Order(
        id=0, site_id=site_id, work=work, reason=reason, retailer_id="", request_id="", business_function="",
        priority="", not_before=instance.calendar.local(at).date(), contact="", phone="", message=note,
        received_at=at,
    )  # fmt: skip


def numbered(db: Connection, number: int) -> Order:
    if order := field_orders.get(db, number):
        return order
    raise Refused(f"there is no order {number}")


def close(
    instance: Instance,
    db: Connection,
    outbox: Outbox,
    ended: Sequence[Order],
    state: str,
    at: int,
    status: str = SUCCESS,
    note: str = "",
) -> None:
    """The one place where open orders end, so each request is answered once."""
    assert all(order.state == OPEN for order in ended)
    if ended:
        field_orders.close(db, [order.id for order in ended], state, at, status, note)
        tell(instance, outbox, [order for order in ended if order.retailer_id], at, status, note)
    if state != DONE and status not in _UNWANTED:
        _follow_up(instance, db, [order.site_id for order in ended if order.work == ENERGIZE], at)


def _follow_up(instance: Instance, db: Connection, site_ids: Collection[str], at: int) -> None:
    """Staff owe it until someone orders the home energized again."""
    if site_ids:
        homes = [site.id for site in sites.get_many(db, site_ids).values() if site.residential is not False]
        window = order_terms(instance).follow_up.starting(instance, at)
        obligations.track(db, FOLLOW_UP, homes, "", window, owed_by="distributor")


def tell(
    instance: Instance, outbox: Outbox, ended: Sequence[Order], at: int, status: str, note: str = ""
) -> None:
    files = defaultdict(list)
    for order in ended:
        kind = ANSWERS[order.work].done if status == SUCCESS else ANSWERS[order.work].failed
        files[order.retailer_id, kind].append(
            _Answered(order.site_id, order.business_function, order.request_id)
        )
    shared = {"completed_at": instance.calendar.local(at), "status": status, "message": note}
    for (retailer_id, kind), rows in files.items():
        outbox.send_rows(retailer_id, kind, rows, **shared)


def list_orders(
    instance: Instance,
    db: Connection,
    *,
    closed: bool = False,
    retailer_id: str = "",
    site_id: str = "",
    limit: int | None = None,
) -> list[ListedOrder]:
    """With no customer's name or phone. `hold` says why an open order may not be carried out now."""
    rows = field_orders.listed(db, closed=closed, retailer_id=retailer_id, site_id=site_id, limit=limit)
    return describe(instance, db, rows)


def describe(instance: Instance, db: Connection, rows: Sequence[Order]) -> list[ListedOrder]:
    if not rows:
        return []
    now, show = instance.now(db), instance.calendar.show
    known = premises_of(instance, db, {order.site_id for order in rows})
    forecasts = field_orders.forecasts_of(db, winter.nights(instance.calendar.local(now)))
    rules = holds.rules_of(instance)

    def held(order: Order, premises: Premises) -> str:
        found = order.state == OPEN and holds.hold(rules, order, premises, now, forecasts)
        return found.text if found else ""

    def awaits(order: Order, premises: Premises) -> list[str]:
        return [step.reason for step in holds.awaited(rules, order, premises)] if order.state == OPEN else []

    return [
        {
            "order_id": order.id,
            "site_id": order.site_id,
            "work": order.work,
            "reason": order.reason,
            "state": order.state,
            "hold": held(order, known[order.site_id]),
            "awaits": awaits(order, known[order.site_id]),
            "not_before": order.not_before,
            "priority": order.priority,
            "address": known[order.site_id].site.address,
            "residential": known[order.site_id].site.residential,
            "critical_supply": known[order.site_id].critical,
            "retailer_id": order.retailer_id,
            "request_id": order.request_id,
            "received": show(order.received_at),
            "closed": None if order.closed_at is None else show(order.closed_at),
            "status": order.status,
            "note": order.note,
            "unpriced_fee": order.unpriced_fee,
        }
        for order in rows
    ]
