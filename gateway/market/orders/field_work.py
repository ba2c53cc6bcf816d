"""Records what came of a field order, and what follows from that."""

from dataclasses import dataclass
from decimal import Decimal

from gateway.deadlines import obligations
from gateway.errors import Refused
from gateway.exchange.notices import notices
from gateway.exchange.outbox import Outbox
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.market import terms
from gateway.market.orders import book, fees, own_orders, winter
from gateway.market.orders.book import ListedOrder
from gateway.market.orders.premises import PERMANENT, SAFETY, Premises, hold, premises_of
from gateway.market.orders.terms import order_terms
from gateway.sites import changes
from gateway.store import audit_log, customers, field_orders
from gateway.store.database import Connection
from gateway.store.field_orders import (
    DISCONNECT,
    DONE,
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
from transactions.profile import SUCCESS

FAILURES = (
    "no_access",
    "unsafe",
    "site_occupied",
    "winter_protection",
    "cold_forecast",
    "order_cancelled",
    "work_failed",
)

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
        return book.describe(instance, db, [_order(db, number)])[0]


def fail(instance: Instance, number: int, actor: str, failure: str, note: str = "") -> ListedOrder:
    return complete(instance, number, actor, Outcome(failure=failure or "work_failed", note=note))


def check_low(low: Decimal) -> Decimal:
    if not _COLDEST <= low <= _WARMEST:
        raise Refused(f"{low} is not a night's low in degrees Celsius, from {_COLDEST} to {_WARMEST}")
    return low


def record(
    instance: Instance, db: Connection, outbox: Outbox, now: int, number: int, outcome: Outcome, actor: str
) -> None:
    """Every way of reporting field work comes through here."""
    order = _order(db, number)
    premises = premises_of(db, [order.site_id])[order.site_id]
    at = _when(instance, order, premises, outcome, now)
    _check_outcome(instance, order, outcome)
    nights = winter.nights(instance.calendar.local(at))
    forecasts = field_orders.forecasts_of(db, nights)
    if outcome.forecast_low is not None:
        key = nights[0], order.site_id
        forecasts[key] = min(check_low(outcome.forecast_low), forecasts.get(key, outcome.forecast_low))
    if outcome.failure:
        book.close(instance, db, outbox, [order], FAILED, at, outcome.failure, outcome.note)
    else:
        found = hold(
            instance.calendar,
            order_terms(instance).winter,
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
        _carry_out(instance, db, outbox, now, order, premises, at, outcome)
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


def _order(db: Connection, number: int) -> Order:
    if order := field_orders.get(db, number):
        return order
    raise Refused(f"there is no order {number}")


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


def _carry_out(
    instance: Instance,
    db: Connection,
    outbox: Outbox,
    now: int,
    order: Order,
    premises: Premises,
    at: int,
    outcome: Outcome,
) -> None:
    effect = (
        LIMITED if outcome.limiter else {ENERGIZE: ON, DISCONNECT: OFF, LIMITER: LIMITED}.get(order.work, "")
    )
    if effect == LIMITED and not premises.energized:
        raise Refused(f"site {order.site_id} is disconnected, so a limiter cannot be fitted")
    status = "limiter_fitted" if effect == LIMITED else SUCCESS
    told = {order.retailer_id} if order.state == OPEN else set()
    if order.state == OPEN:
        book.close(instance, db, outbox, [order], DONE, at, status, outcome.note)
    field_orders.set_work(db, order.id, effect, at, outcome.exception)
    if not effect:
        return
    if effect != LIMITED:
        # A site is billed as energized for any day on which it was, even for an hour.
        day = instance.calendar.day_of(at)
        changes.set_energized(
            instance, db, premises.timeline, day if effect == ON else day + DAY, effect == ON
        )
    told |= _close_needless(instance, db, outbox, order, premises, at, effect)
    concerned = premises.timeline.retailers_from(instance.calendar.day_of(now))
    for retailer_id in sorted(concerned - told):
        notice = order._replace(retailer_id=retailer_id, request_id=f"ORDER{order.id}", business_function="")
        book.tell(instance, outbox, [notice], at, status)
    if effect == ON:
        for kind in (terms.DE_ENROLMENT_AFTER_DISCONNECT, terms.CUSTOMER_AFTER_DISCONNECT):
            for retailer_id in concerned:
                obligations.withdraw(db, kind, order.site_id, retailer_id, now)
    elif order.state != OPEN and not premises.open_orders(ENERGIZE):
        note = f"Order {order.id} was carried out, and withdrawn before that was reported"
        own_orders.enter(instance, db, now, order.site_id, ENERGIZE, "restore", note, priority="URGENT")
    elif order.state == OPEN and effect == OFF and order.reason == "non_payment":
        _track_non_payment(instance, db, now, order, premises)


def _close_needless(
    instance: Instance, db: Connection, outbox: Outbox, order: Order, premises: Premises, at: int, effect: str
) -> set[str]:
    """End the site's other orders that this work has left with nothing to do. Returns who was told."""
    told = set()
    for other in premises.open_orders(
        *{ON: [ENERGIZE], OFF: [DISCONNECT, LIMITER], LIMITED: [LIMITER]}[effect]
    ):
        if other.id == order.id:
            continue
        if other.work == LIMITER or (effect == OFF and order.reason == PERMANENT and not other.retailer_id):
            book.close(instance, db, outbox, [other], WITHDRAWN, at, "order_cancelled")
        elif other.reason not in (SAFETY, PERMANENT) or order.reason == PERMANENT:
            book.close(instance, db, outbox, [other], DONE, at, note=f"done by order {order.id}")
            told.add(other.retailer_id)
    return told


def _track_non_payment(
    instance: Instance, db: Connection, now: int, order: Order, premises: Premises
) -> None:
    """The time runs from when the retailer is told."""
    rules, last = order_terms(instance).non_payment, premises.timeline.service[-1]
    staying = last.retailer_id == order.retailer_id != instance.settings.default_supplier
    informed = customers.updated_since(db, [order.site_id], order.retailer_id, order.received_at - 86_400)
    for kind, limit, owed in (
        (terms.DE_ENROLMENT_AFTER_DISCONNECT, rules.de_enrolment, staying),
        (terms.CUSTOMER_AFTER_DISCONNECT, rules.customer_information, not informed),
    ):
        if limit and owed:
            obligations.track(db, kind, order.site_id, order.retailer_id, limit.starting(instance, now))
