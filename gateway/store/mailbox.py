"""Files for retailers."""

from typing import NamedTuple

import sqlalchemy as sa

from gateway.store import rows
from gateway.store.database import Connection
from gateway.store.tables.exchange import blobs, mailbox

DOWNLOAD, RECEIPTS = "download", "receipts"


class File(NamedTuple):
    """A published file. `sha256` is None once the bytes are pruned."""

    id: int
    retailer_id: str
    area: str
    folder: str
    kind: str
    source: str
    blob_id: int
    records: int
    name: str
    published_at: int
    collected_at: int | None
    size: int
    sha256: str | None
    layout: str | None = None


class Draft(NamedTuple):
    id: int
    retailer_id: str
    kind: str
    blob_id: int
    layout: str | None


class Uncollected(NamedTuple):
    """The `files` waiting in a retailer's /download, and when the `oldest` was sent."""

    retailer_id: str
    files: int
    oldest: int


published = rows.select(File, mailbox, blobs).join_from(mailbox, blobs).where(mailbox.c.name.is_not(None))
_waiting = (mailbox.c.name.is_not(None), mailbox.c.collected_at.is_(None))


def add_draft(
    db: Connection,
    retailer_id: str,
    area: str,
    folder: str,
    kind: str,
    source: str,
    blob_id: int,
    layout: str | None,
) -> int:
    statement = mailbox.insert().values(
        retailer_id=retailer_id,
        area=area,
        folder=folder,
        kind=kind,
        source=source,
        blob_id=blob_id,
        records=0,
        layout=layout,
    )
    return int(db.execute(statement.returning(mailbox.c.id)).scalar_one())


def count_records(db: Connection, file_id: int, more: int) -> None:
    db.execute(mailbox.update().where(mailbox.c.id == file_id).values(records=mailbox.c.records + more))


def publish(db: Connection, file_id: int, name: str, at: int) -> None:
    db.execute(mailbox.update().where(mailbox.c.id == file_id).values(name=name, published_at=at))


def replace_blob(db: Connection, file_id: int, blob_id: int, layout: str | None) -> None:
    db.execute(mailbox.update().where(mailbox.c.id == file_id).values(blob_id=blob_id, layout=layout))


def move_drafts(db: Connection, source: str, to: str) -> None:
    db.execute(mailbox.update().where(mailbox.c.source == source, mailbox.c.name.is_(None)).values(source=to))


def remove_draft(db: Connection, file_id: int) -> None:
    db.execute(mailbox.delete().where(mailbox.c.id == file_id, mailbox.c.name.is_(None)))


def named(db: Connection, retailer_id: str, area: str, name: str) -> File | None:
    """A download, collected or not, unless its bytes have been pruned."""
    wanted = {"retailer_id": retailer_id, "area": area, "folder": DOWNLOAD, "name": name}
    tests = (mailbox.c[column] == value for column, value in wanted.items())
    return rows.first(db, File, published.where(*tests, blobs.c.sha256.is_not(None)))


def from_source(db: Connection, source: str) -> list[File]:
    return rows.every(db, File, published.where(mailbox.c.source == source).order_by(mailbox.c.id))


def drafts_of(db: Connection, source: str) -> list[Draft]:
    query = rows.select(Draft, mailbox).where(mailbox.c.source == source, mailbox.c.name.is_(None))
    return rows.every(db, Draft, query.order_by(mailbox.c.id))


def waiting(db: Connection, retailer_id: str, area: str, folder: str, name: str | None = None) -> list[File]:
    query = published.where(
        *_waiting, mailbox.c.retailer_id == retailer_id, mailbox.c.area == area, mailbox.c.folder == folder
    ).order_by(mailbox.c.id)
    return rows.every(db, File, query if name is None else query.where(mailbox.c.name == name))


def mark_collected(db: Connection, file_id: int, at: int) -> None:
    db.execute(mailbox.update().where(mailbox.c.id == file_id, *_waiting).values(collected_at=at))


def uncollected(db: Connection) -> list[Uncollected]:
    query = rows.select(
        Uncollected, mailbox, files=sa.func.count(), oldest=sa.func.min(mailbox.c.published_at)
    )
    query = query.where(*_waiting, mailbox.c.folder == DOWNLOAD).group_by(mailbox.c.retailer_id)
    return rows.every(db, Uncollected, query)


def sources_of(db: Connection, folder: str) -> set[str]:
    query = sa.select(mailbox.c.source).where(mailbox.c.folder == folder, mailbox.c.name.is_not(None))
    return set(db.scalars(query))


def draft_sources(db: Connection) -> set[str]:
    return set(db.scalars(sa.select(mailbox.c.source).where(mailbox.c.name.is_(None))))
