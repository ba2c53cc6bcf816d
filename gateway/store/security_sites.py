"""What the security check needs to know of each site, in one pass."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date
from typing import Any, NamedTuple

import sqlalchemy as sa

from gateway.store import bulk
from gateway.store.database import Connection
from gateway.store.tables.billing import bills, invoices, one_time_charges
from gateway.store.tables.market import service, site_states, sites
from gateway.store.tables.meter import reads

# Usage is summed as whole numbers, since SQLite has no decimals.
USAGE_SCALE = 10**6
_DAY = 86_400
_RECENT, _LONGEST_READ = 28 * _DAY, 190 * _DAY
PAGE = 5000


class Scope(NamedTuple):
    """What was known on `day`, which ends at `end_at`. `windows` are the instants whose reads are wanted."""

    day: date
    end_at: int
    windows: Sequence[tuple[int, int]]


def spells(
    db: Connection,
    scope: Scope,
    retailer_ids: Collection[str] | None,
    site_ids: Collection[str] | None = None,
) -> Iterator[Sequence[tuple[Any, ...]]]:
    """Pages of each retailer's spells at each site, as the driver gives them. Read days with `sites.as_day`.

    Site, retailer, request, first day, the next spell's first day; rate, whether energized, facts; the end
    of the last invoiced bill, and without one the day of import and the first read's start; then the
    latest reads and those of each window, each as "usage seconds start end" or None.
    """
    query, last = _spells(db, scope), ""
    if retailer_ids is not None:
        query = query.where(service.c.retailer_id.in_(retailer_ids))
    if site_ids is not None:
        yield _fetch(db, query.where(bulk.among(db, service.c.site_id, site_ids)))
        return
    while True:
        following = sa.select(sites.c.id).where(sites.c.id > last).order_by(sites.c.id)
        stop = db.scalar(following.offset(PAGE - 1).limit(1))
        # Both tables get the bounds, since PostgreSQL does not carry a range across a join.
        keys = service.c.site_id, site_states.c.site_id
        bounds = [key > last for key in keys] + [key <= stop for key in keys if stop]
        yield _fetch(db, query.where(*bounds))
        if not stop:
            return
        last = stop


def uninvoiced_fees(db: Connection, day: date) -> dict[str, int]:
    """One-time charges, in cents, by retailer."""
    c = one_time_charges.c
    waiting = sa.or_(c.invoice_number.is_(None), c.invoice_number > _last_invoice(db, day))
    query = sa.select(c.retailer_id, sa.func.sum(c.amount)).where(c.day <= day, waiting)
    return {row[0]: int(row[1]) for row in db.execute(query.group_by(c.retailer_id))}


def business_functions(db: Connection, retailer_id: str) -> list[str]:
    """The codes that a retailer's enrolments have carried."""
    code = service.c.business_function
    query = sa.select(code).where(service.c.retailer_id == retailer_id, code != "")
    return sorted(db.scalars(query.distinct()))


def _fetch(db: Connection, query: Any) -> Sequence[tuple[Any, ...]]:
    with db.execute(query) as result:
        rows: Sequence[tuple[Any, ...]] = result.cursor.fetchall()
        return rows


def _last_invoice(db: Connection, day: date) -> int:
    return db.scalar(sa.select(sa.func.max(invoices.c.number)).where(invoices.c.issued_on <= day)) or 0


def _spells(db: Connection, scope: Scope) -> Any:
    site, later, state, other = service.c.site_id, service.alias(), site_states.alias(), reads.alias()

    def one(column: Any, *tests: Any, order: Any = None) -> Any:
        query = sa.select(column).where(*tests).correlate(service)
        return (query if order is None else query.order_by(order).limit(1)).scalar_subquery()

    def summed(*tests: Any) -> Any:
        scaled = sa.cast(sa.func.round(sa.cast(reads.c.usage, sa.Numeric) * USAGE_SCALE), sa.BigInteger)
        parts = (
            sa.func.sum(scaled),
            sa.func.sum(reads.c.end_at - reads.c.start_at),
            sa.func.min(reads.c.start_at),
            sa.func.max(reads.c.end_at),
        )
        usage, seconds, start, end = (sa.cast(part, sa.Text) for part in parts)
        live = reads.c.site_id == site, reads.c.cancelled_by_import.is_(None)
        return one(usage + " " + seconds + " " + start + " " + end, *live, *tests)

    live = other.c.site_id == site, other.c.cancelled_by_import.is_(None)
    latest = one(other.c.end_at, *live, other.c.end_at <= scope.end_at, order=other.c.end_at.desc())
    mine = state.c.site_id == site
    in_force = sa.func.coalesce(
        one(state.c.start, mine, state.c.start <= scope.day, order=state.c.start.desc()),
        one(state.c.start, mine, order=state.c.start),
    )
    invoiced = bills.c.site_id == site, bills.c.invoice_number + 0 <= _last_invoice(db, scope.day)
    billed_to = one(bills.c.end, *invoiced, order=bills.c.end.desc())
    never_billed = ~sa.exists().where(*invoiced).correlate(service)
    return sa.select(
        *service.c["site_id", "retailer_id", "request_id", "start"],
        one(later.c.start, later.c.site_id == site, later.c.start > service.c.start, order=later.c.start),
        *site_states.c["rate", "energized", "facts"],
        billed_to,
        sa.case((never_billed, one(sites.c.added_on, sites.c.id == site))),
        sa.case((never_billed, one(other.c.start_at, *live, order=other.c.end_at))),
        summed(reads.c.end_at > latest - _RECENT, reads.c.end_at <= scope.end_at),
        *(
            summed(reads.c.end_at > start, reads.c.end_at < end + _LONGEST_READ, reads.c.start_at < end)
            for start, end in scope.windows
        ),
    ).join_from(service, site_states, (site_states.c.site_id == site) & (site_states.c.start == in_force))
