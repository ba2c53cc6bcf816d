"""File bytes, in chunks, so that no file is ever whole in memory."""

import hashlib
from collections.abc import Iterable, Iterator
from tempfile import SpooledTemporaryFile
from typing import IO, NamedTuple

import sqlalchemy as sa
from isal import isal_zlib

from gateway.errors import Refused
from gateway.store.database import Connection
from gateway.store.tables.exchange import blob_chunks, blobs

CHUNK = 1 << 20
# ISA-L writes zlib's format. At this level it makes a DIM file as small as zlib does, four times as fast.
_LEVEL = 2


class Damaged(Refused):
    """Stored bytes that no longer decompress."""


class Chunk(NamedTuple):
    """`size` is what it has when served."""

    size: int
    data: bytes
    deflated: bool


def create(db: Connection) -> int:
    return int(db.execute(blobs.insert().values(size=0).returning(blobs.c.id)).scalar_one())


def cut(pieces: Iterable[bytes], *, deflate: bool = False) -> Iterator[Chunk]:
    """It needs no connection, so the work can be done before a write begins."""
    for piece in pieces:
        for offset in range(0, len(piece), CHUNK):
            data = piece[offset : offset + CHUNK]
            yield Chunk(len(data), isal_zlib.compress(data, _LEVEL) if deflate else data, deflate)


def extend(db: Connection, blob_id: int, more: Iterable[Chunk]) -> None:
    for chunk in more:
        grown = blobs.update().where(blobs.c.id == blob_id).values(size=blobs.c.size + chunk.size)
        position = db.execute(grown.returning(blobs.c.size)).scalar_one() - chunk.size
        row = {"blob_id": blob_id, "position": position, "data": chunk.data, "deflated": chunk.deflated}
        db.execute(blob_chunks.insert(), row)


def seal(db: Connection, blob_id: int, sha256: str | None = None) -> None:
    db.execute(blobs.update().where(blobs.c.id == blob_id).values(sha256=sha256 or digest(db, blob_id)))


def store(db: Connection, pieces: Iterable[bytes], *, deflate: bool = False) -> int:
    blob_id, digest = create(db), hashlib.sha256()
    for piece in pieces:
        digest.update(piece)
        extend(db, blob_id, cut([piece], deflate=deflate))
    seal(db, blob_id, digest.hexdigest())
    return blob_id


def pieces_of(stream: IO[bytes]) -> Iterator[bytes]:
    stream.seek(0)
    return iter(lambda: stream.read(CHUNK), b"")


def chunk_at(db: Connection, blob_id: int, offset: int) -> tuple[int, bytes]:
    """The chunk that holds `offset`, and where it begins."""
    row = db.execute(
        sa.select(blob_chunks.c.position, blob_chunks.c.data, blob_chunks.c.deflated)
        .where(blob_chunks.c.blob_id == blob_id, blob_chunks.c.position <= offset)
        .order_by(blob_chunks.c.position.desc())
        .limit(1)
    ).first()
    return (row.position, _as_served(row.data, row.deflated)) if row else (0, b"")


def chunks(db: Connection, blob_id: int) -> Iterator[bytes]:
    query = blob_chunks.select().where(blob_chunks.c.blob_id == blob_id).order_by("position")
    for row in db.execute(query.execution_options(yield_per=4)):
        yield _as_served(row.data, row.deflated)


def _as_served(data: bytes, deflated: bool) -> bytes:
    try:
        return isal_zlib.decompress(data) if deflated else data
    except isal_zlib.error:  # type: ignore[misc]
        raise Damaged("a stored file is damaged; `gateway audit` says which") from None


def open_copy(db: Connection, blob_id: int) -> IO[bytes]:
    """A seekable copy that outlives the connection. The caller closes it."""
    copy = SpooledTemporaryFile(4 * CHUNK)  # noqa: SIM115
    for chunk in chunks(db, blob_id):
        copy.write(chunk)
    copy.seek(0)
    return copy


def trim(db: Connection, blob_id: int, most: int) -> bool:
    """Drop some chunks of a blob that is to be deleted. Returns whether there may be more."""
    own = blob_chunks.c.blob_id == blob_id
    some = sa.select(blob_chunks.c.position).where(own).limit(most)
    return db.execute(blob_chunks.delete().where(own, blob_chunks.c.position.in_(some))).rowcount == most


def delete(db: Connection, blob_id: int) -> None:
    db.execute(blob_chunks.delete().where(blob_chunks.c.blob_id == blob_id))
    db.execute(blobs.delete().where(blobs.c.id == blob_id))


def damaged(db: Connection) -> Iterator[int]:
    for blob_id, sha256 in db.execute(
        sa.select(blobs.c.id, blobs.c.sha256).where(blobs.c.sha256.is_not(None))
    ):
        try:
            if digest(db, blob_id) != sha256:
                yield blob_id
        except Damaged:
            yield blob_id


def digest(db: Connection, blob_id: int) -> str:
    hashed = hashlib.sha256()
    for chunk in chunks(db, blob_id):
        hashed.update(chunk)
    return hashed.hexdigest()
