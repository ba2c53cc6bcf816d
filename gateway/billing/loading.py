"""Loads all that a page of sites' bills are worked out from, in a few queries."""

from collections.abc import Callable, Collection, Mapping, Sequence
from datetime import date
from typing import NamedTuple, TypeVar

from gateway.billing.basis import whole_of
from gateway.billing.periods import Site
from gateway.instance.market_time import MarketCalendar
from gateway.sites.timeline import timelines
from gateway.store import bill_lines, bills, reads, unbilled
from gateway.store.bill_lines import BillLine
from gateway.store.bills import StoredBill
from gateway.store.database import Connection
from gateway.store.unbilled import Queued
from gateway.tariffs import prices
from gateway.tariffs.facts import load_facts
from rating.periods import add_months
from rating.prices import Supplied

T = TypeVar("T")


class Page(NamedTuple):
    """`lines` are those of the sites' standing bills, by bill ID."""

    sites: list[Site]
    lines: Mapping[int, Sequence[BillLine]]
    prices: Supplied


def load_page(
    db: Connection, calendar: MarketCalendar, queued: Sequence[Queued], months_of_reads: Mapping[str, int]
) -> Page:
    """`months_of_reads` says how far back each rate with a ratchet looks."""
    firsts = {row.site_id: calendar.day_of(row.from_at) for row in queued}
    histories = timelines(db, firsts)
    billed = _standing_bills(db, firsts)
    for site_id, own in billed.items():
        firsts[site_id] = min(firsts[site_id], own[0].start)
    reads_from = dict(firsts)
    for site_id, timeline in histories.items():
        if months := max([months_of_reads.get(state.rate, 0) for state in timeline.states]):
            reads_from[site_id] = add_months(firsts[site_id], -months)
    held = _by_day(reads_from, lambda ids, day: reads.overlapping(db, ids, calendar.start_of(day) - 1))
    released = unbilled.releases(db, firsts)
    sites = [
        Site(
            queued=row,
            first=firsts[row.site_id],
            timeline=histories[row.site_id],
            reads=held.get(row.site_id, ()),
            billed=billed.get(row.site_id, ()),
            released=released.get(row.site_id, date.min),
        )
        for row in queued
    ]
    lines = bill_lines.of_bills(db, [bill.id for own in billed.values() for bill in own])
    return Page(sites, lines, prices.supplied(db))


def _standing_bills(db: Connection, firsts: Mapping[str, date]) -> dict[str, list[StoredBill]]:
    """The parts of one read or month share its peak and its price, so they are looked at together."""
    billed = _by_day(firsts, lambda ids, day: bills.periods(db, ids, day))
    wider = {}
    for site_id, (earliest, *_) in billed.items():
        whole = whole_of(load_facts(earliest.facts))
        if whole and whole.start < earliest.start:
            wider[site_id] = whole.start
    return billed | _by_day(wider, lambda ids, day: bills.periods(db, ids, day))


def _by_day(days: Mapping[str, date], query: Callable[[Collection[str], date], dict[str, T]]) -> dict[str, T]:
    """One query for all the sites that share a day."""
    sharing: dict[date, list[str]] = {}
    for site_id, day in days.items():
        sharing.setdefault(day, []).append(site_id)
    found: dict[str, T] = {}
    for day, site_ids in sharing.items():
        found |= query(site_ids, day)
    return found
