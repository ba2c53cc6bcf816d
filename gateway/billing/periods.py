"""Cuts a site's days into bill periods."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

from gateway.instance.market_time import DAY, MarketCalendar
from gateway.sites.timeline import Timeline
from gateway.store.bills import StoredBill
from gateway.store.reads import Read
from gateway.store.sites import State
from gateway.store.unbilled import Queued
from rating.periods import next_month

_LONGEST_INTERVAL = 25 * 3600


class Site(NamedTuple):
    """A site that is looked at from `first`, where `billed` are its standing bills since then.

    An operator has confirmed its usage in periods that end by `released`.
    """

    queued: Queued
    first: date
    timeline: Timeline
    reads: Sequence[Read]
    billed: Sequence[StoredBill]
    released: date


class Days(NamedTuple):
    """`end` is excluded."""

    start: date
    end: date


class Cut(NamedTuple):
    """Days with one retailer and one state. `whole` is the read period or month that they are part of."""

    start: date
    end: date
    whole: Days
    retailer_id: str
    state: State
    read: bool


class _Span(NamedTuple):
    start: date
    end: date
    whole: Days
    read: bool


class _Run(NamedTuple):
    """One long read, or intervals with no gap between them."""

    start_at: int
    end_at: int
    of_intervals: bool


def is_interval(read: Read) -> bool:
    """Intervals are gathered by calendar month. A longer read is a bill period by itself."""
    return read.end_at - read.start_at <= _LONGEST_INTERVAL


def cuts(calendar: MarketCalendar, site: Site, first: date, end: date) -> Iterator[Cut]:
    """Every day that someone serves, up to a read that runs past `end`."""
    for span in _spans(calendar, site, first, end):
        for part in site.timeline.stretches(span.start, span.end):
            yield Cut(part.start, part.end, span.whole, part.service.retailer_id, part.state, span.read)


def _spans(calendar: MarketCalendar, site: Site, first: date, end: date) -> Iterator[_Span]:
    day = first
    read_until = None
    for run in _runs(site.reads):
        # A day belongs to the run in which it ends, and counts only if it is read from its beginning.
        if run.start_at == read_until:
            start = calendar.day_of(run.start_at)
        else:
            start = calendar.day_of(run.start_at - 1) + DAY
        stop = calendar.day_of(run.end_at)
        read_until = run.end_at
        if stop <= day or stop <= start:
            continue
        if day < start:
            yield from _months(site, day, min(start, end), read=False)
        if start >= end or (stop > end and not run.of_intervals):
            return
        if run.of_intervals:
            yield from _months(site, max(day, start), min(stop, end), read=True)
        else:
            yield _Span(max(day, start), stop, Days(start, stop), read=True)
        day = stop
    yield from _months(site, day, end, read=False)


def _runs(reads: Sequence[Read]) -> list[_Run]:
    runs: list[_Run] = []
    for read in reads:
        short = is_interval(read)
        goes_on = short and runs and runs[-1].of_intervals and runs[-1].end_at == read.start_at
        runs.append(_Run(runs.pop().start_at if goes_on else read.start_at, read.end_at, short))
    return runs


def _months(site: Site, start: date, end: date, *, read: bool) -> Iterator[_Span]:
    """These periods end where a run happened to stop, so an earlier run's ends are kept."""
    while start < end:
        month = Days(start.replace(day=1), next_month(start))
        stop = min(month.end, end, *[bill.end for bill in site.billed if bill.end > start])
        yield _Span(start, stop, month, read)
        start = stop
