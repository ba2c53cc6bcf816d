"""Queries of one retailer's rows. Only `gateway.own` may ask them."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date
from typing import Literal, NamedTuple

import sqlalchemy as sa

from gateway.store import bulk, rows
from gateway.store.bills import StoredBill
from gateway.store.database import Connection
from gateway.store.field_orders import OPEN, Order
from gateway.store.mailbox import File, published
from gateway.store.obligations import Obligation
from gateway.store.tables.billing import bills, invoices
from gateway.store.tables.exchange import journal, mailbox, requests
from gateway.store.tables.market import service, sites
from gateway.store.tables.site_life import de_enrolments, field_orders, obligations, undone_enrolments

# `held` is served now or from a later day. The other three are parts of it, or what is left.
Which = Literal["held", "coming", "leaving", "former", "ever"]
_LONGEST_DAY = 25 * 3600


class SiteCounts(NamedTuple):
    served: int
    coming: int


class Request(NamedTuple):
    """Release 0.1.0 kept no values."""

    transaction_id: str
    kind: str
    site_id: str
    arrival: int
    line: int
    reason: str
    received_at: int
    names_id: int | None
    request_values: str | None
    answer_values: str | None


class Position(NamedTuple):
    """A request's place in the order of arrival."""

    arrival: int
    line: int


class RequestFilters(NamedTuple):
    """`text` is a transaction ID or a site ID. `other_than` leaves out those answered with that reason."""

    area: str
    text: str = ""
    kind: str = ""
    other_than: str = ""
    arrival: int | None = None
    before: Position | None = None


class Departure(NamedTuple):
    request_id: str
    effective: date
    state: str


class DeadlineCounts(NamedTuple):
    owed: int
    missed: int


def site_ids(
    db: Connection, retailer_id: str, day: date, which: Which, text: str, after: str, limit: int
) -> list[str]:
    """`text` is part of a site's ID, its address or the retailer's account number."""
    s = service.c
    query = sa.select(s.site_id).where(s.retailer_id == retailer_id, s.site_id > after)
    if text:
        addressed = sa.select(sites.c.id).where(sites.c.address.icontains(text, autoescape=True))
        query = query.where(
            sa.or_(
                s.site_id.contains(text, autoescape=True),
                sa.and_(s.account_number != "", s.account_number.icontains(text, autoescape=True)),
                s.site_id.in_(addressed),
            )
        )
    query = query.where(_is(which, retailer_id, day)).distinct()
    return list(db.scalars(query.order_by(s.site_id).limit(limit)))


def _is(which: Which, retailer_id: str, day: date) -> sa.ColumnElement[bool]:
    other = service.alias()
    same_site = other.c.site_id == service.c.site_id
    match which:
        case "ever":
            return sa.true()
        case "held":
            return ~_replaced(day)
        case "coming":
            return service.c.start > day
        case "leaving":
            taken = sa.exists().where(same_site, other.c.start > day, other.c.retailer_id != retailer_id)
            return sa.and_(taken, service.c.start <= day, ~_replaced(day))
        case "former":
            back = sa.exists().where(
                same_site, other.c.start > service.c.start, other.c.retailer_id == retailer_id
            )
            return sa.and_(~back, _replaced(day))


def _replaced(day: date) -> sa.Exists:
    later = service.alias()
    since = later.c.site_id == service.c.site_id, later.c.start > service.c.start, later.c.start <= day
    return sa.exists().where(*since)


def site_counts(db: Connection, retailer_id: str, day: date) -> SiteCounts:
    query = rows.select(
        SiteCounts,
        served=sa.func.count().filter(service.c.start <= day),
        coming=sa.func.count().filter(service.c.start > day),
    )
    return rows.one(db, SiteCounts, query.where(service.c.retailer_id == retailer_id, ~_replaced(day)))


def latest_requests(db: Connection, retailer_id: str, wanted: RequestFilters, limit: int) -> list[Request]:
    r = requests.c
    query = rows.select(Request, requests, journal).where(
        r.arrival == journal.c.arrival,
        journal.c.retailer_id == retailer_id,
        r.kind == wanted.kind if wanted.kind else sa.true(),
        r.reason != wanted.other_than if wanted.other_than else sa.true(),
    )
    if wanted.text:
        if wanted.before:
            query = query.where(sa.tuple_(r.arrival, r.line) < tuple(wanted.before))
        named = sa.and_(r.retailer_id == retailer_id, r.transaction_id == wanted.text)
        query = query.where(sa.or_(named, r.site_id == wanted.text))
        return rows.every(db, Request, query.order_by(r.arrival.desc(), r.line.desc()).limit(limit))
    # A file at a time, so that no plan reads past another retailer's million requests to reach these.
    found: list[Request] = []
    for arrival in _arrivals(db, retailer_id, wanted):
        of_file = query.where(r.arrival == arrival).order_by(r.line.desc())
        if wanted.before and arrival == wanted.before.arrival:
            of_file = of_file.where(r.line < wanted.before.line)
        found += rows.every(db, Request, of_file.limit(limit - len(found)))
        if len(found) == limit:
            break
    return found


def _arrivals(db: Connection, retailer_id: str, wanted: RequestFilters) -> Sequence[int]:
    """The files that may hold such requests, the latest first."""
    j = journal.c
    query = sa.select(j.arrival).where(
        j.retailer_id == retailer_id,
        j.area == wanted.area,
        j.kind == wanted.kind if wanted.kind else sa.true(),
        j.refused > 0 if wanted.other_than else j.accepted + j.refused > 0,
        j.arrival == wanted.arrival if wanted.arrival else sa.true(),
        j.arrival <= wanted.before.arrival if wanted.before else sa.true(),
    )
    return db.scalars(query.order_by(j.arrival.desc())).all()


def request_at(db: Connection, retailer_id: str, at: Position) -> Request | None:
    r = requests.c
    query = rows.select(Request, requests, journal).where(r.arrival == journal.c.arrival)
    own = query.where(r.arrival == at.arrival, r.line == at.line, journal.c.retailer_id == retailer_id)
    return rows.first(db, Request, own)


def departures(db: Connection, retailer_id: str, sites_asked: Collection[str]) -> list[Departure]:
    """Its de-enrolments of these sites."""
    c = de_enrolments.c
    query = rows.select(Departure, de_enrolments).where(c.retailer_id == retailer_id)
    return rows.every(db, Departure, query.where(bulk.among(db, c.site_id, sites_asked)).order_by(c.id))


def sites_undone(db: Connection, retailer_id: str, sites_asked: Collection[str]) -> set[str]:
    """Those of them at which days were taken back from it."""
    c = undone_enrolments.c
    tests = c.retailer_id == retailer_id, bulk.among(db, c.site_id, sites_asked)
    return set(db.scalars(sa.select(c.site_id).where(*tests)))


def sent_files(
    db: Connection, retailer_id: str, folder: str, text: str, before: int | None, limit: int
) -> list[File]:
    """The latest first. `text` is part of the name."""
    query = published.where(
        mailbox.c.retailer_id == retailer_id,
        mailbox.c.folder == folder,
        mailbox.c.name.icontains(text, autoescape=True) if text else sa.true(),
        mailbox.c.id < before if before else sa.true(),
    )
    return rows.every(db, File, query.order_by(mailbox.c.id.desc()).limit(limit))


def orders(
    db: Connection, retailer_id: str, only_open: bool, site_id: str, before: int | None, limit: int
) -> list[Order]:
    """The latest first: its own, and others' work on a supply within a day of its time at the site."""
    c = field_orders.c
    later = service.alias()
    gone = sa.exists().where(
        later.c.site_id == service.c.site_id,
        later.c.start > service.c.start,
        sa.extract("epoch", later.c.start) + _LONGEST_DAY < c.worked_at,
    )
    served = sa.exists().where(
        service.c.site_id == c.site_id,
        service.c.retailer_id == retailer_id,
        sa.extract("epoch", service.c.start) - _LONGEST_DAY <= c.worked_at,
        ~gone.correlate(service, field_orders),
    )
    query = rows.select(Order, field_orders).where(
        sa.or_(c.retailer_id == retailer_id, sa.and_(c.effect != "", served)),
        c.state == OPEN if only_open else sa.true(),
        c.site_id == site_id if site_id else sa.true(),
        c.id < before if before else sa.true(),
    )
    return rows.every(db, Order, query.order_by(c.id.desc()).limit(limit))


def open_orders(db: Connection, retailer_id: str) -> int:
    tests = field_orders.c.state == OPEN, field_orders.c.retailer_id == retailer_id
    return db.scalar(sa.select(sa.func.count()).where(*tests)) or 0


def deadlines(
    db: Connection, retailer_id: str, closed: bool, subject: str, after: int | None, limit: int | None
) -> Iterator[Obligation]:
    """Open ones, the earliest due first; or closed ones, the latest first. `after` is one's number."""
    c = obligations.c
    query = rows.select(Obligation, obligations).where(
        c.retailer_id == retailer_id,
        c.closed_at.is_not(None) if closed else c.closed_at.is_(None),
        c.subject == subject if subject else sa.true(),
    )
    if closed:
        query = query.where(c.id < after if after else sa.true()).order_by(c.id.desc())
    else:
        query = query.where(_due_after(retailer_id, after) if after else sa.true()).order_by(c.due_at, c.id)
    return rows.streamed(db, Obligation, query.limit(limit))


def _due_after(retailer_id: str, number: int) -> sa.ColumnElement[bool]:
    last = obligations.alias().c
    due_at = (
        sa.select(last.due_at).where(last.id == number, last.retailer_id == retailer_id).scalar_subquery()
    )
    return sa.tuple_(obligations.c.due_at, obligations.c.id) > sa.tuple_(due_at, sa.literal(number))


def deadline_counts(db: Connection, retailer_id: str, owed_by: str, now: int) -> DeadlineCounts:
    c = obligations.c
    query = rows.select(DeadlineCounts, owed=sa.func.count(), missed=sa.func.count().filter(c.due_at < now))
    tests = c.closed_at.is_(None), c.retailer_id == retailer_id, c.owed_by == owed_by
    return rows.one(db, DeadlineCounts, query.where(*tests))


def bills_of_site(db: Connection, retailer_id: str, site_id: str, limit: int) -> list[StoredBill]:
    """The latest first, without those of an invoice that is still a draft."""
    issued = sa.exists().where(invoices.c.number == bills.c.invoice_number)
    query = rows.select(StoredBill, bills).where(
        bills.c.site_id == site_id, bills.c.retailer_id == retailer_id, issued
    )
    return rows.every(db, StoredBill, query.order_by(bills.c.end.desc(), bills.c.id.desc()).limit(limit))
