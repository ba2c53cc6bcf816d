"""Divides a read's usage among parts of its period."""

from decimal import ROUND_HALF_UP, Decimal

from gateway.instance.market_time import MarketCalendar
from gateway.store.reads import Read
from rating.money import plain

_PLACES = Decimal("0.000001")


def share(calendar: MarketCalendar, read: Read, start_at: int, end_at: int) -> Decimal:
    """The usage that falls between two instants. The shares of a read always add up to it exactly."""
    if start_at <= read.start_at and read.end_at <= end_at:
        return Decimal(read.usage)
    return _used_by(calendar, read, end_at) - _used_by(calendar, read, start_at)


def part(calendar: MarketCalendar, read: Read, start_at: int, end_at: int) -> Read:
    """The read itself if it lies between the instants, or else an estimate of its share."""
    if start_at <= read.start_at and read.end_at <= end_at:
        return read
    usage = plain(share(calendar, read, start_at, end_at))
    return Read(read.site_id, max(start_at, read.start_at), min(end_at, read.end_at), usage, True, read.facts)


def _used_by(calendar: MarketCalendar, read: Read, instant: int) -> Decimal:
    """A read of whole days is shared by days, so that a clock change moves no usage; any other, by time."""
    if instant <= read.start_at:
        return Decimal(0)
    if instant >= read.end_at:
        return Decimal(read.usage)
    start, until, end = read.start_at, instant, read.end_at
    if all(map(calendar.is_day_start, (start, until, end))):
        start, until, end = (calendar.day_of(mark).toordinal() for mark in (start, until, end))
    return (Decimal(read.usage) * (until - start) / (end - start)).quantize(_PLACES, ROUND_HALF_UP)
