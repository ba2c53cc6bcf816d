"""Decides what a new read does to those that a site already has."""

from bisect import bisect_left, bisect_right
from decimal import Decimal
from enum import Enum, auto
from operator import itemgetter

from gateway.instance.market_time import MarketCalendar
from gateway.meter.shares import part
from gateway.store.database import Row
from gateway.store.reads import Read
from gateway.tariffs.facts import dump_facts, load_facts

# Keys of a read's basis.
ESTIMATE, ADJUSTED, METER = "estimate", "adjusted", "meter"


class Clash(Enum):
    SAME = auto()
    KEEPS = auto()
    YIELDS = auto()
    CONFLICT = auto()


def overlapped(held: list[Row], read: Read) -> slice:
    """`held` is in order. An empty slice is where the read belongs."""
    return slice(
        bisect_right(held, read.start_at, key=itemgetter(2)),
        bisect_left(held, read.end_at, key=itemgetter(1)),
    )


def clash(other: Row, read: Read, *, same_file: bool, replace: bool) -> Clash:
    """What becomes of `other`, which the new read overlaps."""
    same_period, basis = other[1:3] == read[1:3], load_facts(other.basis)
    same_values = Decimal(other.usage) == Decimal(read.usage) and other[4:6] == read[4:6]
    if same_period and same_values and read.basis in ("", other.basis):
        return Clash.SAME
    if ESTIMATE in basis:
        return Clash.YIELDS
    if same_file:
        return Clash.CONFLICT
    if replace:
        return Clash.YIELDS
    meters = {basis.get(METER), load_facts(read.basis).get(METER)}
    if None not in meters:
        return Clash.YIELDS if len(meters) == 1 else Clash.CONFLICT
    if ADJUSTED in basis:
        return Clash.KEEPS if same_period else Clash.CONFLICT
    if read.estimated and not other.estimated and same_period:
        return Clash.KEEPS
    yields = same_period or (other.estimated and not read.estimated)
    return Clash.YIELDS if yields else Clash.CONFLICT


def leftovers(calendar: MarketCalendar, others: list[Row], read: Read) -> tuple[list[Read], list[Read]]:
    """What stands of the estimates that a read overlaps, before it and after it."""

    def rest(other: Row, start_at: int, end_at: int) -> list[Read]:
        if start_at >= end_at or not other.estimated:
            return []
        basis = dump_facts({ESTIMATE: "the rest of an earlier estimate"})
        return [part(calendar, other, start_at, end_at)._replace(basis=basis)]

    return rest(others[0], others[0].start_at, read.start_at), rest(
        others[-1], read.end_at, others[-1].end_at
    )
