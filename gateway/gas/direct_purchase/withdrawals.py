"""What a contract's sites took each day. A site counts only while the contract's retailer serves it."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from gateway.gas.books import each_day
from gateway.gas.direct_purchase.contracts import Contract
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.meter.shares import share
from gateway.progress import batched
from gateway.store import reads, sites
from gateway.store.database import Connection, Row

Span = tuple[date, date]


class Withdrawals(NamedTuple):
    """Known up to `end`, excluded; `lacking` says why no further. `shared` days are parts of longer reads."""

    daily: dict[date, Decimal]
    shared: set[date]
    end: date
    lacking: str


class _Pooled(NamedTuple):
    start_at: int
    end_at: int
    usage: Decimal


def served_spans(history: Sequence[Row], retailer_id: str, start: date, end: date) -> list[Span]:
    ends = [*(row.start for row in history[1:]), date.max]
    ours = (
        (row.start, stop) for row, stop in zip(history, ends, strict=True) if row.retailer_id == retailer_id
    )
    return [(max(first, start), min(stop, end)) for first, stop in ours if first < end and stop > start]


def withdrawals(instance: Instance, db: Connection, contract: Contract, end: date) -> Withdrawals:
    calendar, known, lacking = instance.calendar, end, ""
    # Sites read on the same days are added up before they are shared among those days.
    pools: dict[tuple[int, int, date, date], Decimal] = defaultdict(Decimal)
    for page in batched(contract.sites, 1_000):
        service, states = sites.service_of(db, page), sites.states_of(db, page)
        found = reads.overlapping(db, page, calendar.start_of(contract.start), calendar.start_of(end))
        for site_id in page:
            for first, stop in served_spans(service[site_id], contract.retailer_id, contract.start, end):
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
                unread = next((day for day in days if _energized(states[site_id], day)), known)
                if unread < known:
                    known, lacking = unread, f"site {site_id} has no read for {unread}"
    daily, shared = dict.fromkeys(each_day(contract.start, end), Decimal(0)), set()
    for (start_at, end_at, first, stop), usage in pools.items():
        begins, ends = calendar.day_of(start_at), calendar.day_of(end_at - 1)
        for day in each_day(max(first, begins), min(stop, ends + DAY)):
            pooled = _Pooled(start_at, end_at, usage)
            daily[day] += share(calendar, pooled, calendar.start_of(day), calendar.start_of(day + DAY))
            if begins != ends:
                shared.add(day)
    return Withdrawals(daily, shared, known, lacking)


def _energized(states: Sequence[Row], day: date) -> bool:
    state = sites.in_force(states, day)
    return state is None or bool(state.energized)
