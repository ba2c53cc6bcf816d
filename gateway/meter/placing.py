"""Decides what a new read does to those that a site already has."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Iterable, Sequence
from decimal import Decimal
from enum import Enum, auto
from operator import attrgetter
from typing import NamedTuple

from gateway.meter.shares import Shares
from gateway.store.reads import Read
from gateway.tariffs.facts import dump_facts, load_facts

# Keys of a read's basis: it is the gateway's own estimate, or it comes from a meter's dials.
ESTIMATE = "estimate"
METER = "meter"
_START = attrgetter("start_at")
_END = attrgetter("end_at")


class Clash(Enum):
    SAME = auto()
    KEEPS = auto()
    YIELDS = auto()
    CONFLICT = auto()


class Placing(NamedTuple):
    """`kept` are intervals that stand, and were stored together with one that is displaced."""

    displaced: Sequence[Read]
    placed: Sequence[Read]
    kept: Sequence[Read] = ()


class Held:
    """Some sites' reads, kept in order for each meter."""

    def __init__(self, reads: Iterable[Read]) -> None:
        self._sites: dict[str, dict[str, list[Read]]] = {}
        for read in reads:
            self.add(read)

    def add(self, read: Read) -> None:
        insort(self._sites.setdefault(read.site_id, {}).setdefault(read.meter, []), read, key=_END)

    def remove(self, read: Read) -> None:
        own = self._sites[read.site_id][read.meter]
        del own[bisect_left(own, read.end_at, key=_END)]

    def rivals(self, read: Read, margin: int = 0) -> list[Read]:
        """Those that overlap it, or come within a margin, and measure some of the same usage."""
        found: list[Read] = []
        if read.site_id in self._sites:
            for meter, own in self._sites[read.site_id].items():
                if not read.meter or meter in ("", read.meter):
                    first = bisect_right(own, read.start_at - margin, key=_END)
                    found += own[first : bisect_left(own, read.end_at + margin, key=_START)]
        return found


def same_read(other: Read, read: Read) -> bool:
    """Whether a new read says nothing that the other does not."""
    return (
        (other.start_at, other.end_at) == (read.start_at, read.end_at)
        and Decimal(other.usage) == Decimal(read.usage)
        and Decimal(other.exported or 0) == Decimal(read.exported or 0)
        and (other.estimated, other.facts, other.intervals) == (read.estimated, read.facts, read.intervals)
        and read.basis in ("", other.basis)
        and read.meter in ("", other.meter)
    )


def clash(other: Read, read: Read, *, alone: bool, same_file: bool, replace: bool) -> Clash:
    """What becomes of `other`, which the new read overlaps. It is `alone` if that overlaps no more."""
    basis = load_facts(other.basis)
    same_period = alone and (other.start_at, other.end_at) == (read.start_at, read.end_at)
    if alone and same_read(other, read):
        return Clash.SAME
    if ESTIMATE in basis:
        return Clash.YIELDS
    if same_file:
        return Clash.CONFLICT
    if replace or (METER in basis and METER in load_facts(read.basis)):
        return Clash.YIELDS
    if read.estimated and not other.estimated and same_period:
        return Clash.KEEPS
    yields = same_period or (other.estimated and not read.estimated)
    return Clash.YIELDS if yields else Clash.CONFLICT


def leftovers(shares: Shares, others: Sequence[Read], read: Read) -> list[Read]:
    """What stands of the estimates that a read overlaps, before it and after it."""
    basis = dump_facts({ESTIMATE: "the rest of an earlier estimate"})
    return [
        shares.part(other, start_at, end_at)._replace(basis=basis)
        for other in others
        for start_at, end_at in ((other.start_at, read.start_at), (read.end_at, other.end_at))
        if other.estimated and start_at < end_at
    ]
