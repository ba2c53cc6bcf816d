"""Meter reads."""

from collections.abc import Collection, Iterable, Iterator
from operator import attrgetter
from typing import NamedTuple

import sqlalchemy as sa

from gateway.store import bulk, rows
from gateway.store.database import Connection
from gateway.store.tables.billing import unbilled
from gateway.store.tables.market import sites
from gateway.store.tables.meter import reads

END_OF_TIME = 1 << 62
_live = reads.c.cancelled_by_import.is_(None)
_GIVEN = ("site_id", "start_at", "end_at", "usage", "estimated", "facts", "basis")


class Read(NamedTuple):
    """`usage` is a decimal's digits, and `facts` a JSON object of them, or empty.

    `basis` is a JSON object that says how the gateway worked the usage out, or empty if it was given.
    The fields after it are set once the read is stored.
    """

    site_id: str
    start_at: int
    end_at: int
    usage: str
    estimated: bool
    facts: str
    basis: str = ""
    id: int = 0
    import_number: int = 0
    cancelled_by_import: int | None = None


def add(db: Connection, new: Iterable[Read], import_number: int) -> None:
    # In order of site, which is the order of the index.
    ordered = sorted(new, key=attrgetter("site_id"))
    bulk.insert(db, reads, _GIVEN, map(attrgetter(*_GIVEN), ordered), import_number=import_number)


def cancel(db: Connection, read_ids: Collection[int], import_number: int) -> None:
    db.execute(
        reads.update().where(bulk.among(db, reads.c.id, read_ids)).values(cancelled_by_import=import_number)
    )


def overlapping(
    db: Connection, site_ids: Collection[str], start_at: int, end_at: int = END_OF_TIME
) -> dict[str, list[Read]]:
    """Each site's live reads that touch the period, in order."""
    query = rows.select(Read, reads).where(
        bulk.among(db, reads.c.site_id, site_ids), reads.c.end_at > start_at, reads.c.start_at < end_at, _live
    )
    found = rows.every(db, Read, query.order_by(reads.c.site_id, reads.c.end_at))
    return rows.grouped(found, attrgetter("site_id"))


def latest(db: Connection, site_ids: Collection[str]) -> dict[str, Read]:
    """The last live read of each site that has one."""
    own = reads.alias().c
    last = sa.select(own.id).where(own.site_id == sites.c.id, own.cancelled_by_import.is_(None))
    chosen = reads.c.id == last.order_by(own.end_at.desc()).limit(1).correlate(sites).scalar_subquery()
    query = (
        rows.select(Read, reads).join_from(sites, reads, chosen).where(bulk.among(db, sites.c.id, site_ids))
    )
    return {read.site_id: read for read in rows.every(db, Read, query)}


def starts_in_import(after_id: int) -> sa.Select[str, int]:
    """Each site with a read after this ID that the next bill run would miss, and the earliest start."""
    queued = sa.exists().where(unbilled.c.site_id == reads.c.site_id, unbilled.c.from_at <= reads.c.start_at)
    # Concatenating keeps SQLite from walking the whole site index in place of the new rows.
    site = reads.c.site_id.concat(sa.literal_column("''"))
    return sa.select(site, sa.func.min(reads.c.start_at)).where(reads.c.id > after_id, ~queued).group_by(site)


def last_id(db: Connection) -> int:
    return db.scalar(sa.select(sa.func.max(reads.c.id))) or 0


def overlaps(db: Connection) -> Iterator[str]:
    before = sa.func.lag(reads.c.end_at).over(partition_by=reads.c.site_id, order_by=reads.c.end_at)
    ordered = sa.select(reads.c.site_id, reads.c.start_at, before.label("before")).where(_live).subquery()
    yield from db.scalars(
        sa.select(ordered.c.site_id).where(ordered.c.start_at < ordered.c.before).distinct()
    )


def ever_held(db: Connection, site_id: str, start_at: int, end_at: int) -> list[Read]:
    """A site's reads that touch the period, those since replaced included."""
    query = rows.select(Read, reads).where(
        reads.c.site_id == site_id, reads.c.end_at > start_at, reads.c.start_at < end_at
    )
    return rows.every(db, Read, query.order_by(reads.c.end_at, reads.c.id))
