"""Turns a site's reads into read periods, each of which bears a peak, a monthly charge and blocks once."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from gateway.instance.market_time import MarketCalendar
from gateway.meter.corrections import is_measured
from gateway.meter.coverage import Unread, left_on, period_text, places, unread_meters
from gateway.meter.shares import Shares
from gateway.meter.totals import is_interval, peaks
from gateway.store.meters import Meter
from gateway.store.reads import END_OF_TIME, Read
from rating.periods import add_months, next_month

# The days of an ordinary month's read (Gazifère 6.1.1).
SHORTEST_MONTH = 24
LONGEST_MONTH = 36


class ReadPeriod(NamedTuple):
    """`reads` touch the period, and a second meter's may run past it. With any `unread`, it is incomplete."""

    start_at: int
    end_at: int
    reads: Sequence[Read]
    of_intervals: bool
    unread: Sequence[Unread]

    def usage(self, shares: Shares) -> Decimal:
        return shares.usage(self.reads, self.start_at, self.end_at)

    @property
    def peaks(self) -> dict[str, Decimal]:
        return peaks(self.reads)

    @property
    def estimated(self) -> bool:
        return any(
            read.estimated or read.start_at < self.start_at or read.end_at > self.end_at
            for read in self.reads
        )


class _Run(NamedTuple):
    """One long read, or a meter's intervals of one month with no gap between them."""

    start_at: int
    end_at: int
    meter: str
    of_intervals: bool
    reads: list[Read]


def read_periods(shares: Shares, reads: Sequence[Read], meters: Sequence[Meter]) -> list[ReadPeriod]:
    """In order, and never overlapping. Time that no read covers is in none."""
    calendar = shares.calendar
    runs = _runs(calendar, reads)
    if len(meters) < 2:
        runs = _joined(shares, runs, meters)
        return [ReadPeriod(run.start_at, run.end_at, run.reads, run.of_intervals, ()) for run in runs]
    periods = []
    for run in _joined(shares, _leading(calendar, runs, meters), meters):
        inside = [read for read in reads if read.start_at < run.end_at and read.end_at > run.start_at]
        unread = unread_meters(shares, inside, meters, run.start_at, run.end_at)
        periods.append(ReadPeriod(run.start_at, run.end_at, inside, run.of_intervals, unread))
    return periods


def why_incomplete(calendar: MarketCalendar, period: ReadPeriod) -> str:
    meter, start_at, end_at = period.unread[0]
    return (
        f"meter {meter} has no read for {period_text(calendar, start_at, end_at)}; import or estimate it, "
        "or see `gateway meter remove` and `gateway meter rename`"
    )


def _runs(calendar: MarketCalendar, reads: Sequence[Read]) -> list[_Run]:
    groups: list[list[Read]] = []
    gathering: dict[str, list[Read]] = {}
    for read in reads:
        group = gathering.pop(read.meter, None)
        short = is_interval(read)
        if short and group and _goes_on(calendar, group[0].start_at, group[-1].end_at, read.start_at):
            group.append(read)
        else:
            group = [read]
            groups.append(group)
        if short:
            gathering[read.meter] = group
    return [_Run(own[0].start_at, own[-1].end_at, own[0].meter, is_interval(own[0]), own) for own in groups]


def _goes_on(calendar: MarketCalendar, start_at: int, end_at: int, next_at: int) -> bool:
    """Whether intervals that begin at `next_at` belong with those of a period."""
    return end_at == next_at < calendar.start_of(next_month(calendar.day_of(start_at)))


def _leading(calendar: MarketCalendar, runs: Sequence[_Run], meters: Sequence[Meter]) -> Iterator[_Run]:
    """Where meters are read on different days, those of the first place count. Intervals give way."""
    place_of = places(meters)

    def rank(run: _Run) -> tuple[bool, int]:
        day = calendar.day_of(run.start_at)
        own = [meter for meter in meters if meter.meter == run.meter and meter.installed <= day]
        return run.of_intervals, place_of[own[-1]] if own else 0

    ranked = sorted(runs, key=rank)
    reached = 0
    while ranked := [run for run in ranked if run.end_at > reached]:
        reached = max(reached, min(run.start_at for run in ranked))
        position = next(n for n, run in enumerate(ranked) if run.start_at <= reached)
        lead = ranked[position]
        outranked_at = min((run.start_at for run in ranked[:position]), default=END_OF_TIME)
        end_at = min(lead.end_at, outranked_at)
        yield lead._replace(start_at=reached, end_at=end_at)
        reached = end_at


def _joined(shares: Shares, runs: Iterable[_Run], meters: Sequence[Meter]) -> list[_Run]:
    joined: list[_Run] = []
    for run in runs:
        if joined and _is_one_period(shares, joined[-1], run, meters):
            last = joined.pop()
            both = last.of_intervals and run.of_intervals
            joined.append(
                run._replace(start_at=last.start_at, of_intervals=both, reads=last.reads + run.reads)
            )
        else:
            joined.append(run)
    return joined


def _is_a_month(calendar: MarketCalendar, run: _Run) -> bool:
    return calendar.day_of(run.end_at) == add_months(calendar.day_of(run.start_at), 1)


def _length(calendar: MarketCalendar, run: _Run) -> int:
    return (calendar.day_of(run.end_at) - calendar.day_of(run.start_at)).days


def _on_reading_day(calendar: MarketCalendar, before: _Run, after: _Run) -> bool:
    shorter = min(_length(calendar, before), _length(calendar, after))
    return shorter >= SHORTEST_MONTH or _is_a_month(calendar, before) or _is_a_month(calendar, after)


def _exchanged_while_off(shares: Shares, before: _Run, after: _Run, meters: Sequence[Meter]) -> bool:
    """Whether one meter left and another came while the site was disconnected, all within a month's read."""
    if before.meter == after.meter or before.of_intervals or after.of_intervals:
        return False
    calendar = shares.calendar
    if _length(calendar, before._replace(end_at=after.end_at)) > LONGEST_MONTH:
        return False
    closed = calendar.day_of(before.end_at)
    opened = calendar.day_of(after.start_at)
    left = [left_on(shares, meter, meters) for meter in meters if meter.meter == before.meter]
    came = [meter.installed for meter in meters if meter.meter == after.meter]
    return (
        closed < opened
        and any(day and closed <= day <= opened for day in left)
        and any(closed <= day <= opened for day in came)
        and not any(stretch.state.energized for stretch in shares.timeline.stretches(closed, opened))
    )


def _is_one_period(shares: Shares, before: _Run, after: _Run, meters: Sequence[Meter]) -> bool:
    """An exchange joins its two sides unless it fell on a regular reading day. So may a read at a switch."""
    calendar = shares.calendar
    if before.end_at != after.start_at:
        exchanged = _exchanged_while_off(shares, before, after, meters)
        return exchanged and not _on_reading_day(calendar, before, after)
    if before.of_intervals and after.of_intervals:
        return _goes_on(calendar, before.start_at, before.end_at, after.start_at)
    if before.meter and after.meter and before.meter != after.meter:
        day = calendar.day_of(before.end_at)
        exchanged = any((meter.meter, meter.removed) == (before.meter, day) for meter in meters)
        return exchanged and not _on_reading_day(calendar, before, after)
    return (
        _length(calendar, before) + _length(calendar, after) <= LONGEST_MONTH
        and after.start_at in shares.switches()
        and len(after.reads) == 1
        and is_measured(before.reads[-1])
        and is_measured(after.reads[0])
    )
