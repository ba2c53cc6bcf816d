"""What is known of a site when work on it is asked for, or done."""

from collections.abc import Collection, Sequence
from datetime import date
from typing import NamedTuple

from gateway.instance.home import Instance
from gateway.market.customers.critical import critical_sites
from gateway.sites.timeline import Timeline, timelines
from gateway.store import field_orders, order_facts
from gateway.store.database import Connection
from gateway.store.field_orders import ENERGIZE, LIMITED, OFF, ON, OPEN, READ, Order
from gateway.store.order_facts import Departure
from gateway.store.sites import Site

SAFETY, PERMANENT, NON_PAYMENT, NO_ACCESS = "safety", "permanent", "non_payment", "no_access"
# The distributor's own reasons to disconnect that need notice (S 9.19).
BREACHES = ("breach", NO_ACCESS)
# The reason for a read of the distributor's own, after the meter could not be reached.
SPECIAL = "special"


class Premises(NamedTuple):
    """`read_at` is the last actual read, and is loaded only where a visit was ever turned away."""

    timeline: Timeline
    orders: list[Order]
    critical: bool = False
    departures: Sequence[Departure] = ()
    read_at: int = 0

    @property
    def site(self) -> Site:
        return self.timeline.site

    @property
    def energized(self) -> bool:
        return self.timeline.energized

    @property
    def known_off(self) -> bool:
        """A crew left it off, or it never was on. A correction made at a desk lifts no protection."""
        by_crew = any(order.effect == OFF for order in self.worked[-1:])
        return not self.energized and (by_crew or not any(state.energized for state in self.timeline.states))

    @property
    def worked(self) -> list[Order]:
        """The orders that changed the supply, in the order of the work."""
        return sorted((order for order in self.orders if order.effect), key=lambda o: (o.worked_at, o.id))

    @property
    def limited(self) -> bool:
        return self.energized and any(order.effect == LIMITED for order in self.worked[-1:])

    @property
    def cut_for(self) -> set[str]:
        """The reasons why the site is off."""
        reasons: set[str] = set()
        for order in self.worked:
            if order.effect == ON:
                reasons = set()
            elif order.effect == OFF:
                reasons |= {order.reason, *([SAFETY] if order.exception == SAFETY else [])}
        return set() if self.energized else reasons

    @property
    def reached_at(self) -> int:
        """When anyone last got to the meter, or 0."""
        return max([self.read_at, *(order.worked_at or 0 for order in self.orders)])

    @property
    def turned_away(self) -> list[Order]:
        """The visits since then, the earliest first."""
        failed = [order for order in self.orders if order.status == NO_ACCESS]
        return sorted(
            (order for order in failed if order.ended_at >= self.reached_at), key=lambda o: o.ended_at
        )

    def order(self, number: int) -> Order:
        return next(order for order in self.orders if order.id == number)

    def open_orders(self, *works: str) -> list[Order]:
        return [order for order in self.orders if order.state == OPEN and order.work in works]

    def may_ask(self, order: Order, day: date) -> bool:
        """A retailer whose enrolment is pending may ask for an energize, or for a read at its switch."""
        if order.work in (ENERGIZE, READ):
            return self.timeline.serves_or_will(order.retailer_id, day)
        return order.retailer_id == self.timeline.retailer_on(day)


def premises_of(instance: Instance, db: Connection, site_ids: Collection[str]) -> dict[str, Premises]:
    """A site that is not in the catalogue is absent."""
    known, orders = timelines(db, site_ids), field_orders.of_sites(db, site_ids)
    critical = critical_sites(instance, db, known)
    departures = order_facts.departures(db, orders)
    unreached = {order.site_id for own in orders.values() for order in own if order.status == NO_ACCESS}
    read_at = order_facts.last_actual_reads(db, unreached)
    return {
        site_id: Premises(
            timeline,
            orders.get(site_id, []),
            site_id in critical,
            departures.get(site_id, ()),
            read_at.get(site_id, 0),
        )
        for site_id, timeline in known.items()
    }


def premises_at(instance: Instance, db: Connection, site_id: str) -> Premises:
    """For a site that is known to be listed."""
    return premises_of(instance, db, [site_id])[site_id]


class Round:
    """Some sites that are worked on in turn. They are loaded together, and a site again if it comes twice."""

    def __init__(self, instance: Instance, db: Connection, site_ids: Collection[str]) -> None:
        self._instance = instance
        self._db = db
        self._untouched = premises_of(instance, db, site_ids)
        self.listed = set(self._untouched)

    def next_at(self, site_id: str) -> Premises:
        return self._untouched.pop(site_id, None) or premises_at(self._instance, self._db, site_id)
