"""Records what came of a field order."""

from dataclasses import dataclass
from decimal import Decimal

from gateway.errors import Refused
from gateway.exchange.notices import notices
from gateway.exchange.outbox import Outbox
from gateway.instance.home import Instance
from gateway.market.orders import book, effects, fees, holds, leaving, review, winter
from gateway.market.orders.book import ListedOrder
from gateway.market.orders.effects import Work
from gateway.market.orders.premises import Premises, premises_at
from gateway.market.orders.terms import order_terms
from gateway.store import audit_log, field_orders
from gateway.store.database import Connection
from gateway.store.field_orders import (
    DISCONNECT,
    ENERGIZE,
    FAILED,
    LIMITED,
    LIMITER,
    OFF,
    ON,
    OPEN,
    READ,
    WITHDRAWN,
    Order,
)
from transactions.errors import shown

FAILURES = (
    "no_access",
    "unsafe",
    "site_occupied",
    "winter_protection",
    "cold_forecast",
    "order_cancelled",
    "work_failed",
)

_EFFECTS = {ENERGIZE: ON, DISCONNECT: OFF, LIMITER: LIMITED, READ: ""}
_COLDEST, _WARMEST = -70, 45
# People give times to the minute, so work may seem to come just before its order.
_MINUTE = 60


@dataclass(frozen=True)
class Outcome:
    """What the crew reports. `at` is when, and defaults to now; `failure` is one of `FAILURES`."""

    at: int | None = None
    failure: str = ""
    limiter: bool = False
    forecast_low: Decimal | None = None
    exception: str = ""
    cleared: bool = False
    fee: Decimal | None = None
    note: str = ""


def complete(instance: Instance, number: int, actor: str, outcome: Outcome | None = None) -> ListedOrder:
    """Record what came of an order. Returns the order as `book.list_orders` describes it."""
    with instance.database.write() as db:
        now = instance.now(db)
        with notices(instance, db, now) as outbox:
            record(instance, db, outbox, now, number, outcome or Outcome(), actor)
        return book.describe(instance, db, [book.numbered(db, number)])[0]


def fail(instance: Instance, number: int, actor: str, failure: str, note: str = "") -> ListedOrder:
    return complete(instance, number, actor, Outcome(failure=failure or "work_failed", note=note))


def check_low(low: Decimal) -> Decimal:
    if not _COLDEST <= low <= _WARMEST:
        raise Refused(f"{low} is not a night's low in degrees Celsius, from {_COLDEST} to {_WARMEST}")
    return low


def record(
    instance: Instance,
    db: Connection,
    outbox: Outbox,
    now: int,
    number: int,
    outcome: Outcome,
    actor: str,
    premises: Premises | None = None,
) -> None:
    """Every way of reporting field work comes through here. A caller may have the order's `premises`."""
    premises = premises or premises_at(instance, db, book.numbered(db, number).site_id)
    order = premises.order(number)
    at = _when(instance, order, premises, outcome, now)
    _check_outcome(instance, order, outcome)
    rules = holds.rules_of(instance)
    if order.state == OPEN and holds.fate_at(rules, order, premises, at) == leaving.PASSES:
        order = review.pass_on(instance, db, outbox, now, order, premises)
    nights = winter.nights(instance.calendar.local(at))
    forecasts = field_orders.forecasts_of(db, nights)
    if outcome.forecast_low is not None:
        key = nights[0], order.site_id
        forecasts[key] = min(check_low(outcome.forecast_low), forecasts.get(key, outcome.forecast_low))
    if outcome.failure:
        book.close(instance, db, outbox, [order], FAILED, at, outcome.failure, outcome.note)
    else:
        found = holds.hold(
            rules,
            order,
            premises,
            at,
            forecasts,
            exception=outcome.exception,
            limiter=outcome.limiter,
            cleared=outcome.cleared,
        )
        if found:
            raise Refused(f"order {number} cannot be completed: {found.text}")
        effect = LIMITED if outcome.limiter else _EFFECTS[order.work]
        work = Work(order, premises, at, effect, outcome.exception, outcome.note)
        effects.carry_out(instance, db, outbox, now, work)
    fees.charge(instance, db, order, premises, at, outcome.failure, outcome.fee)
    detail = {
        name: value for name, value in vars(outcome).items() if value not in (None, "") and value is not False
    }
    detail |= {
        "when": instance.calendar.show(at),
        "forecast": winter.lowest(forecasts, order.site_id, nights),
    }
    detail.pop("at", None)
    action = "order failed" if outcome.failure else "order completed"
    audit_log.record(db, now, actor, action, order.site_id, order=number, **detail)


def _when(instance: Instance, order: Order, premises: Premises, outcome: Outcome, now: int) -> int:
    """A withdrawn order can still be reported done, if the work came before its withdrawal."""
    show, at = instance.calendar.show, now if outcome.at is None else outcome.at
    unreported = order.state == WITHDRAWN and order.worked_at is None and not outcome.failure
    if order.closed_at is not None and not (unreported and at < order.closed_at):
        advice = ". If the work was done before that, give its time" if unreported else ""
        if unreported and order.work == DISCONNECT:
            advice += "; if after, restore the supply at once"
        raise Refused(f"order {order.id} is {order.state}, since {show(order.closed_at)}{advice}")
    if at > now:
        raise Refused(f"{show(at)} is in the future")
    changes_supply = order.work != READ and not outcome.failure
    floor = max([order.received_at, *(other.ended_at for other in premises.worked if changes_supply)])
    if at <= floor - _MINUTE:
        what = "the order was received" if floor == order.received_at else "the last work at the site"
        raise Refused(f"{show(at)} is before {what}, {show(floor)}")
    return max(at, floor)


def _check_outcome(instance: Instance, order: Order, outcome: Outcome) -> None:
    rules = order_terms(instance).winter
    if outcome.failure and outcome.failure not in FAILURES:
        raise Refused(f"{shown(outcome.failure)} is not a reason for failure: {', '.join(FAILURES)}")
    if outcome.exception and outcome.exception not in rules.exceptions:
        raise Refused(
            f"{shown(outcome.exception)} is not an exception in these terms: {', '.join(rules.exceptions)}"
        )
    if outcome.limiter and not (rules.limiter and order.work in (DISCONNECT, LIMITER)):
        raise Refused("a limiter takes the place of a disconnect, and only where the terms allow one")
