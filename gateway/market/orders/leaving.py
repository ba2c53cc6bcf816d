"""What becomes of a retailer's open order when the site leaves that retailer."""

from datetime import date
from typing import Literal, NamedTuple

from gateway.market.orders.premises import NON_PAYMENT, Premises
from gateway.store.de_enrolments import DISCONTINUED
from gateway.store.field_orders import ENERGIZE, READ, Order
from gateway.store.order_facts import UNDONE


class Fate(NamedTuple):
    """The retailer that asked is answered unless the order stands. The heir serves the site now."""

    order: Literal["stands", "passes", "falls"]
    heir_told: bool = False


STANDS = Fate("stands")
STANDS_TOLD = Fate("stands", heir_told=True)
PASSES = Fate("passes", heir_told=True)
FALLS = Fate("falls")
FALLS_TOLD = Fate("falls", heir_told=True)

SWITCH, DROP, AMENDED = "switch", "drop", "amended"
WAYS = (SWITCH, DROP, NON_PAYMENT, DISCONTINUED, UNDONE, AMENDED)

# A customer who waits to be energized still waits, whoever the retailer is (A 10.2(a)); but after an
# enrolment made in error, the ENR may name the wrong site too. A disconnect for non-payment comes with its
# own de-enrolment (E 10.1.2(b)). A retailer may have an actual read as it leaves (A 9.1(2), E 6.2(e)).
# fmt: off
FATES = {
    #                          switch  drop         non-payment  discontinued  undone      amended
    "energize":               (PASSES, PASSES,      PASSES,      PASSES,       FALLS_TOLD, PASSES),
    "energize, passed on":    (PASSES, PASSES,      PASSES,      PASSES,       PASSES,     PASSES),
    "disconnect, unpaid":     (FALLS,  STANDS_TOLD, STANDS_TOLD, FALLS,        FALLS,      FALLS),
    "disconnect":             (FALLS,  FALLS_TOLD,  FALLS_TOLD,  FALLS_TOLD,   FALLS,      FALLS),
    "read, by the switch":    (STANDS, STANDS,      STANDS,      STANDS,       FALLS,      FALLS),
    "read, after the switch": (FALLS,  FALLS,       FALLS,       FALLS,        FALLS,      FALLS),
}
# fmt: on


def fate(order: Order, premises: Premises, asked_on: date, day: date) -> Fate:
    """As of a market day. The distributor's own orders stand, as do those of a retailer that stays."""
    if not order.retailer_id or premises.may_ask(order, day):
        return STANDS
    way, left_on = _way(order, premises, asked_on, day)
    return FATES[_kind(order, left_on)][WAYS.index(way)]


def _kind(order: Order, left_on: date) -> str:
    if order.work == ENERGIZE:
        return "energize, passed on" if order.request_id == order.reference else "energize"
    if order.work == READ:
        return "read, by the switch" if order.not_before <= left_on else "read, after the switch"
    return "disconnect, unpaid" if order.reason == NON_PAYMENT else "disconnect"


def _way(order: Order, premises: Premises, asked_on: date, day: date) -> tuple[str, date]:
    """How the site left the order's retailer, and the first day without it."""
    departures = [each for each in premises.departures if each.retailer_id == order.retailer_id]
    for each in departures:
        if each.undone_at is not None and each.undone_at >= order.received_at:
            # The switch never came, so no read is wanted for it.
            return each.way, date.min
    timeline = premises.timeline
    if not timeline.serves_or_will(order.retailer_id, asked_on):
        return AMENDED, asked_on
    own = [each for each in timeline.service if each.retailer_id == order.retailer_id and each.start <= day]
    since = [each for each in timeline.service_after(own[-1].start) if each.start <= day] if own else []
    if not since:
        return AMENDED, asked_on
    left_on = since[0].start
    if any(each.request_id for each in since):
        return SWITCH, left_on
    for each in departures:
        if each.day == left_on and each.way in WAYS and len(since) == 1:
            return each.way, left_on
    return AMENDED, left_on
