"""A retailer's field orders, and other work on a supply during its own days."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

from gateway.market.orders import book
from gateway.own.codes import Coded, coded
from gateway.own.scope import Scope
from gateway.sites.timeline import timelines
from gateway.store import own
from gateway.store.field_orders import DONE, LIMITED, LIMITER, Order
from transactions.profile import SUCCESS

_BATCH = 200
_STAFF_STEP = "the distributor's staff have a step to take first"


class OwnOrder(NamedTuple):
    """Of work that it did not ask for, a retailer learns only what was done and when.

    `hold` says why an open order may not be carried out now.
    """

    order_id: int
    site_id: str
    work: str
    state: str
    request_id: str
    closed: str | None
    outcome: Coded | None
    asked: bool = False
    reason: str = ""
    received: str | None = None
    not_before: date | None = None
    hold: str = ""
    message: str = ""


def latest(
    scope: Scope, *, only_open: bool = False, site_id: str = "", before: int | None = None
) -> Iterator[OwnOrder]:
    """The latest first, a batch at a time."""
    while batch := own.orders(scope.db, scope.retailer_id, only_open, site_id, before, _BATCH):
        shown = [*described(scope, batch), *_unasked(scope, batch)]
        yield from sorted(shown, key=lambda order: -order.order_id)
        before = batch[-1].id


def open_count(scope: Scope) -> int:
    return own.open_orders(scope.db, scope.retailer_id)


def described(scope: Scope, orders: Sequence[Order]) -> list[OwnOrder]:
    """Those of them that are the retailer's. One that was passed on to it has lost the first request."""
    mine = list(filter(scope.owns, orders))
    return [
        OwnOrder(
            order_id=order.id,
            site_id=order.site_id,
            work=order.work,
            state=order.state,
            request_id=order.request_id,
            closed=listed["closed"],
            outcome=coded(scope, order.status) if order.status else None,
            asked=order.request_id != order.reference,
            reason=order.reason,
            received=listed["received"] if order.request_id != order.reference else None,
            not_before=order.not_before,
            # Such a step could tell of the health of a customer who is no longer the retailer's.
            hold=_STAFF_STEP if "`gateway " in listed["hold"] else listed["hold"],
            message=order.note,
        )
        for order, listed in zip(mine, book.describe(scope.instance, scope.db, mine), strict=True)
    ]


def _unasked(scope: Scope, orders: Sequence[Order]) -> Iterator[OwnOrder]:
    others = [order for order in orders if not scope.owns(order)]
    known = timelines(scope.db, {order.site_id for order in others})
    for order in others:
        day = scope.instance.calendar.day_of(order.ended_at)
        if known[order.site_id].retailer_on(day) == scope.retailer_id:
            yield OwnOrder(
                order_id=order.id,
                site_id=order.site_id,
                work=LIMITER if order.effect == LIMITED else order.work,
                state=DONE,
                request_id=order.reference,
                closed=scope.show(order.ended_at),
                outcome=coded(scope, SUCCESS),
            )
