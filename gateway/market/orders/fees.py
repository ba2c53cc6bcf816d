"""Which fee a visit costs, and who pays it."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from gateway.errors import Refused
from gateway.instance.business_days import business_days
from gateway.instance.home import Instance
from gateway.market.orders.premises import Premises
from gateway.market.orders.terms import FeeRule, order_terms, service_rules
from gateway.store import audit_log, field_orders
from gateway.store.database import Connection
from gateway.store.field_orders import DONE, ENERGIZE, Order
from gateway.tariffs.amounts import whole_cents
from gateway.tariffs.charges import raise_charge
from rating.errors import RatingError


class Visit(NamedTuple):
    """`outcome` is `done` or the failure; `earlier` are the day and reason of the same work before."""

    work: str
    outcome: str
    day: date
    business_hours: bool
    rate: str
    residential: bool
    reasons: set[str]
    earlier: Sequence[tuple[date, str]]


def fee_rule(rules: Sequence[FeeRule], visit: Visit) -> FeeRule | None:
    """The first that applies."""
    return next((rule for rule in rules if _applies(rule, visit)), None)


def _applies(rule: FeeRule, visit: Visit) -> bool:
    season = rule.first_in
    earlier = [day for day, reason in visit.earlier if not rule.reasons or reason in rule.reasons]
    return (
        visit.work in rule.work
        and visit.outcome == rule.outcome
        and (not rule.rates or visit.rate in rule.rates)
        and (not rule.reasons or not visit.reasons.isdisjoint(rule.reasons))
        and rule.residential in (None, visit.residential)
        and rule.business_hours in (None, visit.business_hours)
        and (
            season is None
            or (visit.day in season and not any(d.year == visit.day.year and d in season for d in earlier))
        )
    )


def charge(
    instance: Instance,
    db: Connection,
    order: Order,
    premises: Premises,
    at: int,
    failure: str,
    amount: Decimal | None,
) -> None:
    """`premises` are as they were before the work.

    The distributor's own work is free, unless its service rules name a fee or staff give an amount.
    """
    calendar = instance.calendar
    day = calendar.day_of(at)
    visit = Visit(
        order.work,
        failure or DONE,
        calendar.local(at).date(),
        business_days(instance).is_open(at),
        premises.timeline.state_on(day).rate,
        premises.site.residential is not False,
        premises.cut_for if order.work == ENERGIZE else {order.reason},
        [(calendar.local(o.ended_at).date(), o.reason) for o in premises.worked if o.work == order.work],
    )
    rule = None if order.retailer_id else fee_rule(service_rules(instance).fees, visit)
    if rule is None and (order.retailer_id or amount is not None):
        rule = fee_rule(order_terms(instance).fees, visit)
    payer = order.retailer_id or premises.timeline.retailer_on(day)
    if rule and rule.fee and payer:
        if amount is not None:
            whole_cents(amount, or_zero=True)
        if amount == 0 or (rule.optional and amount is None):
            return
        try:
            raise_charge(instance, db, payer, order.site_id, rule.fee, day, f"order {order.id}", amount)
        except RatingError:
            field_orders.set_unpriced_fee(db, order.id, rule.fee, payer)
    elif amount is not None:
        raise Refused("the terms have no fee for this work")


def price_fee(instance: Instance, number: int, amount: Decimal, actor: str) -> None:
    """Give the amount that the tariff left open when the work was recorded. Zero waives it."""
    whole_cents(amount, or_zero=True)
    with instance.database.write() as db:
        order = field_orders.get(db, number)
        if order is None or not order.unpriced_fee:
            raise Refused(f"order {number} has no fee that waits for a price")
        if amount:
            day = instance.calendar.day_of(order.ended_at)
            raise_charge(
                instance, db, order.payer, order.site_id, order.unpriced_fee, day, f"order {number}", amount
            )
        field_orders.set_unpriced_fee(db, number, None, order.payer)
        audit_log.record(db, instance.now(db), actor, "fee priced", f"order {number}", amount=amount)
