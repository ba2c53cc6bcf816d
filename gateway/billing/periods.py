"""Gathers a site's reads into billing periods, and cuts its days into the parts that are billed."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date
from typing import NamedTuple

from gateway.instance.market_time import DAY, MarketCalendar
from gateway.meter.read_periods import LONGEST_MONTH, SHORTEST_MONTH, read_periods, why_incomplete
from gateway.meter.shares import Shares
from gateway.meter.totals import is_interval
from gateway.sites.timeline import Timeline
from gateway.store.bills import Past, StoredBill
from gateway.store.meters import Meter
from gateway.store.reads import Read
from gateway.store.rulings import Ruling
from gateway.store.sites import State
from gateway.store.unbilled import Queued
from rating.periods import add_months, next_month


class Days(NamedTuple):
    """`end` is excluded."""

    start: date
    end: date

    @property
    def length(self) -> int:
        return (self.end - self.start).days

    def overlaps(self, start: date, end: date) -> bool:
        return self.start < end and self.end > start

    def __str__(self) -> str:
        return f"from {self.start} to {self.end - DAY}"


class Part(NamedTuple):
    """Days that are read without a break. `incomplete` says which meter lacks a read, if one does.

    `replaced` are the meters that are left out only because their reads stop as another's begin.
    """

    days: Days
    reads: Sequence[Read]
    of_intervals: bool
    incomplete: str
    replaced: Sequence[str]


class BillingPeriod(NamedTuple):
    """Days that bear a peak, a monthly charge and blocks once. With intervals it is a calendar month."""

    days: Days
    parts: Sequence[Part]
    by_month: bool

    @property
    def reads(self) -> Sequence[Read]:
        if len(self.parts) == 1:
            return self.parts[0].reads
        return list(dict.fromkeys(read for part in self.parts for read in part.reads))


class Site(NamedTuple):
    """A site that is looked at from `first`, where `billed` are its standing bills since then.

    Under release 0.1.0, an operator confirmed its usage in periods that end by `released`.
    """

    queued: Queued
    first: date
    timeline: Timeline
    shares: Shares
    reads: Sequence[Read]
    periods: Sequence[BillingPeriod]
    billed: Sequence[StoredBill]
    past: Sequence[Past]
    rulings: Collection[Ruling]
    released: date


class Cut(NamedTuple):
    """Days with one retailer and one state. `whole` is the billing period or month that they are part of."""

    start: date
    end: date
    whole: Days
    retailer_id: str
    state: State
    period: BillingPeriod | None
    part: Part | None

    @property
    def days(self) -> Days:
        return Days(self.start, self.end)


class _Span(NamedTuple):
    start: date
    end: date
    whole: Days
    period: BillingPeriod | None = None
    part: Part | None = None


def billing_periods(shares: Shares, reads: Sequence[Read], meters: Sequence[Meter]) -> list[BillingPeriod]:
    parts = list(_parts(shares, reads, meters))
    interval_months = {_month_of(part.days.start) for part in parts if part.of_intervals}
    periods: list[BillingPeriod] = []
    for part in parts:
        last = periods[-1] if periods else None
        month = _month_of(part.days.start) if interval_months else None
        if month and month in interval_months and part.days.end <= month.end:
            earlier = periods.pop().parts if last and last.days == month else ()
            periods.append(BillingPeriod(month, [*earlier, part], by_month=True))
        elif last and _goes_on(last, part.days):
            periods[-1] = BillingPeriod(Days(last.days.start, part.days.end), [*last.parts, part], False)
        else:
            periods.append(BillingPeriod(part.days, [part], by_month=False))
    return periods


def look_back_to(calendar: MarketCalendar, reads: Sequence[Read], day: date) -> date:
    """The day itself if no billing period can run across its start, and otherwise an earlier day to try."""
    touching = []
    for read in reads:
        days = Days(calendar.day_of(read.start_at), calendar.day_of(read.end_at))
        if is_interval(read):
            if day.day > 1 and days.start.replace(day=1) == day.replace(day=1):
                return day.replace(day=1)
        elif days.start <= day <= days.end:
            touching.append(days)
    before = [days for days in touching if days.start < day]
    goes_on = any(days.end > day for days in touching)
    apart = all(days.length >= SHORTEST_MONTH and day in days for days in touching)
    return min(before).start if before and goes_on and not apart else day


def look_back_over_exchange(timeline: Timeline, meters: Sequence[Meter], day: date) -> date:
    """As `look_back_to`, where unread, disconnected days may lie between the two sides of an exchange."""
    if len(meters) < 2 or (timeline.state_on(day).energized and timeline.state_on(day - DAY).energized):
        return day
    month = DAY * LONGEST_MONTH
    near = [meter.installed for meter in meters[1:] if abs(meter.installed - day) < month]
    return min(near) - month if near else day


def cuts(site: Site, first: date, end: date) -> Iterator[Cut]:
    """Every day that someone serves, up to a read that runs past `end`."""
    for span in _spans(site, first, end):
        for stretch in site.timeline.stretches(span.start, span.end):
            retailer_id = stretch.service.retailer_id
            yield Cut(
                stretch.start, stretch.end, span.whole, retailer_id, stretch.state, span.period, span.part
            )


def _parts(shares: Shares, reads: Sequence[Read], meters: Sequence[Meter]) -> Iterator[Part]:
    calendar = shares.calendar
    read_until = None
    for period in read_periods(shares, reads, meters):
        # A day belongs to the reads in which it ends, and counts only if it is read from its beginning.
        if period.start_at == read_until:
            start = calendar.day_of(period.start_at)
        else:
            start = calendar.day_of(period.start_at - 1) + DAY
        end = calendar.day_of(period.end_at)
        read_until = period.end_at
        if start < end:
            incomplete = why_incomplete(calendar, period) if period.unread else ""
            replaced = [
                meter.meter for meter in meters if meter.removed == start and not meter.removal_stated
            ]
            yield Part(Days(start, end), period.reads, period.of_intervals, incomplete, replaced)


def _goes_on(period: BillingPeriod, days: Days) -> bool:
    """A read between the regular ones, as at a switch, begins no period of its own.

    Reads join when together they make exactly a month, or when all are short and they come nearer to one.
    """
    start, end = period.days
    if period.by_month or end != days.start or (days.end - start).days > LONGEST_MONTH:
        return False
    month_end = add_months(start, 1)
    longest = max(days.length, *(part.days.length for part in period.parts))
    nearer = abs(days.end - month_end) < abs(end - month_end)
    return days.end == month_end or (longest < SHORTEST_MONTH and nearer)


def _spans(site: Site, first: date, end: date) -> Iterator[_Span]:
    day = first
    for period in site.periods:
        for part in period.parts:
            start, stop = part.days
            if stop <= day:
                continue
            if day < start:
                yield from _months(site, day, min(start, end))
            if start >= end or (stop > end and not part.of_intervals):
                return
            if part.of_intervals:
                yield from _months(site, max(day, start), min(stop, end), period, part)
            else:
                yield _Span(max(day, start), stop, period.days, period, part)
            day = stop
    yield from _months(site, day, end)


def _months(
    site: Site, start: date, end: date, period: BillingPeriod | None = None, part: Part | None = None
) -> Iterator[_Span]:
    """These end where a run happened to stop, so an earlier run's ends are kept."""
    while start < end:
        month = _month_of(start)
        stop = min(month.end, end, *[bill.end for bill in site.billed if bill.end > start])
        yield _Span(start, stop, month, period, part)
        start = stop


def _month_of(day: date) -> Days:
    return Days(day.replace(day=1), next_month(day))
