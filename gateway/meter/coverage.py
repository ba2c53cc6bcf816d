"""Finds the time that a site's meters were in place and not read."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from operator import attrgetter
from typing import NamedTuple

from gateway.instance.market_time import DAY, MarketCalendar
from gateway.meter.meter_doubts import supplanter
from gateway.meter.shares import Shares
from gateway.store.meters import Meter
from gateway.store.reads import Read


class Unread(NamedTuple):
    """`meter` is empty where the whole site is unread."""

    meter: str
    start_at: int
    end_at: int


def period_text(calendar: MarketCalendar, start_at: int, end_at: int) -> str:
    if calendar.is_day_start(start_at) and calendar.is_day_start(end_at):
        return f"{calendar.day_of(start_at)} to {calendar.day_of(end_at) - DAY}"
    return f"{calendar.show(start_at)} to {calendar.show(end_at)}"


def places(meters: Sequence[Meter]) -> dict[Meter, int]:
    """Each meter takes the first place that is free, so a new one has that of the one it replaced."""
    taken: dict[Meter, int] = {}
    for meter in meters:
        busy = {place for other, place in taken.items() if other.in_place(meter.installed)}
        taken[meter] = min(set(range(len(busy) + 1)) - busy)
    return taken


def gaps(reads: Iterable[Read | Unread], start_at: int, end_at: int) -> Iterator[tuple[int, int]]:
    """The parts of a period that none of the reads covers."""
    reached = start_at
    for read in sorted(reads, key=attrgetter("start_at")):
        if read.start_at >= end_at:
            break
        if read.start_at > reached:
            yield reached, read.start_at
        reached = max(reached, read.end_at)
    if reached < end_at:
        yield reached, end_at


def unread_meters(
    shares: Shares, reads: Sequence[Read], meters: Sequence[Meter], start_at: int, end_at: int
) -> list[Unread]:
    """Within a period, for each meter. Days on which the site could use nothing need no read."""
    calendar = shares.calendar
    found = []
    for meter in meters:
        since = max(start_at, calendar.start_of(meter.installed))
        left = left_on(shares, meter, meters)
        until = min(end_at, calendar.start_of(left)) if left else end_at
        own = (read for read in reads if read.meter in ("", meter.meter))
        for begins, ends in gaps(own, since, until):
            # A meter of intervals may have been installed at any hour.
            if calendar.day_of(ends) > meter.installed and shares.seconds_in_use(begins, ends):
                found.append(Unread(meter.meter, begins, ends))
    return found


def left_on(shares: Shares, meter: Meter, meters: Sequence[Meter]) -> date | None:
    return meter.removed or _pulled_on(shares, meter, meters)


def _pulled_on(shares: Shares, meter: Meter, meters: Sequence[Meter]) -> date | None:
    """A site's only meter, last read as its use stopped, has left if another is there when use resumes."""
    closed_on = meter.last_read
    new = supplanter(meter, meters)
    if not closed_on or not new or closed_on == new.installed or shares.days_in_use(closed_on, new.installed):
        return None
    in_place = [other for other in meters if other.in_place(closed_on)]
    return closed_on if in_place == [meter] else None
