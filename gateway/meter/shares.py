"""Usage belongs to the days on which the site could use it. Whatever divides a read does so here."""

from collections.abc import Iterable
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from itertools import pairwise

from gateway.instance.market_time import DAY, MarketCalendar
from gateway.meter.intervals import intervals_of
from gateway.sites.timeline import Timeline
from gateway.store.reads import Read
from rating.money import plain
from rating.periods import days_in_season
from rating.tariff import Tariff

PLACES = Decimal("0.000001")
_DAY = 86_400


class Shares:
    """Of one site's reads."""

    __slots__ = ("_rates", "calendar", "timeline")

    def __init__(self, calendar: MarketCalendar, tariff: Tariff, timeline: Timeline) -> None:
        self.calendar = calendar
        self.timeline = timeline
        self._rates = tariff.rates

    def days_in_use(self, start: date, end: date) -> int:
        """Days on which the site is energized, metered and in its rate's season."""
        days = 0
        changes = [state.start for state in self.timeline.states if start < state.start < end]
        for since, until in pairwise([start, *changes, end]):
            state = self.timeline.state_on(since)
            rate = self._rates.get(state.rate)
            if state.energized and (rate is None or rate.metered):
                season = rate and rate.season
                days += days_in_season(since, until, season) if season else (until - since).days
        return days

    def seconds_in_use(self, start_at: int, end_at: int) -> int:
        """Whole days count alike, so that a clock change moves no usage."""
        first = self.calendar.day_of(start_at)
        last = self.calendar.day_of(end_at)
        seconds = self.days_in_use(first, last) * _DAY if first < last else 0
        return seconds - self._gone_by(first, start_at) + self._gone_by(last, end_at)

    def share(self, read: Read, start_at: int, end_at: int) -> Decimal:
        """The usage that falls between two instants. The shares of a read always add up to it exactly."""
        if start_at <= read.start_at and read.end_at <= end_at:
            return Decimal(read.usage)
        if read.intervals:
            return self.usage(intervals_of(read), start_at, end_at)
        return self._used_by(read, end_at) - self._used_by(read, start_at)

    def usage(self, reads: Iterable[Read], start_at: int, end_at: int) -> Decimal:
        return sum((self.share(read, start_at, end_at) for read in reads), Decimal(0))

    def exported(self, read: Read, start_at: int, end_at: int) -> Decimal:
        """Exported energy is shared as usage is."""
        sent = (each._replace(usage=each.exported) for each in intervals_of(read) if each.exported)
        return self.usage(sent, start_at, end_at) if read.exported else Decimal(0)

    def part(self, read: Read, start_at: int, end_at: int) -> Read:
        """The read itself if it lies between the instants, or else an estimate of its share."""
        if start_at <= read.start_at and read.end_at <= end_at:
            return read
        since = max(start_at, read.start_at)
        until = min(end_at, read.end_at)
        usage = plain(self.share(read, since, until))
        exported = read.exported and plain(self.exported(read, since, until))
        return Read(read.site_id, since, until, usage, True, read.facts, meter=read.meter, exported=exported)

    def switches(self) -> set[int]:
        """The instants at which the site changes hands."""
        return {self.calendar.start_of(service.start) for service in self.timeline.service[1:]}

    def stranded(self, read: Read) -> bool:
        """Whether it has usage though none of its days could. That is kept, and all its days share it."""
        return not self.seconds_in_use(read.start_at, read.end_at) and bool(Decimal(read.usage))

    def _used_by(self, read: Read, instant: int) -> Decimal:
        if instant <= read.start_at:
            return Decimal(0)
        if instant >= read.end_at:
            return Decimal(read.usage)
        weigh = self.seconds_in_use if self.seconds_in_use(read.start_at, read.end_at) else self.seconds
        so_far = weigh(read.start_at, instant)
        whole = weigh(read.start_at, read.end_at)
        if so_far == whole:
            return Decimal(read.usage)
        return (Decimal(read.usage) * so_far / whole).quantize(PLACES, ROUND_HALF_UP)

    def seconds(self, start_at: int, end_at: int) -> int:
        """As `seconds_in_use`, but of every day."""
        first = self.calendar.day_of(start_at)
        last = self.calendar.day_of(end_at)
        return (last - first).days * _DAY - self._into(first, start_at) + self._into(last, end_at)

    def _gone_by(self, day: date, instant: int) -> int:
        into = self._into(day, instant)
        return into and into * self.days_in_use(day, day + DAY)

    def _into(self, day: date, instant: int) -> int:
        """How far through its day an instant is, as if the day had 24 hours."""
        begins = self.calendar.start_of(day)
        return (instant - begins) * _DAY // (self.calendar.start_of(day + DAY) - begins)
