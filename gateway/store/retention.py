"""Finds and drops the bytes of old files."""

from collections.abc import Collection
from typing import NamedTuple

import sqlalchemy as sa

from gateway.store import bulk, rows, schema
from gateway.store.database import Connection
from gateway.store.journal import FAILED, WAITING
from gateway.store.tables.exchange import blob_chunks, blobs, journal, mailbox
from gateway.store.tables.retention import pruned_blobs


class Prunable(NamedTuple):
    id: int
    size: int


class PrunedBlob(NamedTuple):
    sha256: str
    at: int


def pruned(db: Connection, blob_id: int) -> PrunedBlob | None:
    return rows.first(db, PrunedBlob, rows.select(PrunedBlob, pruned_blobs).filter_by(blob_id=blob_id))


def prunable(
    db: Connection, before: int, area: str, kinds: Collection[str], after_id: int, limit: int
) -> list[Prunable]:
    """Blobs that only old, finished files of these kinds refer to.

    An answer and its request go together, because a repeat of the request is given that answer again.
    """
    source = sa.literal("arrival ") + sa.cast(journal.c.arrival, sa.Text)
    sent_needed = sa.or_(
        mailbox.c.collected_at.is_(None),
        mailbox.c.collected_at >= before,
        mailbox.c.area != area,
        mailbox.c.kind.not_in(kinds),
    )
    received_needed = sa.or_(
        journal.c.state.in_((WAITING, FAILED)),
        journal.c.received_at >= before,
        journal.c.area != area,
        journal.c.kind.not_in(kinds),
        source.in_(sa.select(mailbox.c.source).where(sent_needed)),
    )
    needed = [
        sa.select(journal.c.blob_id).where(received_needed),
        sa.select(mailbox.c.blob_id).where(sent_needed),
        sa.select(mailbox.c.blob_id).where(mailbox.c.source.in_(sa.select(source).where(received_needed))),
        *(sa.select(column.label("blob_id")).where(column.is_not(None)) for column in _other_references()),
    ]
    exchanged = sa.or_(*(blobs.c.id.in_(sa.select(table.c.blob_id)) for table in (journal, mailbox)))
    query = rows.select(Prunable, blobs).where(
        blobs.c.id > after_id,
        blobs.c.sha256.is_not(None),
        exchanged,
        *(~sa.exists().where(ids.subquery().c.blob_id == blobs.c.id) for ids in needed),
    )
    return rows.every(db, Prunable, query.order_by(blobs.c.id).limit(limit))


def prune(db: Connection, blob_ids: Collection[int], at: int) -> None:
    """The hash moves aside, so that the blob is neither audited as damaged nor matched as a repeat."""
    chosen = bulk.among(db, blobs.c.id, blob_ids)
    remembered = sa.select(blobs.c.id, blobs.c.sha256, sa.literal(at, sa.BigInteger)).where(chosen)
    db.execute(pruned_blobs.insert().from_select(["blob_id", "sha256", "at"], remembered))
    db.execute(blobs.update().where(chosen).values(sha256=None))
    db.execute(blob_chunks.delete().where(bulk.among(db, blob_chunks.c.blob_id, blob_ids)))


def _other_references() -> list[sa.Column[object]]:
    """Proofs of delivery, certification evidence and the like keep the files they point at."""
    others = set(schema.all_tables().sorted_tables) - {journal, mailbox, blob_chunks, pruned_blobs}
    return [key.parent for table in others for key in table.foreign_keys if key.references(blobs)]
