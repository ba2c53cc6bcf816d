"""Cuts a site's read days into bill periods, and gathers the facts that each is rated on."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from gateway.facts import load_facts
from gateway.market_time import DAY, MarketCalendar
from gateway.meter.shares import share
from gateway.store.database import Row
from gateway.store.sites import in_force
from rating.periods import add_months, next_month
from rating.quantities import MissingFact, measure
from rating.tariff import FactValue, Tariff

# A longer read is a bill period by itself. Shorter ones are intervals, gathered by calendar month.
_LONGEST_INTERVAL = 25 * 3600


class Site(NamedTuple):
    """`reads` reach far enough back for the tariff's ratchets; `billed` are the periods already billed."""

    id: str
    service: Sequence[Row]
    states: Sequence[Row]
    reads: Sequence[Row]
    billed: Sequence[Row]


class Period(NamedTuple):
    retailer_id: str
    start: date
    end: date
    rate: str
    usage: Decimal | None
    estimated: bool
    facts: dict[str, FactValue]


def unbilled_periods(
    calendar: MarketCalendar, tariff: Tariff, site: Site, first: date, end: date
) -> Iterator[Period]:
    metered = tariff.rates[site.states[-1].rate].metered
    spans = _read_spans(calendar, site.reads, first, end) if metered else _months(first, end)
    changes = {row.start for row in (*site.service, *site.states, *site.billed)} | {
        b.end for b in site.billed
    }
    for span_start, span_end in spans:
        cuts = sorted({span_start, span_end} | {day for day in changes if span_start < day < span_end})
        for start, stop in pairwise(cuts):
            served = in_force(site.service, start)
            if served and not any(bill.start <= start < bill.end for bill in site.billed):
                yield _period(calendar, tariff, site, served.retailer_id, start, stop, span_start)


def _months(start: date, end: date) -> Iterator[tuple[date, date]]:
    while start < end:
        yield start, min(next_month(start), end)
        start = next_month(start)


def _read_spans(
    calendar: MarketCalendar, reads: Sequence[Row], first: date, end: date
) -> Iterator[tuple[date, date]]:
    """Runs of whole days that reads cover. A long read is billed only once all of it is within `end`."""
    runs: list[list[int]] = []
    cuts: set[date] = set()
    since, until = calendar.start_of(first), calendar.start_of(end)
    for read in reads:
        if read.end_at <= since or read.start_at >= until:
            continue
        if read.end_at - read.start_at <= _LONGEST_INTERVAL:
            cuts.add(calendar.day_of(read.start_at).replace(day=1))
        elif calendar.day_of(read.end_at) > end:
            continue
        else:
            cuts |= {calendar.day_of(read.start_at), calendar.day_of(read.end_at)}
        if runs and runs[-1][1] == read.start_at:
            runs[-1][1] = read.end_at
        else:
            runs.append([read.start_at, read.end_at])
    for start_at, end_at in runs:
        start, stop = max(calendar.day_of(start_at - 1) + DAY, first), min(calendar.day_of(end_at), end)
        if start < stop:
            yield from pairwise(sorted({start, stop} | {day for day in cuts if start < day < stop}))


def _period(
    calendar: MarketCalendar,
    tariff: Tariff,
    site: Site,
    retailer_id: str,
    start: date,
    end: date,
    read_from: date,
) -> Period:
    state = in_force(site.states, start)
    start_at, end_at = calendar.start_of(start), calendar.start_of(end)
    inside = [read for read in site.reads if read.start_at < end_at and read.end_at > start_at]
    peaks: dict[str, FactValue] = {}
    for read in inside:
        for name, value in load_facts(read.facts).items():
            peaks[name] = max(Decimal(value), Decimal(peaks.get(name, 0)))
    facts = {**load_facts(state.facts), **peaks}
    for name, fact in tariff.facts.items():
        if fact.source == "history":
            window = calendar.start_of(add_months(read_from, -fact.months)), calendar.start_of(read_from)
            earlier = (r for r in site.reads if r.facts and r.end_at > window[0] and r.start_at < window[1])
            values = [value for read in earlier for value in _measured(tariff, fact.highest, read)]
            if values:
                facts[name] = max(*values, Decimal(facts.get(name, 0)))
    usage = sum((share(calendar, read, start_at, end_at) for read in inside), Decimal(0)) if inside else None
    estimated = any(read.estimated or read.start_at < start_at or read.end_at > end_at for read in inside)
    return Period(retailer_id, start, end, state.rate, usage, estimated, facts)


def _measured(tariff: Tariff, quantity: str, read: Row) -> list[Decimal]:
    try:
        return [measure(tariff, quantity, load_facts(read.facts)).value]
    except MissingFact:
        return []
