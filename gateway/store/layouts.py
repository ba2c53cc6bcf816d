"""Every version of the layouts that a file was read or written in, so that it can be read again."""

import sqlalchemy as sa

from gateway.store import bulk
from gateway.store.database import Connection
from gateway.store.tables.exchange import layouts

_KNOWN = sa.select(layouts.c.id).where(layouts.c.digest == sa.bindparam("digest"))


def remember(db: Connection, digest: str, document: str) -> None:
    if db.scalar(_KNOWN, {"digest": digest}) is None:
        db.execute(bulk.upsert(db, layouts).values(digest=digest, document=document).on_conflict_do_nothing())


def documents(db: Connection, digest: str | None = None) -> list[str]:
    """The one with a digest, or else all of them, oldest first."""
    query = sa.select(layouts.c.document).order_by(layouts.c.id)
    return list(db.scalars(query.where(layouts.c.digest == digest) if digest else query))
