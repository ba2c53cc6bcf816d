"""Cuts a site's days into bill periods."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from gateway.billing.terms import BillingTerms
from gateway.instance.market_time import DAY, MarketCalendar
from gateway.store.database import Row
from gateway.store.sites import ALWAYS, in_force
from rating.periods import add_months, next_month
from rating.tariff import Tariff

# A longer read is a bill period by itself. Shorter ones are intervals, gathered by calendar month.
LONGEST_INTERVAL = 25 * 3600


class Site(NamedTuple):
    """`billed` are the standing bills that are being looked at again."""

    id: str
    service: Sequence[Row]
    states: Sequence[Row]
    reads: Sequence[Row]
    billed: Sequence[Row]


class Cut(NamedTuple):
    """Days with one retailer and one state. `whole` is the read period or month that they are part of."""

    start: date
    end: date
    whole: tuple[date, date]
    retailer_id: str
    state: Row
    read: bool


def cuts(calendar: MarketCalendar, site: Site, first: date, end: date) -> Iterator[Cut]:
    """Every day that someone serves, up to a read that runs past `end`."""
    changes = [row.start for row in (*site.service, *site.states) if first < row.start < end]
    for start, stop, whole, read in _spans(calendar, site, first, end):
        inside = [day for day in changes if start < day < stop]
        for since, until in pairwise(sorted({start, stop, *inside})) if inside else [(start, stop)]:
            if served := in_force(site.service, since):
                yield Cut(since, until, whole, served.retailer_id, in_force(site.states, since), read)


def _spans(
    calendar: MarketCalendar, site: Site, first: date, end: date
) -> Iterator[tuple[date, date, tuple[date, date], bool]]:
    day_of = calendar.day_of
    runs: list[list[int]] = []
    for read in site.reads:
        is_interval = read.end_at - read.start_at <= LONGEST_INTERVAL
        if is_interval and runs and runs[-1][1:] == [read.start_at, True]:
            runs[-1][1] = read.end_at
        else:
            runs.append([read.start_at, read.end_at, is_interval])
    day, joined = first, None
    for start_at, end_at, is_interval in runs:
        # A day belongs to the run in which it ends, and counts only if it is read from its beginning.
        start = day_of(start_at) if start_at == joined else day_of(start_at - 1) + DAY
        stop, joined = day_of(end_at), end_at
        if stop <= max(day, start):
            continue
        if day < start:
            yield from _months(site, day, min(start, end), False)
        if start >= end or (stop > end and not is_interval):
            return
        if is_interval:
            yield from _months(site, max(day, start), min(stop, end), True)
        else:
            yield max(day, start), stop, (start, stop), True
        day = stop
    yield from _months(site, day, end, False)


def _months(
    site: Site, start: date, end: date, read: bool
) -> Iterator[tuple[date, date, tuple[date, date], bool]]:
    """These periods end where a run happened to stop, so an earlier run's ends are kept."""
    while start < end:
        stop = min(next_month(start), end, *(bill.end for bill in site.billed if bill.end > start))
        yield start, stop, (start.replace(day=1), next_month(start)), read
        start = stop


def idle_end(tariff: Tariff, terms: BillingTerms, site: Site, cut: Cut, began: date) -> date | None:
    """Until when a disconnected period is billed; None while its bill waits for the reconnection."""
    if terms.idle_billed_on_reconnection and not any(
        s.energized and s.start > cut.start for s in site.states
    ):
        return None
    if tariff.idle_months is None:
        return cut.end
    last_on = max((s.start for s in site.states if s.energized and s.start < cut.start), default=date.min)
    off_since = min(state.start for state in site.states if state.start > last_on)
    known_since = began if off_since == ALWAYS else max(off_since, site.service[0].start)
    return min(cut.end, add_months(known_since, tariff.idle_months))
