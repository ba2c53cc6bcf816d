"""What a contract's sites took each day. A site counts only while the contract's retailer serves it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple

from gateway.gas.direct_purchase.contracts import Contract
from gateway.gas.quantities import each_day
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.meter.coverage import gaps, unread_meters
from gateway.meter.shares import Shares
from gateway.progress import batched
from gateway.sites.timeline import Timeline, timelines
from gateway.store import meters, reads
from gateway.store.database import Connection
from gateway.store.meters import Meter
from gateway.store.reads import Read


class Span(NamedTuple):
    start: date
    end: date


class Withdrawals(NamedTuple):
    """Known up to `end`, excluded; `lacking` says why no further. `shared` days are parts of longer reads."""

    daily: dict[date, Decimal]
    shared: set[date]
    end: date
    lacking: str


class _Alike(NamedTuple):
    """Reads that are shared among the same days are added up first. A site with idle days is alone."""

    start_at: int
    end_at: int
    served: Span
    site_id: str


@dataclass(slots=True)
class _Pool:
    shares: Shares
    usage: Decimal = Decimal(0)


def served_spans(timeline: Timeline, contract: Contract, end: date) -> list[Span]:
    """Each spell of the contract's retailer at a site, from the contract's start up to `end`."""
    spans = []
    for service, group in groupby(timeline.stretches(contract.start, end), lambda stretch: stretch.service):
        if service.retailer_id == contract.retailer_id:
            stretches = list(group)
            spans.append(Span(stretches[0].start, stretches[-1].end))
    return spans


def withdrawals(instance: Instance, db: Connection, contract: Contract, end: date) -> Withdrawals:
    calendar = instance.calendar
    known = end
    lacking = ""
    pools: dict[_Alike, _Pool] = {}
    for page in batched(contract.sites, 1_000):
        listed = timelines(db, page)
        fitted = meters.of_sites(db, page)
        found = reads.overlapping(db, page, calendar.start_of(contract.start), calendar.start_of(end))
        for site_id in page:
            shares = Shares(calendar, instance.tariff, listed[site_id])
            held = found.get(site_id, [])
            for span in served_spans(listed[site_id], contract, end):
                _add_to_pools(pools, shares, held, span)
                unread = _first_unread(shares, held, fitted.get(site_id, []), span)
                if unread < known:
                    known = unread
                    lacking = f"site {site_id} has no read for {unread}"
    daily = dict.fromkeys(each_day(contract.start, end), Decimal(0))
    shared = set()
    for alike, pool in pools.items():
        pooled = Read("", alike.start_at, alike.end_at, str(pool.usage), False, "")
        begins = calendar.day_of(alike.start_at)
        ends = calendar.day_of(alike.end_at - 1)
        for day in each_day(max(alike.served.start, begins), min(alike.served.end, ends + DAY)):
            daily[day] += pool.shares.share(pooled, calendar.start_of(day), calendar.start_of(day + DAY))
            if begins != ends:
                shared.add(day)
    return Withdrawals(daily, shared, known, lacking)


def _add_to_pools(pools: dict[_Alike, _Pool], shares: Shares, held: Sequence[Read], served: Span) -> None:
    start_at, end_at = map(shares.calendar.start_of, served)
    for read in held:
        if read.end_at > start_at and read.start_at < end_at:
            period = read.start_at, read.end_at
            always_in_use = shares.seconds_in_use(*period) == shares.seconds(*period)
            alike = _Alike(*period, served, "" if always_in_use else read.site_id)
            pools.setdefault(alike, _Pool(shares)).usage += Decimal(read.usage)


def _first_unread(shares: Shares, held: Sequence[Read], fitted: Sequence[Meter], served: Span) -> date:
    """The first day in use for which the site, or one of its meters, has no read."""
    calendar = shares.calendar
    start_at, end_at = map(calendar.start_of, served)
    unread = list(gaps(held, start_at, end_at))
    unread += [(gap.start_at, gap.end_at) for gap in unread_meters(shares, held, fitted, start_at, end_at)]
    days = (day for a, b in unread for day in each_day(calendar.day_of(a), calendar.day_of(b - 1) + DAY))
    return min((day for day in days if shares.days_in_use(day, day + DAY)), default=date.max)
