"""The bill run's queue. Whatever changes a site's reads, retailer or state notes it here."""

from collections.abc import Collection, Sequence
from datetime import date
from typing import Any

import sqlalchemy as sa

from gateway.store import bulk, reads
from gateway.store.database import Connection, Row
from gateway.store.tables.billing import bills, cycle_sites, released, unbilled

# The cycle of every site that is in no other.
DEFAULT_CYCLE = "default"


def revisit(db: Connection, sites: Collection[tuple[str, int]]) -> None:
    """Each pair is a site and the instant from which its bills may differ."""
    if sites:
        rows = [{"site_id": site_id, "from_at": from_at} for site_id, from_at in sites]
        db.execute(_keeping_earlier(bulk.upsert(db, unbilled)), rows)


def revisit_new_reads(db: Connection, after_id: int) -> None:
    insert = bulk.upsert(db, unbilled).from_select(["site_id", "from_at"], reads.starts_in_import(after_id))
    db.execute(_keeping_earlier(insert))


def revisit_billed(db: Connection, after: date, from_at: int) -> None:
    """Every site with a bill that ends after a day."""
    billed = (
        sa.select(bills.c.site_id, sa.literal(from_at, sa.BigInteger)).where(bills.c.end > after).distinct()
    )
    db.execute(_keeping_earlier(bulk.upsert(db, unbilled).from_select(["site_id", "from_at"], billed)))


def page(
    db: Connection, after_site: str, limit: int, cycle: str | None = None, *, take: bool
) -> Sequence[Row]:
    """To `take` a page locks it, and passes over sites that another run holds."""
    query = unbilled.select().where(unbilled.c.site_id > after_site).order_by(unbilled.c.site_id).limit(limit)
    if cycle:
        listed = (
            sa.select(cycle_sites.c.cycle)
            .where(cycle_sites.c.site_id == unbilled.c.site_id)
            .scalar_subquery()
        )
        query = query.where(sa.func.coalesce(listed, DEFAULT_CYCLE) == cycle)
    return db.execute(query.with_for_update(skip_locked=True, of=unbilled) if take else query).all()


def release(db: Connection, site_id: str, end: date) -> None:
    statement = bulk.upsert(db, released).values(site_id=site_id, end=end)
    db.execute(statement.on_conflict_do_update(index_elements=["site_id"], set_={"end": end}))


def releases(db: Connection, site_ids: Collection[str]) -> dict[str, date]:
    rows = db.execute(released.select().where(bulk.among(db, released.c.site_id, site_ids)))
    return {row.site_id: row.end for row in rows}


def settle(db: Connection, rows: Sequence[tuple[str, int, str | None]]) -> None:
    """Each row: a site, from when it is still unbilled, and why it is set aside, if it is."""
    groups: dict[tuple[int, str | None], list[str]] = {}
    for site_id, from_at, reason in rows:
        groups.setdefault((from_at, reason), []).append(site_id)
    for (from_at, reason), site_ids in groups.items():
        chosen = unbilled.update().where(bulk.among(db, unbilled.c.site_id, site_ids))
        db.execute(chosen.values(from_at=from_at, set_aside=reason))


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
