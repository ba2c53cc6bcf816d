"""What staff do with field orders: raise the distributor's own, and complete or fail any."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from gateway.deadlines import obligations
from gateway.errors import Refused
from gateway.exchange.notices import notices
from gateway.exchange.outbox import Outbox
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.market import terms
from gateway.market.orders import book as orders
from gateway.market.orders import fees as order_fees
from gateway.market.orders import winter
from gateway.market.orders.premises import PERMANENT, SAFETY, Premises, hold, premises_of
from gateway.market.orders.terms import order_terms
from gateway.sites.catalogue import listed_site
from gateway.sites.service import retailer_on
from gateway.store import audit_log, customers, field_orders, sites, unbilled
from gateway.store.database import Connection, Row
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
OWN_REASONS = (SAFETY, "theft", PERMANENT)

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


def complete(instance: Instance, number: int, actor: str, outcome: Outcome | None = None) -> dict[str, Any]:
    """Record what came of an order. Returns the order as `orders.list_orders` describes it."""
    with instance.database.write() as db:
        now = instance.now(db)
        with notices(instance, db, now) as outbox:
            record(instance, db, outbox, now, number, outcome or Outcome(), actor)
        return orders.describe(instance, db, [field_orders.get(db, number)])[0]


def fail(instance: Instance, number: int, actor: str, failure: str, note: str = "") -> dict[str, Any]:
    return complete(instance, number, actor, Outcome(failure=failure or "work_failed", note=note))


def raise_order(
    instance: Instance, site: str, work: str, reason: str, note: str, actor: str
) -> dict[str, Any]:
    """An order of the distributor's own. Winter protection holds it too, unless it is for safety."""
    with instance.database.write() as db:
        now, site_id = instance.now(db), listed_site(instance, db, site)
        premises = premises_of(db, [site_id])[site_id]
        _check_own(instance, premises, work, reason, now)
        with notices(instance, db, now) as outbox:
            crossed = premises.open_orders(ENERGIZE) if work == DISCONNECT else []
            orders.close(instance, db, outbox, crossed, WITHDRAWN, now, "distributor_order")
        order = _enter_own(instance, db, now, site_id, work, reason, note)
        audit_log.record(db, now, actor, "order raised", site_id, order=order.id, work=work, reason=reason)
        return orders.describe(instance, db, [order])[0]


def check_low(low: Decimal) -> Decimal:
    if not _COLDEST <= low <= _WARMEST:
        raise Refused(f"{low} is not a night's low in degrees Celsius, from {_COLDEST} to {_WARMEST}")
    return low


def record(
    instance: Instance, db: Connection, outbox: Outbox, now: int, number: int, outcome: Outcome, actor: str
) -> None:
    """Every way of reporting field work comes through here."""
    order = field_orders.get(db, number)
    if order is None:
        raise Refused(f"there is no order {number}")
    premises = premises_of(db, [order.site_id])[order.site_id]
    at = _when(instance, order, premises, outcome, now)
    _check_outcome(instance, order, outcome)
    nights = winter.nights(instance.calendar.local(at))
    forecasts = field_orders.forecasts_of(db, nights)
    if outcome.forecast_low is not None:
        key = nights[0], order.site_id
        forecasts[key] = min(check_low(outcome.forecast_low), forecasts.get(key, outcome.forecast_low))
    if outcome.failure:
        orders.close(instance, db, outbox, [order], FAILED, at, outcome.failure, outcome.note)
    else:
        allowances: dict[str, Any] = {
            name: getattr(outcome, name) for name in ("exception", "limiter", "cleared")
        }
        if found := hold(instance, order, premises, at, forecasts, **allowances):
            raise Refused(f"order {number} cannot be completed: {found.text}")
        _carry_out(instance, db, outbox, now, order, premises, at, outcome)
    order_fees.charge(instance, db, order, premises, at, outcome.failure, outcome.fee, actor)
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


def _when(instance: Instance, order: Row, premises: Premises, outcome: Outcome, now: int) -> int:
    """A withdrawn order can still be reported done, if the work came before its withdrawal."""
    show, at = instance.calendar.show, now if outcome.at is None else outcome.at
    unreported = order.state == WITHDRAWN and order.worked_at is None and not outcome.failure
    if order.state != OPEN and not (unreported and at < order.closed_at):
        advice = ". If the work was done before that, give its time" if unreported else ""
        if unreported and order.work == DISCONNECT:
            advice += "; if after, restore the supply at once"
        raise Refused(f"order {order.id} is {order.state}, since {show(order.closed_at)}{advice}")
    if at > now:
        raise Refused(f"{show(at)} is in the future")
    changes_supply = order.work != READ and not outcome.failure
    floor = max([order.received_at, *(other.worked_at for other in premises.worked if changes_supply)])
    if at <= floor - _MINUTE:
        what = "the order was received" if floor == order.received_at else "the last work at the site"
        raise Refused(f"{show(at)} is before {what}, {show(floor)}")
    return int(max(at, floor))


def _check_outcome(instance: Instance, order: Row, outcome: Outcome) -> None:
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
    order: Row,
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
        orders.close(instance, db, outbox, [order], DONE, at, status, outcome.note)
    field_orders.set_work(db, order.id, effect, at, outcome.exception)
    if not effect:
        return
    if effect != LIMITED:
        # A site is billed as energized for any day on which it was, even for an hour.
        start = instance.calendar.day_of(at) + DAY * (effect == OFF)
        sites.set_energized(db, order.site_id, start, effect == ON)
        unbilled.revisit(db, [(order.site_id, instance.calendar.start_of(start))])
    told |= _close_needless(instance, db, outbox, order, premises, at, effect)
    today = instance.calendar.day_of(now)
    concerned = {
        retailer_on(premises.service, today),
        *(s.retailer_id for s in premises.service if s.start > today),
    }
    for retailer_id in sorted(concerned - told - {""}):
        notice = Order(*order)._replace(
            retailer_id=retailer_id, request_id=f"ORDER{order.id}", business_function=""
        )
        orders.tell(instance, outbox, [notice], at, status)
    if effect == ON:
        for kind in (terms.DE_ENROLMENT_AFTER_DISCONNECT, terms.CUSTOMER_AFTER_DISCONNECT):
            for retailer_id in concerned:
                obligations.withdraw(db, kind, order.site_id, retailer_id, now)
    elif order.state != OPEN and not premises.open_orders(ENERGIZE):
        note = f"Order {order.id} was carried out, and withdrawn before that was reported"
        _enter_own(instance, db, now, order.site_id, ENERGIZE, "restore", note, priority="URGENT")
    elif order.state == OPEN and effect == OFF and order.reason == "non_payment":
        _track_non_payment(instance, db, now, order, premises)


def _close_needless(
    instance: Instance, db: Connection, outbox: Outbox, order: Row, premises: Premises, at: int, effect: str
) -> set[str]:
    """End the site's other orders that this work has left with nothing to do. Returns who was told."""
    told = set()
    for other in premises.open_orders(
        *{ON: [ENERGIZE], OFF: [DISCONNECT, LIMITER], LIMITED: [LIMITER]}[effect]
    ):
        if other.id == order.id:
            continue
        if other.work == LIMITER or (effect == OFF and order.reason == PERMANENT and not other.retailer_id):
            orders.close(instance, db, outbox, [other], WITHDRAWN, at, "order_cancelled")
        elif other.reason not in (SAFETY, PERMANENT) or order.reason == PERMANENT:
            orders.close(instance, db, outbox, [other], DONE, at, note=f"done by order {order.id}")
            told.add(other.retailer_id)
    return told


def _track_non_payment(instance: Instance, db: Connection, now: int, order: Row, premises: Premises) -> None:
    """The time runs from when the retailer is told."""
    rules, last = order_terms(instance).non_payment, premises.service[-1]
    staying = last.retailer_id == order.retailer_id != instance.settings.default_supplier
    informed = customers.updated_since(db, [order.site_id], order.retailer_id, order.received_at - 86_400)
    for kind, limit, owed in (
        (terms.DE_ENROLMENT_AFTER_DISCONNECT, rules.de_enrolment, staying),
        (terms.CUSTOMER_AFTER_DISCONNECT, rules.customer_information, not informed),
    ):
        if limit and owed:
            due_at = limit.due(instance, now)
            obligations.track(
                db,
                kind,
                order.site_id,
                order.retailer_id,
                owed_by="retailer",
                section=limit.section,
                opened_at=now,
                due_at=due_at,
            )


def _check_own(instance: Instance, premises: Premises, work: str, reason: str, now: int) -> None:
    site = f"site {premises.site.id}"
    if work not in orders.ANSWERS:
        raise Refused(f"{shown(work)} is not a kind of work: {', '.join(orders.ANSWERS)}")
    if (reason not in OWN_REASONS) if work == DISCONNECT else reason:
        raise Refused(f"a disconnect, and only a disconnect, needs a reason: {', '.join(OWN_REASONS)}")
    for other in premises.open_orders(work):
        if work != DISCONNECT or other.reason == reason:
            raise Refused(f"order {other.id} is already open for {site}")
    if (
        work == DISCONNECT
        and not premises.energized
        and (reason == "theft" or {reason, PERMANENT} & premises.cut_for)
    ):
        raise Refused(f"{site} is already disconnected")
    if work == LIMITER and not order_terms(instance).winter.limiter:
        raise Refused("these terms allow no limiter")
    if work == LIMITER and (premises.limited or not premises.energized):
        raise Refused(f"{site} is already {'limited' if premises.limited else 'disconnected'}")
    if work != ENERGIZE:
        return
    if premises.energized and not premises.limited:
        raise Refused(f"{site} is already energized")
    if others := premises.open_orders(DISCONNECT):
        raise Refused(f"order {others[0].id} to disconnect {site} is open; fail it first")
    on_default = (
        retailer_on(premises.service, instance.calendar.day_of(now)) == instance.settings.default_supplier
    )
    if not (premises.limited or on_default or PERMANENT in premises.cut_for):
        raise Refused(f"reconnecting {site} needs an ENR from its retailer")


def _enter_own(
    instance: Instance,
    db: Connection,
    now: int,
    site_id: str,
    work: str,
    reason: str,
    note: str,
    priority: str = "",
) -> Order:
    today = instance.calendar.local(now).date()
    return orders.enter(
        db, [Order(0, site_id, work, reason, "", "", "", priority, today, "", "", note, now)]
    )[0]
