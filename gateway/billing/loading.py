"""Loads all that a page of sites' bills are worked out from, in a few queries."""

from collections.abc import Callable, Collection, Mapping, Sequence
from datetime import date
from typing import NamedTuple, TypeVar

from gateway.billing.basis import whole_of
from gateway.billing.periods import Site, billing_periods, look_back_to
from gateway.instance.market_time import MarketCalendar
from gateway.meter.shares import Shares
from gateway.sites.timeline import timelines
from gateway.store import bill_lines, bills, meters, reads, rulings
from gateway.store.bill_lines import BillLine
from gateway.store.bills import StoredBill
from gateway.store.database import Connection
from gateway.store.reads import Read
from gateway.store.sites import ALWAYS
from gateway.store.unbilled import Queued
from gateway.tariffs import prices
from gateway.tariffs.facts import load_facts
from rating.periods import add_months
from rating.prices import Supplied
from rating.tariff import Tariff

T = TypeVar("T")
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
) -> Page:
    """`months_of_reads` says how far back each rate with a ratchet looks."""
    firsts = {row.site_id: calendar.day_of(row.from_at) for row in queued}
    histories = timelines(db, firsts)
    months = {
        site_id: max([months_of_reads.get(state.rate, 0) for state in timeline.states])
        for site_id, timeline in histories.items()
    }
    since = _load_since(db, calendar, firsts, months)
    past = _by_day(since.firsts, lambda ids, day: bills.past(db, ids, add_months(day, -_MONTHS_OF_PAST), day))
    fitted = meters.of_sites(db, firsts)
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
    db: Connection, calendar: MarketCalendar, firsts: Mapping[str, date], months: Mapping[str, int]
) -> _Since:
    """The parts of a billing period share its peak and its blocks, so they are looked at together."""
    since = _Since({}, {}, {})
    steps = 0
    while firsts:
        reads_from = {site_id: add_months(day, -months[site_id]) for site_id, day in firsts.items()}
        since.firsts.update(firsts)
        since.billed.update(_by_day(firsts, lambda ids, day: bills.periods(db, ids, day)))
        since.reads.update(
            _by_day(reads_from, lambda ids, day: reads.overlapping(db, ids, calendar.start_of(day) - 1))
        )
        steps += 1
        earlier = {}
        for site_id, first in firsts.items():
            day = look_back_to(calendar, since.reads.get(site_id, ()), first)
            if billed := since.billed.get(site_id):
                day = min(day, (whole_of(load_facts(billed[0].facts)) or billed[0]).start)
            if day < first:
                earlier[site_id] = day if steps < _STEPS_BACK else min(day, ALWAYS)
        firsts = earlier
    return since


def _by_day(days: Mapping[str, date], query: Callable[[Collection[str], date], dict[str, T]]) -> dict[str, T]:
    """One query for all the sites that share a day."""
    sharing: dict[date, list[str]] = {}
    for site_id, day in days.items():
        sharing.setdefault(day, []).append(site_id)
    found: dict[str, T] = {}
    for day, site_ids in sharing.items():
        found |= query(site_ids, day)
    return found
