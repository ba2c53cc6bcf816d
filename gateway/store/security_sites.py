"""What the security check needs to know of each site, a page of sites at a time."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date
from operator import attrgetter
from typing import NamedTuple, TypeVar

import sqlalchemy as sa

from gateway.store import bulk, rows
from gateway.store.database import Connection
from gateway.store.reads import Read, is_live
from gateway.store.tables.billing import bills, draft_invoices, invoices, one_time_charges
from gateway.store.tables.market import service, site_states, sites
from gateway.store.tables.meter import reads

# Usage is summed as whole numbers, since SQLite has no decimals.
USAGE_SCALE = 10**6
_DAY = 86_400
_RECENT, _LONGEST_READ = 28 * _DAY, 190 * _DAY
PAGE = 5000

T = TypeVar("T")


class Spell(NamedTuple):
    """A retailer's time at a site, up to the `end` on which the next begins, with the site's state on a day.

    `billed_to` is the end of its last invoiced bill. Without one, it has `added_on` and `first_read_at`.
    """

    site_id: str
    retailer_id: str
    request_id: str
    start: date
    end: date | None
    rate: str
    energized: bool
    facts: str
    billed_to: date | None
    added_on: date | None
    first_read_at: int | None


class Usage(NamedTuple):
    """Some of a site's reads added up: their usage times `USAGE_SCALE`, their length, and what they span."""

    site_id: str
    scaled: int
    seconds: int
    start_at: int
    end_at: int


class Issued(NamedTuple):
    """The invoices in the ledger: those numbered up to `last`, `but` for some."""

    last: int
    but: list[int]


def spells(
    db: Connection, day: date, retailer_ids: Collection[str] | None, site_ids: Collection[str] | None = None
) -> Iterator[list[Spell]]:
    """In pages, as known on `day`. Given `site_ids`, there is one page."""
    query = _spells(db, day)
    last = ""
    if retailer_ids is not None:
        query = query.where(service.c.retailer_id.in_(retailer_ids))
    if site_ids is not None:
        yield rows.every(db, Spell, query.where(bulk.among(db, service.c.site_id, site_ids)))
        return
    while True:
        following = sa.select(sites.c.id).where(sites.c.id > last).order_by(sites.c.id)
        stop = db.scalar(following.offset(PAGE - 1).limit(1))
        # Both tables get the bounds, since PostgreSQL does not carry a range across a join.
        keys = service.c.site_id, site_states.c.site_id
        bounds = [key > last for key in keys] + [key <= stop for key in keys if stop]
        yield rows.every(db, Spell, query.where(*bounds))
        if not stop:
            return
        last = stop


def latest_usage(db: Connection, site_ids: Collection[str], known_at: int) -> dict[str, Usage]:
    """Each site's last read by then, with those that ended in the four weeks before it."""
    other = reads.alias()
    live = other.c.site_id == sites.c.id, is_live(other)
    latest = _first(other.c.end_at, other.c.end_at.desc(), *live, other.c.end_at <= known_at)
    return _usage(db, site_ids, reads.c.end_at > latest - _RECENT, reads.c.end_at <= known_at)


def usage_between(db: Connection, site_ids: Collection[str], start_at: int, end_at: int) -> dict[str, Usage]:
    """The whole of each read that overlaps the period.

    Where a site has intervals as the period ends, its later days are not searched for a long read.
    """
    other = reads.alias()
    reach = sa.case((other.c.intervals != "", other.c.end_at), else_=end_at + _LONGEST_READ)
    later = other.c.site_id == sites.c.id, is_live(other), other.c.end_at >= end_at
    until = sa.func.coalesce(_first(reach, other.c.end_at, *later), end_at)
    ends_near = reads.c.end_at > start_at, reads.c.end_at <= until
    return _usage(db, site_ids, *ends_near, reads.c.start_at < end_at)


def with_peaks(db: Connection, spans: Collection[Usage]) -> list[Read]:
    """The reads behind these sums that state a peak, and perhaps others of the same sites."""
    if not spans:
        return []
    query = rows.select(Read, reads).where(
        bulk.among(db, reads.c.site_id, [span.site_id for span in spans]),
        reads.c.end_at > min(span.start_at for span in spans),
        reads.c.end_at <= max(span.end_at for span in spans),
        reads.c.facts != "",
        is_live(),
    )
    return rows.every(db, Read, query)


def uninvoiced_fees(db: Connection, day: date) -> dict[str, int]:
    """One-time charges, in cents, by retailer."""
    c = one_time_charges.c
    waiting = sa.or_(c.invoice_number.is_(None), ~_on_invoice(db, day, c.invoice_number))
    query = sa.select(c.retailer_id, sa.func.sum(c.amount)).where(c.day <= day, waiting)
    return {retailer_id: int(cents) for retailer_id, cents in db.execute(query.group_by(c.retailer_id))}


def business_functions(db: Connection, retailer_id: str) -> list[str]:
    """The codes that a retailer's enrolments have carried."""
    code = service.c.business_function
    query = sa.select(code).where(service.c.retailer_id == retailer_id, code != "")
    return sorted(db.scalars(query.distinct()))


def issued_by(db: Connection, day: date) -> Issued:
    """An invoice is numbered when its draft is begun, and runs that overlap issue theirs out of order."""
    last = db.scalar(sa.select(sa.func.max(invoices.c.number)).where(invoices.c.issued_on <= day)) or 0
    drafts = sa.select(draft_invoices.c.number).where(draft_invoices.c.number < last)
    later = sa.select(invoices.c.number).where(invoices.c.number < last, invoices.c.issued_on > day)
    return Issued(last, sorted(db.scalars(sa.union(drafts, later))))


def retired_since(db: Connection) -> dict[str, date]:
    """The day from which each site that is now retired has been so."""
    state, later = site_states.c, site_states.alias().c
    revived = sa.exists().where(later.site_id == state.site_id, later.start > state.start, ~later.retired)
    query = sa.select(state.site_id, sa.func.min(state.start)).where(state.retired, ~revived)
    return dict(db.execute(query.group_by(state.site_id)).all())


def _on_invoice(db: Connection, day: date, number: sa.ColumnElement[int]) -> sa.ColumnElement[bool]:
    issued = issued_by(db, day)
    # The sum keeps SQLite from choosing the index of invoice numbers over that of sites.
    return sa.and_(number + 0 <= issued.last, *(number != each for each in issued.but))


def _first(
    column: sa.ColumnElement[T], order: sa.ColumnElement[T], *tests: sa.ColumnElement[bool]
) -> sa.ScalarSelect[T]:
    query = sa.select(column).where(*tests).correlate(service, sites)
    return query.order_by(order).limit(1).scalar_subquery()


def _usage(db: Connection, site_ids: Collection[str], *tests: sa.ColumnElement[bool]) -> dict[str, Usage]:
    scaled = sa.cast(sa.func.round(sa.cast(reads.c.usage, sa.Numeric) * USAGE_SCALE), sa.BigInteger)
    query = rows.select(
        Usage,
        site_id=sites.c.id,
        scaled=sa.cast(sa.func.sum(scaled), sa.BigInteger),
        seconds=sa.cast(sa.func.sum(reads.c.end_at - reads.c.start_at), sa.BigInteger),
        start_at=sa.func.min(reads.c.start_at),
        end_at=sa.func.max(reads.c.end_at),
    ).join_from(sites, reads, reads.c.site_id == sites.c.id)
    query = query.where(bulk.among(db, sites.c.id, site_ids), is_live(), *tests)
    by_meter = rows.every(db, Usage, query.group_by(sites.c.id, reads.c.meter))
    return {site_id: _of_all(own) for site_id, own in rows.grouped(by_meter, attrgetter("site_id")).items()}


def _of_all(meters: Sequence[Usage]) -> Usage:
    """Meters that followed one another are averaged over their days, and those side by side add."""
    if len(meters) == 1:
        return meters[0]
    places: list[Usage] = []
    for meter in sorted(meters, key=attrgetter("start_at")):
        if before := next((place for place in places if place.end_at <= meter.start_at + _DAY), None):
            scaled = before.scaled + meter.scaled
            seconds = before.seconds + meter.seconds
            places[places.index(before)] = before._replace(
                scaled=scaled, seconds=seconds, end_at=meter.end_at
            )
        else:
            places.append(meter)
    longest = max(places, key=attrgetter("seconds"))
    return longest._replace(scaled=sum(place.scaled * longest.seconds // place.seconds for place in places))


def _spells(db: Connection, day: date) -> rows.Query:
    site = service.c.site_id
    later, state, listed = service.alias().c, site_states.alias().c, sites.alias().c
    in_force = sa.func.coalesce(
        _first(state.start, state.start.desc(), state.site_id == site, state.start <= day),
        _first(state.start, state.start, state.site_id == site),
    )
    invoiced = bills.c.site_id == site, _on_invoice(db, day, bills.c.invoice_number)
    never_billed = ~sa.exists().where(*invoiced).correlate(service)
    live = reads.c.site_id == site, is_live()
    return rows.select(
        Spell,
        service,
        site_states,
        end=_first(later.start, later.start, later.site_id == site, later.start > service.c.start),
        billed_to=_first(bills.c.end, bills.c.end.desc(), *invoiced),
        added_on=sa.case((never_billed, _first(listed.added_on, listed.id, listed.id == site))),
        first_read_at=sa.case((never_billed, _first(reads.c.start_at, reads.c.end_at, *live))),
    ).join_from(service, site_states, (site_states.c.site_id == site) & (site_states.c.start == in_force))
