"""Pages and sums of files and transactions, for people to look through."""

from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import Any

import sqlalchemy as sa

from gateway.store.database import Connection, Row
from gateway.store.journal import FAILED, UNREADABLE, WAITING
from gateway.store.mailbox import DOWNLOAD
from gateway.store.tables.exchange import blobs, journal, mailbox, refusals, requests
from gateway.store.tables.market import retailers, sites
from gateway.store.tables.retention import pruned_blobs
from gateway.store.tables.transport import as2_messages, deliveries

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
_sent = sa.select(mailbox, blobs.c.size, blobs.c.sha256).join(blobs).where(mailbox.c.name.is_not(None))


def received(db: Connection, limit: int, *, state: str = "", **filters: Any) -> Sequence[Row]:
    """The latest first."""
    tests = _filtered(journal, journal.c.arrival, journal.c.received_at, **filters)
    query = journal.select().where(*tests, RECEIVED_STATES.get(state, sa.true()))
    return db.execute(query.order_by(journal.c.arrival.desc()).limit(limit)).all()


def sent(db: Connection, limit: int, *, state: str = "", **filters: Any) -> Sequence[Row]:
    """The latest first, without receipts."""
    tests = _filtered(mailbox, mailbox.c.id, mailbox.c.published_at, **filters)
    query = _sent.where(*tests, SENT_STATES.get(state, sa.true()), mailbox.c.folder == DOWNLOAD)
    return db.execute(query.order_by(mailbox.c.id.desc()).limit(limit)).all()


def _filtered(
    table: sa.Table,
    key: Any,
    at: Any,
    *,
    name: str = "",
    retailer_id: str = "",
    kind: str = "",
    before: int | None = None,
    since: int | None = None,
    until: int | None = None,
) -> list[Any]:
    return [
        *([table.c.name.icontains(name, autoescape=True)] if name else []),
        *([table.c.retailer_id == retailer_id] if retailer_id else []),
        *([table.c.kind == kind] if kind else []),
        *([key < before] if before else []),
        *([at >= since] if since is not None else []),
        *([at < until] if until is not None else []),
    ]


def sent_file(db: Connection, file_id: int) -> Row:
    return db.execute(_sent.where(mailbox.c.id == file_id)).first()


def sent_from(db: Connection, sources: Collection[str]) -> Sequence[Row]:
    return db.execute(_sent.where(mailbox.c.source.in_(sources)).order_by(mailbox.c.id)).all()


def delivery_of(db: Connection, file_id: int) -> Row:
    return db.execute(deliveries.select().where(deliveries.c.mailbox_id == file_id)).first()


def as2_records(db: Connection, **equal: object) -> Sequence[Row]:
    return db.execute(as2_messages.select().filter_by(**equal).order_by(as2_messages.c.id)).all()


def pruned(db: Connection, blob_id: int) -> Row:
    return db.execute(pruned_blobs.select().where(pruned_blobs.c.blob_id == blob_id)).first()


def refusals_from(db: Connection, arrival: int, line: int, limit: int) -> Sequence[Row]:
    query = refusals.select().where(refusals.c.arrival == arrival, refusals.c.line >= line)
    return db.execute(query.order_by(refusals.c.line).limit(limit)).all()


def refusal_reasons(db: Connection, arrival: int) -> Sequence[Row]:
    """Each `reason` with its count of `lines`, the commonest first."""
    query = sa.select(refusals.c.reason, sa.func.count().label("lines")).where(refusals.c.arrival == arrival)
    return db.execute(query.group_by(refusals.c.reason).order_by(sa.desc("lines"), refusals.c.reason)).all()


def transactions(db: Connection, ids: Collection[str]) -> Sequence[Row]:
    return _requests(db, requests.c.retailer_id.in_(_anyone), requests.c.transaction_id.in_(ids))


def transactions_of_site(db: Connection, site_id: str, limit: int) -> Sequence[Row]:
    return _requests(db, requests.c.site_id == site_id, limit=limit)


def _requests(db: Connection, *tests: Any, limit: int | None = None) -> Sequence[Row]:
    columns = requests.c["retailer_id", "transaction_id", "arrival", "line", "kind", "site_id", "reason"]
    query = sa.select(*columns, journal.c.received_at).join_from(
        requests, journal, requests.c.arrival == journal.c.arrival
    )
    latest = requests.c.arrival.desc(), requests.c.line.desc()
    return db.execute(query.where(*tests).order_by(*latest).limit(limit)).all()


def sites_beginning(db: Connection, digits: str, limit: int) -> list[str]:
    query = sa.select(sites.c.id).where(sites.c.id.between(digits, digits + "9" * 40))
    return list(db.scalars(query.order_by(sites.c.id).limit(limit)))


def sites_at(db: Connection, address: str, limit: int) -> Sequence[Row]:
    query = sa.select(sites.c.id, sites.c.address).where(sites.c.address.icontains(address, autoescape=True))
    return db.execute(query.order_by(sites.c.id).limit(limit)).all()


def traffic(db: Connection, area: str, bounds: Sequence[int]) -> list[tuple[int, int, int]]:
    """Files, records accepted and records refused, between each instant and the next."""
    sums = (sa.func.coalesce(sa.func.sum(column), 0) for column in journal.c["accepted", "refused"])
    at = journal.c.received_at
    query = sa.select(sa.func.count(), *sums).where(
        journal.c.retailer_id.in_(_anyone),
        journal.c.area == area,
        at >= sa.bindparam("start"),
        at < sa.bindparam("end"),
    )
    rows = (db.execute(query, {"start": start, "end": end}).one() for start, end in pairwise(bounds))
    return [(int(files), int(accepted), int(refused)) for files, accepted, refused in rows]


def last_heard(db: Connection) -> dict[str, int | None]:
    latest = sa.select(sa.func.max(journal.c.received_at)).where(journal.c.retailer_id == retailers.c.id)
    return {row[0]: row[1] for row in db.execute(sa.select(retailers.c.id, latest.scalar_subquery()))}


def backlog(db: Connection) -> Row:
    """How many `files` wait, and when the `oldest` came."""
    query = sa.select(sa.func.count().label("files"), sa.func.min(journal.c.received_at).label("oldest"))
    return db.execute(query.where(journal.c.state == WAITING)).one()
