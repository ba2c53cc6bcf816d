"""Loads all that a page of sites' bills are worked out from, in a few queries."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import NamedTuple

from gateway.billing.basis import whole_of
from gateway.billing.periods import Site, billing_periods, look_back_over_exchange, look_back_to
from gateway.instance.market_time import MarketCalendar
from gateway.meter.shares import Shares
from gateway.sites.timeline import Timeline, timelines
from gateway.store import bill_lines, bills, meters, reads, rulings
from gateway.store.bill_lines import BillLine
from gateway.store.bills import StoredBill
from gateway.store.database import Connection
from gateway.store.meters import Meter
from gateway.store.reads import Read
from gateway.store.sites import ALWAYS
from gateway.store.unbilled import Queued
from gateway.tariffs import prices
from gateway.tariffs.facts import load_facts
from rating.periods import add_months
from rating.prices import Supplied
from rating.tariff import Tariff

# A site whose periods still run into each other after this many steps back is looked at from its beginning.
_STEPS_BACK = 6
_MONTHS_OF_PAST = 12


class Page(NamedTuple):
    """`lines` are those of the sites' standing bills, by bill ID."""

    sites: list[Site]
    lines: Mapping[int, Sequence[BillLine]]
    prices: Supplied


class _Since(NamedTuple):
    """A day that no bill or billing period runs across, with the bills and reads that follow it."""

    firsts: dict[str, date]
    billed: dict[str, list[StoredBill]]
    reads: dict[str, list[Read]]


def load_page(
    db: Connection,
    calendar: MarketCalendar,
    tariff: Tariff,
    queued: Sequence[Queued],
    months_of_reads: Mapping[str, int],
    end: date,
) -> Page:
    """`months_of_reads` says how far back each rate with a ratchet looks. `end` is the run's."""
    firsts = {row.site_id: calendar.day_of(row.from_at) for row in queued}
    histories = timelines(db, firsts)
    months = {
        site_id: max([months_of_reads.get(state.rate, 0) for state in timeline.states])
        for site_id, timeline in histories.items()
    }
    fitted = meters.of_sites(db, firsts)
    since = _load_since(db, calendar, firsts, months, histories, fitted)
    past = bills.past(db, firsts, add_months(end, -_MONTHS_OF_PAST))
    ruled = rulings.of_sites(db, firsts)
    released = rulings.released_usage(db, firsts)
    sites = []
    for row in queued:
        site_id = row.site_id
        shares = Shares(calendar, tariff, histories[site_id])
        held = since.reads.get(site_id, ())
        site = Site(
            queued=row,
            first=since.firsts[site_id],
            timeline=shares.timeline,
            shares=shares,
            reads=held,
            periods=billing_periods(shares, held, fitted.get(site_id, ())),
            billed=since.billed.get(site_id, ()),
            past=past.get(site_id, ()),
            rulings=ruled.get(site_id, ()),
            released=released.get(site_id, date.min),
        )
        sites.append(site)
    lines = bill_lines.of_bills(db, [bill.id for own in since.billed.values() for bill in own])
    return Page(sites, lines, prices.supplied(db))


def _load_since(
    db: Connection,
    calendar: MarketCalendar,
    firsts: Mapping[str, date],
    months: Mapping[str, int],
    histories: Mapping[str, Timeline],
    fitted: Mapping[str, Sequence[Meter]],
) -> _Since:
    """The parts of a billing period share its peak and its blocks, so they are looked at together."""
    since = _Since({}, {}, {})
    steps = 0
    while firsts:
        reads_from = {site_id: add_months(day, -months[site_id]) for site_id, day in firsts.items()}
        since.firsts.update(firsts)
        since.billed.update(_bills_after(db, firsts))
        since.reads.update(_reads_from(db, calendar, reads_from))
        steps += 1
        earlier = {}
        for site_id, first in firsts.items():
            day = look_back_to(calendar, since.reads.get(site_id, ()), first)
            day = min(day, look_back_over_exchange(histories[site_id], fitted.get(site_id, ()), first))
            if billed := since.billed.get(site_id):
                day = min(day, (whole_of(load_facts(billed[0].facts)) or billed[0]).start)
            if day < first:
                earlier[site_id] = day if steps < _STEPS_BACK else min(day, ALWAYS)
        firsts = earlier
    return since


def _bills_after(db: Connection, days: Mapping[str, date]) -> Iterator[tuple[str, list[StoredBill]]]:
    for earliest, site_ids in _by_month(days):
        for site_id, own in bills.periods(db, site_ids, earliest).items():
            yield site_id, [bill for bill in own if bill.end > days[site_id]]


def _reads_from(
    db: Connection, calendar: MarketCalendar, days: Mapping[str, date]
) -> Iterator[tuple[str, list[Read]]]:
    """With any that ends as the day begins."""
    for earliest, site_ids in _by_month(days):
        for site_id, own in reads.overlapping(db, site_ids, calendar.start_of(earliest) - 1).items():
            start_at = calendar.start_of(days[site_id])
            yield site_id, [read for read in own if read.end_at >= start_at]


def _by_month(days: Mapping[str, date]) -> Iterator[tuple[date, list[str]]]:
    """Sites that can share a query, with the earliest of their days. Spare rows cost less than a query."""
    months: dict[date, list[str]] = {}
    for site_id, day in days.items():
        months.setdefault(day.replace(day=1), []).append(site_id)
    for site_ids in months.values():
        yield min(days[site_id] for site_id in site_ids), site_ids
