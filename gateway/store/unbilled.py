"""The bill run's queue. Whatever changes a site's reads, retailer or state notes it here."""

from collections.abc import Collection, Sequence
from typing import Any

import sqlalchemy as sa

from gateway.store import bulk, reads
from gateway.store.database import Connection, Row
from gateway.store.tables.billing import unbilled


def revisit(db: Connection, sites: Collection[tuple[str, int]]) -> None:
    """Each pair is a site and the instant from which its bills may differ."""
    if sites:
        rows = [{"site_id": site_id, "from_at": from_at} for site_id, from_at in sites]
        db.execute(_keeping_earlier(bulk.upsert(db, unbilled)), rows)


def revisit_new_reads(db: Connection, after_id: int) -> None:
    insert = bulk.upsert(db, unbilled).from_select(["site_id", "from_at"], reads.starts_in_import(after_id))
    db.execute(_keeping_earlier(insert))


def page(db: Connection, after_site: str, before_at: int, limit: int) -> Sequence[Row]:
    query = unbilled.select().where(unbilled.c.site_id > after_site, unbilled.c.from_at < before_at)
    return db.execute(query.order_by(unbilled.c.site_id).limit(limit)).all()


def settle(
    db: Connection, site_ids: Collection[str], remaining: Sequence[tuple[str, int, str | None]]
) -> None:
    """Take sites off the queue, but for the `remaining`: site, from when, and why it is set aside."""
    db.execute(unbilled.delete().where(bulk.among(db, unbilled.c.site_id, site_ids)))
    bulk.insert(db, unbilled, unbilled.c.keys(), remaining)


def count(db: Connection) -> int:
    return db.scalar(sa.select(sa.func.count()).select_from(unbilled)) or 0


def set_aside(db: Connection) -> Sequence[Row]:
    """Each `reason`, with how many `sites` it holds up and an `example`."""
    query = sa.select(
        unbilled.c.set_aside.label("reason"),
        sa.func.count().label("sites"),
        sa.func.min(unbilled.c.site_id).label("example"),
    )
    return db.execute(query.where(unbilled.c.set_aside.is_not(None)).group_by(unbilled.c.set_aside)).all()


def _keeping_earlier(insert: Any) -> Any:
    return insert.on_conflict_do_update(
        index_elements=["site_id"],
        set_={"from_at": insert.excluded.from_at},
        where=insert.excluded.from_at < unbilled.c.from_at,
    )
