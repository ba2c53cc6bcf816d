"""The book of field orders: opening them, answering them, and listing them."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import date
from typing import NamedTuple, TypedDict

from gateway.exchange.outbox import Outbox
from gateway.instance.home import Instance
from gateway.market.orders import winter
from gateway.market.orders.premises import RETAILER_CHANGED, Premises, hold, premises_of
from gateway.market.orders.terms import order_terms
from gateway.store import counters, customers, field_orders
from gateway.store.database import Connection
from gateway.store.field_orders import DISCONNECT, ENERGIZE, LIMITER, OPEN, READ, WITHDRAWN, Order
from transactions.profile import SUCCESS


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
    return entered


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


def withdraw_stale(
    instance: Instance, db: Connection, outbox: Outbox, now: int, site_ids: Collection[str] | None = None
) -> None:
    """End the open orders that a change of retailer, or the start of winter, has overtaken."""
    if site_ids is None:
        site_ids = {order.site_id for order in field_orders.listed(db)}
    terms = order_terms(instance).winter
    stale = defaultdict(list)
    for premises in premises_of(db, site_ids).values():
        for order in premises.open_orders(*ANSWERS):
            found = hold(instance.calendar, terms, order, premises, now, {})
            if found and (found == RETAILER_CHANGED or (found.reason == winter.WINTER and order.retailer_id)):
                stale[found].append(order)
    for cause, ended in stale.items():
        close(instance, db, outbox, ended, WITHDRAWN, now, cause.reason, cause.text)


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
    now, show = instance.now(db), instance.calendar.show
    known = premises_of(db, {order.site_id for order in rows})
    forecasts = field_orders.forecasts_of(db, winter.nights(instance.calendar.local(now)))
    terms = order_terms(instance).winter
    critical = customers.critical(db, known)

    def held(order: Order, premises: Premises) -> str:
        found = order.state == OPEN and hold(instance.calendar, terms, order, premises, now, forecasts)
        return found.text if found else ""

    return [
        {
            "order_id": order.id,
            "site_id": order.site_id,
            "work": order.work,
            "reason": order.reason,
            "state": order.state,
            "hold": held(order, known[order.site_id]),
            "not_before": order.not_before,
            "priority": order.priority,
            "address": known[order.site_id].site.address,
            "residential": known[order.site_id].site.residential,
            "critical_supply": order.site_id in critical,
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
