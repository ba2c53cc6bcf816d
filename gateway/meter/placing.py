"""Decides what a new read does to those that a site already has."""

from bisect import bisect_left, bisect_right
from decimal import Decimal
from enum import Enum, auto
from operator import attrgetter

from gateway.instance.market_time import MarketCalendar
from gateway.meter.shares import part
from gateway.store.reads import Read
from gateway.tariffs.facts import dump_facts, load_facts

# Keys of a read's basis.
ESTIMATE, ADJUSTED, METER = "estimate", "adjusted", "meter"
_START = attrgetter("start_at")
_END = attrgetter("end_at")


class Clash(Enum):
    SAME = auto()
    KEEPS = auto()
    YIELDS = auto()
    CONFLICT = auto()


def overlapped(held: list[Read], read: Read) -> slice:
    """`held` is in order. An empty slice is where the read belongs."""
    return slice(
        bisect_right(held, read.start_at, key=_END),
        bisect_left(held, read.end_at, key=_START),
    )


def clash(other: Read, read: Read, *, same_file: bool, replace: bool) -> Clash:
    """What becomes of `other`, which the new read overlaps."""
    basis = load_facts(other.basis)
    same_period = (other.start_at, other.end_at) == (read.start_at, read.end_at)
    same_usage = Decimal(other.usage) == Decimal(read.usage)
    same_values = same_usage and (other.estimated, other.facts) == (read.estimated, read.facts)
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


def leftovers(calendar: MarketCalendar, others: list[Read], read: Read) -> tuple[list[Read], list[Read]]:
    """What stands of the estimates that a read overlaps, before it and after it."""

    def rest(other: Read, start_at: int, end_at: int) -> list[Read]:
        if start_at >= end_at or not other.estimated:
            return []
        basis = dump_facts({ESTIMATE: "the rest of an earlier estimate"})
        return [part(calendar, other, start_at, end_at)._replace(basis=basis)]

    first, last = others[0], others[-1]
    return rest(first, first.start_at, read.start_at), rest(last, read.end_at, last.end_at)
