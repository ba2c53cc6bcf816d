"""Files for retailers."""

from collections.abc import Sequence

import sqlalchemy as sa

from gateway.store.database import Connection, Row
from gateway.store.tables.exchange import blobs, mailbox

DOWNLOAD, RECEIPTS = "download", "receipts"

_files = sa.select(mailbox, blobs.c.size, blobs.c.sha256).join(blobs)
_waiting = (mailbox.c.name.is_not(None), mailbox.c.collected_at.is_(None))


def add_draft(
    db: Connection, retailer_id: str, area: str, folder: str, kind: str, source: str, blob_id: int
) -> int:
    statement = mailbox.insert().values(
        retailer_id=retailer_id,
        area=area,
        folder=folder,
        kind=kind,
        source=source,
        blob_id=blob_id,
        records=0,
    )
    return int(db.execute(statement.returning(mailbox.c.id)).scalar_one())


def count_records(db: Connection, file_id: int, more: int) -> None:
    db.execute(mailbox.update().where(mailbox.c.id == file_id).values(records=mailbox.c.records + more))


def publish(db: Connection, file_id: int, name: str, at: int) -> None:
    db.execute(mailbox.update().where(mailbox.c.id == file_id).values(name=name, published_at=at))


def replace_blob(db: Connection, file_id: int, blob_id: int) -> None:
    db.execute(mailbox.update().where(mailbox.c.id == file_id).values(blob_id=blob_id))


def named(db: Connection, retailer_id: str, area: str, name: str) -> Row:
    """A download, collected or not, unless its bytes have been pruned."""
    wanted = {"retailer_id": retailer_id, "area": area, "folder": DOWNLOAD, "name": name}
    tests = (mailbox.c[column] == value for column, value in wanted.items())
    return db.execute(_files.where(*tests, blobs.c.sha256.is_not(None))).first()


def from_source(db: Connection, source: str) -> Sequence[Row]:
    return db.execute(_files.where(mailbox.c.source == source).order_by(mailbox.c.id)).all()


def waiting(
    db: Connection, retailer_id: str, area: str, folder: str, name: str | None = None
) -> Sequence[Row]:
    query = _files.where(
        *_waiting, mailbox.c.retailer_id == retailer_id, mailbox.c.area == area, mailbox.c.folder == folder
    )
    return db.execute((query if name is None else query.where(mailbox.c.name == name)).order_by("id")).all()


def mark_collected(db: Connection, file_id: int, at: int) -> None:
    db.execute(mailbox.update().where(mailbox.c.id == file_id, *_waiting).values(collected_at=at))


def latest(db: Connection, limit: int) -> Sequence[Row]:
    query = _files.where(mailbox.c.name.is_not(None), mailbox.c.folder == DOWNLOAD)
    return db.execute(query.order_by(mailbox.c.id.desc()).limit(limit)).all()


def uncollected(db: Connection) -> Sequence[Row]:
    """For each retailer: `files` waiting in /download, and when the `oldest` was sent."""
    query = sa.select(
        mailbox.c.retailer_id,
        sa.func.count().label("files"),
        sa.func.min(mailbox.c.published_at).label("oldest"),
    )
    return db.execute(
        query.where(*_waiting, mailbox.c.folder == DOWNLOAD).group_by(mailbox.c.retailer_id)
    ).all()


def sources_of(db: Connection, folder: str) -> set[str]:
    query = sa.select(mailbox.c.source).where(mailbox.c.folder == folder, mailbox.c.name.is_not(None))
    return set(db.scalars(query))


def draft_sources(db: Connection) -> set[str]:
    return set(db.scalars(sa.select(mailbox.c.source).where(mailbox.c.name.is_(None))))
