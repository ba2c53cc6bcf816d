"""File bytes, in chunks, so that no file is ever whole in memory."""

import hashlib
from collections.abc import Iterable, Iterator
from tempfile import SpooledTemporaryFile
from typing import IO

import sqlalchemy as sa

from gateway.store.database import Connection
from gateway.store.tables.exchange import blob_chunks, blobs

CHUNK = 1 << 20


def create(db: Connection) -> int:
    return int(db.execute(blobs.insert().values(size=0).returning(blobs.c.id)).scalar_one())


def append(db: Connection, blob_id: int, data: bytes) -> None:
    grown = blobs.update().where(blobs.c.id == blob_id).values(size=blobs.c.size + len(data))
    start = db.execute(grown.returning(blobs.c.size)).scalar_one() - len(data)
    for offset in range(0, len(data), CHUNK):
        chunk = {"blob_id": blob_id, "position": start + offset, "data": data[offset : offset + CHUNK]}
        db.execute(blob_chunks.insert(), chunk)


def seal(db: Connection, blob_id: int, sha256: str | None = None) -> None:
    db.execute(blobs.update().where(blobs.c.id == blob_id).values(sha256=sha256 or digest(db, blob_id)))


def store(db: Connection, pieces: Iterable[bytes]) -> int:
    blob_id, digest = create(db), hashlib.sha256()
    for piece in pieces:
        digest.update(piece)
        append(db, blob_id, piece)
    seal(db, blob_id, digest.hexdigest())
    return blob_id


def pieces_of(stream: IO[bytes]) -> Iterator[bytes]:
    stream.seek(0)
    return iter(lambda: stream.read(CHUNK), b"")


def chunk_at(db: Connection, blob_id: int, offset: int) -> tuple[int, bytes]:
    """The chunk that holds `offset`, and where it begins."""
    row = db.execute(
        sa.select(blob_chunks.c.position, blob_chunks.c.data)
        .where(blob_chunks.c.blob_id == blob_id, blob_chunks.c.position <= offset)
        .order_by(blob_chunks.c.position.desc())
        .limit(1)
    ).first()
    return (row.position, row.data) if row else (0, b"")


def chunks(db: Connection, blob_id: int) -> Iterator[bytes]:
    query = sa.select(blob_chunks.c.data).where(blob_chunks.c.blob_id == blob_id).order_by("position")
    yield from db.execute(query.execution_options(yield_per=4)).scalars()


def open_copy(db: Connection, blob_id: int) -> IO[bytes]:
    """A seekable copy that outlives the connection. The caller closes it."""
    copy = SpooledTemporaryFile(4 * CHUNK)  # noqa: SIM115
    for chunk in chunks(db, blob_id):
        copy.write(chunk)
    copy.seek(0)
    return copy


def delete(db: Connection, blob_id: int) -> None:
    db.execute(blob_chunks.delete().where(blob_chunks.c.blob_id == blob_id))
    db.execute(blobs.delete().where(blobs.c.id == blob_id))


def damaged(db: Connection) -> Iterator[int]:
    for blob_id, sha256 in db.execute(
        sa.select(blobs.c.id, blobs.c.sha256).where(blobs.c.sha256.is_not(None))
    ):
        if digest(db, blob_id) != sha256:
            yield blob_id


def digest(db: Connection, blob_id: int) -> str:
    hashed = hashlib.sha256()
    for chunk in chunks(db, blob_id):
        hashed.update(chunk)
    return hashed.hexdigest()
