"""Pages and sums of files and transactions, for people to look through."""

from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import NamedTuple

import sqlalchemy as sa

from gateway.store import rows
from gateway.store.database import Connection
from gateway.store.journal import FAILED, UNREADABLE, WAITING, Entry, entries
from gateway.store.mailbox import DOWNLOAD, File, published
from gateway.store.requests import Refusal
from gateway.store.tables.exchange import journal, mailbox, refusals, requests
from gateway.store.tables.market import retailers, sites

RECEIVED_STATES = {
    "refused": journal.c.refused > 0,
    UNREADABLE: journal.c.state == UNREADABLE,
    FAILED: journal.c.state == FAILED,
    WAITING: journal.c.state == WAITING,
}
SENT_STATES = {
    "uncollected": mailbox.c.collected_at.is_(None),
    "collected": mailbox.c.collected_at.is_not(None),
}
# Naming every retailer lets an index that begins with the retailer serve a query about all of them.
_anyone = sa.select(retailers.c.id)


class Filters(NamedTuple):
    """`before` is the number of a file, and `since` and `until` are instants."""

    name: str = ""
    retailer_id: str = ""
    kind: str = ""
    state: str = ""
    before: int | None = None
    since: int | None = None
    until: int | None = None


class Reason(NamedTuple):
    reason: str
    lines: int


class Transaction(NamedTuple):
    retailer_id: str
    transaction_id: str
    kind: str
    site_id: str
    arrival: int
    line: int
    reason: str
    received_at: int


class Traffic(NamedTuple):
    files: int
    accepted: int
    refused: int


class Backlog(NamedTuple):
    """How many files wait, and when the oldest came."""

    files: int
    oldest: int | None


_transactions = (
    rows.select(Transaction, requests, journal)
    .join_from(requests, journal, requests.c.arrival == journal.c.arrival)
    .order_by(requests.c.arrival.desc(), requests.c.line.desc())
)


def received(db: Connection, limit: int, wanted: Filters) -> list[Entry]:
    """The latest first."""
    query = entries.where(RECEIVED_STATES.get(wanted.state, sa.true()))
    return rows.every(db, Entry, _filtered(query, journal, journal.c.received_at, wanted).limit(limit))


def sent(db: Connection, limit: int, wanted: Filters) -> list[File]:
    """The latest first, without receipts."""
    query = published.where(SENT_STATES.get(wanted.state, sa.true()), mailbox.c.folder == DOWNLOAD)
    return rows.every(db, File, _filtered(query, mailbox, mailbox.c.published_at, wanted).limit(limit))


def _filtered(query: rows.Query, table: sa.Table, at: sa.ColumnElement[int], wanted: Filters) -> rows.Query:
    [number] = table.primary_key
    return query.order_by(number.desc()).where(
        table.c.name.icontains(wanted.name, autoescape=True) if wanted.name else sa.true(),
        table.c.retailer_id == wanted.retailer_id if wanted.retailer_id else sa.true(),
        table.c.kind == wanted.kind if wanted.kind else sa.true(),
        number < wanted.before if wanted.before else sa.true(),
        at >= wanted.since if wanted.since is not None else sa.true(),
        at < wanted.until if wanted.until is not None else sa.true(),
    )


def sent_file(db: Connection, file_id: int) -> File | None:
    return rows.first(db, File, published.where(mailbox.c.id == file_id))


def sent_from(db: Connection, sources: Collection[str]) -> list[File]:
    return rows.every(db, File, published.where(mailbox.c.source.in_(sources)).order_by(mailbox.c.id))


def refusals_from(db: Connection, arrival: int, line: int, limit: int) -> list[Refusal]:
    query = rows.select(Refusal, refusals).where(refusals.c.arrival == arrival, refusals.c.line >= line)
    return rows.every(db, Refusal, query.order_by(refusals.c.line).limit(limit))


def refusal_reasons(db: Connection, arrival: int) -> list[Reason]:
    """The commonest first."""
    query = rows.select(Reason, refusals, lines=sa.func.count()).where(refusals.c.arrival == arrival)
    return rows.every(db, Reason, query.group_by(refusals.c.reason).order_by(sa.desc("lines"), "reason"))


def transactions(db: Connection, ids: Collection[str]) -> list[Transaction]:
    query = _transactions.where(requests.c.retailer_id.in_(_anyone), requests.c.transaction_id.in_(ids))
    return rows.every(db, Transaction, query)


def transactions_of_site(db: Connection, site_id: str, limit: int) -> list[Transaction]:
    return rows.every(db, Transaction, _transactions.where(requests.c.site_id == site_id).limit(limit))


def sites_beginning(db: Connection, digits: str, limit: int) -> list[str]:
    query = sa.select(sites.c.id).where(sites.c.id.between(digits, digits + "9" * 40))
    return list(db.scalars(query.order_by(sites.c.id).limit(limit)))


def sites_at(db: Connection, address: str, limit: int) -> dict[str, str]:
    """Each site whose address holds the text, with its address."""
    query = sa.select(sites.c.id, sites.c.address).where(sites.c.address.icontains(address, autoescape=True))
    return {row.id: row.address for row in db.execute(query.order_by(sites.c.id).limit(limit))}


def traffic(db: Connection, area: str, bounds: Sequence[int]) -> list[Traffic]:
    """Files, records accepted and records refused, between each instant and the next."""
    sums = (sa.func.coalesce(sa.func.sum(column), 0) for column in journal.c["accepted", "refused"])
    at = journal.c.received_at
    query = sa.select(sa.func.count(), *sums).where(
        journal.c.retailer_id.in_(_anyone),
        journal.c.area == area,
        at >= sa.bindparam("start"),
        at < sa.bindparam("end"),
    )
    spans = ({"start": start, "end": end} for start, end in pairwise(bounds))
    return [Traffic(*map(int, db.execute(query, span).one())) for span in spans]


def last_heard(db: Connection) -> dict[str, int | None]:
    latest = sa.select(sa.func.max(journal.c.received_at)).where(journal.c.retailer_id == retailers.c.id)
    return {row.id: row.at for row in db.execute(sa.select(retailers.c.id, latest.label("at")))}


def backlog(db: Connection) -> Backlog:
    query = rows.select(Backlog, files=sa.func.count(), oldest=sa.func.min(journal.c.received_at))
    return rows.one(db, Backlog, query.where(journal.c.state == WAITING))
