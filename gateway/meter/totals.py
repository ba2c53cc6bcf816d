"""Adds up the reads of a site's meters."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise
from operator import attrgetter

from gateway.meter.intervals import total, unpacked
from gateway.meter.shares import Shares
from gateway.store.reads import Read
from gateway.tariffs.facts import dump_facts, load_facts

_HOUR = 3600
_LONGEST_INTERVAL = 25 * _HOUR


def is_interval(read: Read) -> bool:
    return read.end_at - read.start_at <= _LONGEST_INTERVAL


def peaks(reads: Sequence[Read]) -> dict[str, Decimal]:
    """The highest of each. Meters' peaks add only within one interval, where they are known to coincide."""
    together: dict[tuple[str, int, int, str], Decimal] = {}
    with_peaks = [read for read in reads if read.facts]
    for read in unpacked(with_peaks) if _overlap(with_peaks) else with_peaks:
        for name, value in load_facts(read.facts).items():
            key = name, read.start_at, read.end_at, "" if is_interval(read) else read.meter
            together[key] = together.get(key, 0) + Decimal(value)
    highest: dict[str, Decimal] = {}
    for (name, *_), peak in together.items():
        highest[name] = max(peak, highest.get(name, peak))
    return highest


def totalled(shares: Shares, reads: Sequence[Read]) -> Sequence[Read]:
    """The site's usage as reads that do not overlap. Those given are in order of their ends."""
    if not _overlap(reads):
        return reads
    reads = unpacked(reads)
    waiting = sorted(reads, key=attrgetter("start_at"), reverse=True)
    running: list[Read] = []
    found = []
    for start_at, end_at in pairwise(sorted({at for read in reads for at in (read.start_at, read.end_at)})):
        running = [read for read in running if read.end_at > start_at]
        while waiting and waiting[-1].start_at == start_at:
            running.append(waiting.pop())
        if running:
            found.append(_sum([shares.part(read, start_at, end_at) for read in running], running))
    return found


def _overlap(reads: Sequence[Read]) -> bool:
    return any(before.end_at > after.start_at for before, after in pairwise(reads))


def _sum(parts: Sequence[Read], reads: Sequence[Read]) -> Read:
    first = parts[0]
    if len(parts) == 1:
        return first
    usage = total(part.usage for part in parts)
    exported = total(part.exported for part in parts)
    estimated = any(part.estimated for part in parts)
    return Read(
        first.site_id,
        first.start_at,
        first.end_at,
        usage,
        estimated,
        dump_facts(peaks(reads)),
        exported=exported,
    )
