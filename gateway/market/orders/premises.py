"""What is known of a site when work on it is asked for, or done."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from gateway.instance.home import Instance
from gateway.market.orders import winter
from gateway.market.orders.terms import order_terms
from gateway.market.orders.winter import Hold
from gateway.sites.service import retailer_on, serves_or_will
from gateway.store import field_orders, sites
from gateway.store.database import Connection, Row
from gateway.store.field_orders import DISCONNECT, ENERGIZE, LIMITED, LIMITER, OFF, ON, OPEN

SAFETY, PERMANENT = "safety", "permanent"
RETAILER_CHANGED = Hold("retailer_changed", "the site has left the retailer that asked")


@dataclass
class Premises:
    site: Row
    service: list[Row]
    states: list[Row]
    orders: list[Row]

    @property
    def energized(self) -> bool:
        """As it is now. The day of a disconnect still counts as energized in `states`, for billing."""
        return bool(self.states[-1].energized)

    @property
    def worked(self) -> list[Row]:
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

    def open_orders(self, *works: str) -> list[Row]:
        return [order for order in self.orders if order.state == OPEN and order.work in works]

    def still_theirs(self, order: Row, day: date) -> bool:
        """Whether the retailer that asked for the work may still have it done."""
        if order.work == ENERGIZE and order.retailer_id:
            return serves_or_will(self.service, order.retailer_id, day)
        return order.retailer_id in ("", retailer_on(self.service, day))


def premises_of(db: Connection, site_ids: Collection[str]) -> dict[str, Premises]:
    """A site that is not in the catalogue is absent."""
    service, states = sites.service_of(db, site_ids), sites.states_of(db, site_ids)
    orders = field_orders.of_sites(db, site_ids)
    return {
        site_id: Premises(site, service[site_id], states[site_id], orders.get(site_id, []))
        for site_id, site in sites.get_many(db, site_ids).items()
    }


def hold(
    instance: Instance,
    order: Row,
    premises: Premises,
    at: int,
    forecasts: Mapping[tuple[date, str], Decimal],
    *,
    exception: str = "",
    limiter: bool = False,
    cleared: bool = False,
) -> Hold | None:
    """Why an order may not be carried out at an instant. Every way of completing or listing one asks here."""
    moment = instance.calendar.local(at)
    if not premises.still_theirs(order, instance.calendar.day_of(at)):
        return RETAILER_CHANGED
    if order.work == ENERGIZE and SAFETY in premises.cut_for and not cleared:
        return Hold(
            "unsafe", "the site was disconnected for safety; staff must confirm that the hazard is cleared"
        )
    if order.work in (DISCONNECT, LIMITER) and moment.date() < order.not_before:
        return Hold("too_early", f"the work is not to be done before {order.not_before}")
    if order.work != DISCONNECT or limiter or not premises.energized:
        return None
    terms = order_terms(instance).winter
    claimed = winter.claimed_exception(terms, order.reason)
    if exception in terms.exceptions or claimed == SAFETY:
        return None
    low = winter.lowest(forecasts, order.site_id, winter.nights(moment))
    found = winter.protection(terms, premises.site.residential, moment.date(), low)
    if found and claimed:
        return Hold("unconfirmed", f"{found.text}, unless staff confirm the exception `{claimed}`")
    return found
