"""What is known of a site when work on it is asked for, or done."""

from collections.abc import Collection
from datetime import date
from typing import NamedTuple

from gateway.instance.market_time import MarketCalendar
from gateway.market.orders import winter
from gateway.market.orders.terms import Winter
from gateway.market.orders.winter import Hold
from gateway.sites.timeline import Timeline, timelines
from gateway.store import field_orders
from gateway.store.database import Connection
from gateway.store.field_orders import DISCONNECT, ENERGIZE, LIMITED, LIMITER, OFF, ON, OPEN, Forecasts, Order
from gateway.store.sites import Site

SAFETY, PERMANENT = "safety", "permanent"
RETAILER_CHANGED = Hold("retailer_changed", "the site has left the retailer that asked")


class Premises(NamedTuple):
    timeline: Timeline
    orders: list[Order]

    @property
    def site(self) -> Site:
        return self.timeline.site

    @property
    def energized(self) -> bool:
        return self.timeline.energized

    @property
    def worked(self) -> list[Order]:
        """The orders that changed the supply, in the order of the work."""
        return sorted((order for order in self.orders if order.effect), key=lambda o: (o.worked_at, o.id))

    @property
    def limited(self) -> bool:
        return any(order.effect == LIMITED for order in self.worked[-1:])

    @property
    def cut_for(self) -> set[str]:
        """The reasons why the site is off."""
        reasons: set[str] = set()
        for order in self.worked:
            if order.effect == ON:
                reasons = set()
            elif order.effect == OFF:
                reasons |= {order.reason, *([SAFETY] if order.exception == SAFETY else [])}
        return reasons

    def open_orders(self, *works: str) -> list[Order]:
        return [order for order in self.orders if order.state == OPEN and order.work in works]

    def still_theirs(self, order: Order, day: date) -> bool:
        """Whether the retailer that asked for the work may still have it done."""
        if order.work == ENERGIZE and order.retailer_id:
            return self.timeline.serves_or_will(order.retailer_id, day)
        return order.retailer_id in ("", self.timeline.retailer_on(day))


def premises_of(db: Connection, site_ids: Collection[str]) -> dict[str, Premises]:
    """A site that is not in the catalogue is absent."""
    orders = field_orders.of_sites(db, site_ids)
    return {
        site_id: Premises(timeline, orders.get(site_id, []))
        for site_id, timeline in timelines(db, site_ids).items()
    }


def hold(
    calendar: MarketCalendar,
    terms: Winter,
    order: Order,
    premises: Premises,
    at: int,
    forecasts: Forecasts,
    *,
    exception: str = "",
    limiter: bool = False,
    cleared: bool = False,
) -> Hold | None:
    """Why an order may not be carried out at an instant. Every way of completing or listing one asks here."""
    moment = calendar.local(at)
    if not premises.still_theirs(order, calendar.day_of(at)):
        return RETAILER_CHANGED
    if order.work == ENERGIZE and SAFETY in premises.cut_for and not cleared:
        return Hold(
            "unsafe", "the site was disconnected for safety; staff must confirm that the hazard is cleared"
        )
    if order.work in (DISCONNECT, LIMITER) and moment.date() < order.not_before:
        return Hold("too_early", f"the work is not to be done before {order.not_before}")
    if order.work != DISCONNECT or limiter or not premises.energized:
        return None
    claimed = winter.claimed_exception(terms, order.reason)
    if exception in terms.exceptions or claimed == SAFETY:
        return None
    low = winter.lowest(forecasts, order.site_id, winter.nights(moment))
    found = winter.protection(terms, premises.site.residential, moment.date(), low)
    if found and claimed:
        return Hold("unconfirmed", f"{found.text}, unless staff confirm the exception `{claimed}`")
    return found
