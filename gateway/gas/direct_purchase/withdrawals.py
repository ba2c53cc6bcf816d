"""What a contract's sites took each day. A site counts only while the contract's retailer serves it."""

from collections import defaultdict
from datetime import date
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple

from gateway.gas.direct_purchase.contracts import Contract
from gateway.gas.quantities import each_day
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.meter.shares import share
from gateway.progress import batched
from gateway.sites.timeline import Timeline, timelines
from gateway.store import reads
from gateway.store.database import Connection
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


def served_spans(timeline: Timeline, contract: Contract, end: date) -> list[Span]:
    """Each spell of the contract's retailer at a site, from the contract's start up to `end`."""
    spans = []
    for service, group in groupby(timeline.stretches(contract.start, end), lambda stretch: stretch.service):
        if service.retailer_id == contract.retailer_id:
            stretches = list(group)
            spans.append(Span(stretches[0].start, stretches[-1].end))
    return spans


def withdrawals(instance: Instance, db: Connection, contract: Contract, end: date) -> Withdrawals:
    calendar, known, lacking = instance.calendar, end, ""
    # Sites read on the same days are added up before they are shared among those days.
    pools: dict[tuple[int, int, date, date], Decimal] = defaultdict(Decimal)
    for page in batched(contract.sites, 1_000):
        listed = timelines(db, page)
        found = reads.overlapping(db, page, calendar.start_of(contract.start), calendar.start_of(end))
        for site_id in page:
            for first, stop in served_spans(listed[site_id], contract, end):
                reached, stop_at = calendar.start_of(first), calendar.start_of(stop)
                gaps = []
                for read in found.get(site_id, ()):
                    if read.end_at > reached and read.start_at < stop_at:
                        gaps += [(reached, read.start_at)] if read.start_at > reached else []
                        pools[read.start_at, read.end_at, first, stop] += Decimal(read.usage)
                        reached = read.end_at
                gaps += [(reached, stop_at)] if reached < stop_at else []
                days = (
                    d for a, b in gaps for d in each_day(calendar.day_of(a), calendar.day_of(b - 1) + DAY)
                )
                unread = next((day for day in days if listed[site_id].state_on(day).energized), known)
                if unread < known:
                    known, lacking = unread, f"site {site_id} has no read for {unread}"
    daily, shared = dict.fromkeys(each_day(contract.start, end), Decimal(0)), set()
    for (start_at, end_at, first, stop), usage in pools.items():
        pooled = Read("", start_at, end_at, str(usage), False, "")
        begins, ends = calendar.day_of(start_at), calendar.day_of(end_at - 1)
        for day in each_day(max(first, begins), min(stop, ends + DAY)):
            daily[day] += share(calendar, pooled, calendar.start_of(day), calendar.start_of(day + DAY))
            if begins != ends:
                shared.add(day)
    return Withdrawals(daily, shared, known, lacking)
