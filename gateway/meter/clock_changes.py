"""Places intervals that are stamped by the wall clock on a day of 23 or 25 hours."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta
from functools import lru_cache

from gateway.instance.market_time import DAY, MarketCalendar
from gateway.meter.read_spans import Slot, Span

# For each start that a file may write, the intervals that have it, in order.
_Pattern = dict[timedelta, list[Span]]


def place(calendar: MarketCalendar, slots: Sequence[Slot], empty: Sequence[bool]) -> list[Span | None] | None:
    """One meter's rows of the day, in the file's order. None if they do not show which hour each is.

    An `empty` row may be one that only fills the place of an hour that the day lacks, and then has no span.
    """
    order = list(range(len(slots)))
    if slots[0].start > slots[-1].start:
        order.reverse()
    order.sort(key=lambda row: slots[row].repeated)
    attempts = (_fitted(pattern, slots, empty, order) for pattern in _patterns(calendar, slots[0]))
    fitting = [spans for spans in attempts if spans is not None]
    outcomes = {
        tuple(span for span, blank in zip(spans, empty, strict=True) if not blank) for spans in fitting
    }
    return fitting[0] if len(outcomes) == 1 else None


def why_not_placed(calendar: MarketCalendar, slot: Slot) -> str:
    hours = len(_intervals(calendar, slot.day, timedelta(hours=1)))
    if hours == 24:
        return f"{slot.day} has 24 hours, and no 25th or repeated one"
    return (
        f"a clock change gives {slot.day} {hours} hours, and the rows do not show which is which; "
        "add each time's UTC offset, or name a fixed zone such as MST in its header"
    )


def _fitted(
    pattern: _Pattern, slots: Sequence[Slot], empty: Sequence[bool], order: Sequence[int]
) -> list[Span | None] | None:
    """Each start must come as often as the pattern has it. Numbered hours must be all there."""
    spans: list[Span | None] = [None] * len(slots)
    seen: Counter[timedelta] = Counter()
    for row in order:
        start = slots[row].start
        if seen[start] < len(pattern.get(start, ())):
            spans[row] = pattern[start][seen[start]]
            seen[start] += 1
        elif not empty[row]:
            return None
    needed = pattern if slots[0].numbered else seen
    return spans if all(seen[start] == len(pattern[start]) for start in needed) else None


def _patterns(calendar: MarketCalendar, slot: Slot) -> Iterator[_Pattern]:
    intervals = _intervals(calendar, slot.day, slot.length)
    if len(intervals) * slot.length == DAY:
        yield {}
        return
    midnight = datetime.combine(slot.day, time())
    ways = [[calendar.local(span.start_at) - midnight for span in intervals]]
    if slot.by_end:
        ways.append([calendar.local(span.end_at) - midnight - slot.length for span in intervals])
    if slot.numbered:
        ways.append([slot.length * elapsed for elapsed in range(len(intervals))])
    for starts in ways:
        pattern: _Pattern = {}
        for start, span in zip(starts, intervals, strict=True):
            pattern.setdefault(start, []).append(span)
        yield pattern


@lru_cache(64)
def _intervals(calendar: MarketCalendar, day: date, length: timedelta) -> list[Span]:
    first, end = (int(datetime.combine(each, time(), calendar.zone).timestamp()) for each in (day, day + DAY))
    seconds = int(length.total_seconds())
    return [Span(at, at + seconds) for at in range(first, end, seconds)]
