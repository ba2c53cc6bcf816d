"""Why an order may not be carried out. Every way of completing or listing one asks here."""

from collections.abc import Iterator
from typing import NamedTuple

from gateway.instance.home import Instance
from gateway.instance.market_time import MarketCalendar
from gateway.market.orders import leaving, winter
from gateway.market.orders.premises import BREACHES, NO_ACCESS, PERMANENT, SAFETY, Premises
from gateway.market.orders.terms import ServiceRules, Winter, order_terms, service_rules
from gateway.market.orders.winter import Hold
from gateway.store.field_orders import DISCONNECT, ENERGIZE, LIMITER, OPEN, Forecasts, Order

REACHED, NOTICE, OWNER = "reached", "notice", "owner"

RETAILER_CHANGED = Hold("retailer_changed", "the site has left the retailer that asked")
RETIRED = Hold("permanently_disconnected", "the site is permanently disconnected")
ACCESS_REGAINED = Hold("order_cancelled", "the meter has been reached since the order was raised")
UNSAFE = Hold("unsafe", "the site was disconnected for safety; staff must confirm that the hazard is cleared")


class Rules(NamedTuple):
    calendar: MarketCalendar
    winter: Winter
    service: ServiceRules


def rules_of(instance: Instance) -> Rules:
    return Rules(instance.calendar, order_terms(instance).winter, service_rules(instance))


def hold(
    rules: Rules,
    order: Order,
    premises: Premises,
    at: int,
    forecasts: Forecasts,
    *,
    exception: str = "",
    limiter: bool = False,
    cleared: bool = False,
) -> Hold | None:
    """The first reason, as of an instant."""
    if found := overtaken(rules, order, premises, at):
        return found
    if rules.calendar.local(at).date() < order.not_before:
        return Hold("too_early", f"the work is not to be done before {order.not_before}")
    if order.work == ENERGIZE and SAFETY in premises.cut_for and not cleared:
        return UNSAFE
    if order.work not in (DISCONNECT, LIMITER) or SAFETY in (order.reason, exception):
        return None
    cuts = order.work == DISCONNECT and not limiter and not premises.known_off
    excepted = exception in rules.winter.exceptions
    if cuts and not excepted and (found := _cold(rules, order, premises, at, forecasts)):
        return found
    # Work on an order since withdrawn is being reported so that it can be put right.
    if order.state != OPEN:
        return None
    for step in awaited(rules, order, premises):
        if step.reason != OWNER or exception != OWNER:
            return step
    if order.notice_ends_at is not None and at < order.notice_ends_at:
        return Hold(NOTICE, f"the customer's notice runs until {rules.calendar.show(order.notice_ends_at)}")
    return None


def overtaken(rules: Rules, order: Order, premises: Premises, at: int) -> Hold | None:
    """What has taken away the grounds for an order."""
    if fate_at(rules, order, premises, at).order == "falls":
        return RETAILER_CHANGED
    if order.work == ENERGIZE and order.retailer_id and premises.timeline.retired:
        return RETIRED
    if order.reason == NO_ACCESS and order.state == OPEN:
        grounds = [visit for visit in premises.turned_away if visit.ended_at <= order.received_at]
        return None if grounds else ACCESS_REGAINED
    return None


def fate_at(rules: Rules, order: Order, premises: Premises, at: int) -> leaving.Fate:
    day_of = rules.calendar.day_of
    return leaving.fate(order, premises, day_of(order.received_at), day_of(at))


def awaited(rules: Rules, order: Order, premises: Premises) -> Iterator[Hold]:
    """What staff have still to confirm. Anyone may read a hold, so it says nothing of health."""
    if order.work not in (DISCONNECT, LIMITER) or order.reason == SAFETY:
        return
    record = f"record it with `gateway order confirm {order.id}"
    if premises.critical and not premises.known_off and order.reached_at is None:
        yield Hold(REACHED, f"staff must first reach the customer, and {record} {REACHED}`")
    if order.reason in BREACHES and order.notice_ends_at is None:
        section = rules.service.breach_notice.section
        yield Hold(NOTICE, f"staff must give the customer notice ({section}), and {record} {NOTICE}`")
    permission = rules.service.owner_permission
    if permission and order.reason == PERMANENT and order.retailer_id and order.permitted_at is None:
        needed = f"staff must have the owner's permission ({permission.section})"
        yield Hold(OWNER, f"{needed}, and {record} {OWNER}`")


def _cold(rules: Rules, order: Order, premises: Premises, at: int, forecasts: Forecasts) -> Hold | None:
    moment = rules.calendar.local(at)
    low = winter.lowest(forecasts, order.site_id, winter.nights(moment))
    found = winter.protection(rules.winter, premises.site.residential, moment.date(), low)
    claimed = winter.claimed_exception(rules.winter, order.reason)
    if claimed == SAFETY:
        return None
    if found and claimed:
        return Hold("unconfirmed", f"{found.text}, unless staff confirm the exception `{claimed}`")
    return found
