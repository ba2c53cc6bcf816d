"""The import whose reads are stored and not yet published, and what changes in the meantime."""

from collections.abc import Collection
from typing import TYPE_CHECKING, NamedTuple

import sqlalchemy as sa

from gateway.store import bulk, rows
from gateway.store.database import Connection
from gateway.store.tables.meter import (
    changed_meanwhile,
    dial_readings,
    meters,
    reads,
    staged_import,
    staged_meters,
    staged_readings,
    staged_sites,
)

if TYPE_CHECKING:
    from sqlalchemy.dialects import postgresql, sqlite


class StagedImport(NamedTuple):
    number: int
    after_read_id: int


class StagedSite(NamedTuple):
    """One that has no new reads, and only must not change, starts where it ends."""

    site_id: str
    start_at: int
    end_at: int


_CURRENT = rows.select(StagedImport, staged_import)


def current(db: Connection) -> StagedImport | None:
    return rows.first(db, StagedImport, _CURRENT)


def begin(db: Connection, staged: StagedImport) -> None:
    db.execute(staged_import.insert().values(staged._asdict()))


def add_sites(db: Connection, sites: Collection[StagedSite]) -> None:
    bulk.insert(db, staged_sites, StagedSite._fields, sites)


def publish(db: Connection) -> None:
    """Whatever it has stored now stands. A meter that has been read later in the meantime keeps that date."""
    readings = _copy(db, staged_readings, dial_readings)
    values = {
        column.name: readings.excluded[column.name] for column in dial_readings.c if not column.primary_key
    }
    db.execute(readings.on_conflict_do_update(index_elements=list(dial_readings.primary_key), set_=values))
    read_again = _copy(db, staged_meters, meters)
    day = read_again.excluded.last_read
    later = meters.c.last_read.is_(None) | (meters.c.last_read < day)
    db.execute(
        read_again.on_conflict_do_update(
            index_elements=list(meters.primary_key), set_={"last_read": day}, where=later
        )
    )
    _end(db)


def _copy(db: Connection, staged: sa.Table, table: sa.Table) -> "sqlite.Insert | postgresql.Insert":
    # SQLite cannot parse an upsert from a query that has no WHERE.
    return bulk.upsert(db, table).from_select(staged.c.keys(), staged.select().where(sa.true()))


def _end(db: Connection) -> None:
    db.execute(staged_readings.delete())
    db.execute(staged_meters.delete())
    db.execute(staged_import.delete())
    db.execute(staged_sites.delete())
    db.execute(changed_meanwhile.delete())


def discard_some(db: Connection, most: int) -> bool:
    """Returns whether there may be more. The import ends with the last."""
    staged = current(db)
    if staged is None:
        return False
    own = sa.select(reads.c.id).where(
        reads.c.id > staged.after_read_id, reads.c.import_number == staged.number
    )
    if db.execute(reads.delete().where(reads.c.id.in_(own.limit(most)))).rowcount:
        return True
    _end(db)
    return False


def note_changes(db: Connection, sites: Collection[tuple[str, int]]) -> None:
    if sites and current(db):
        bulk.insert(db, changed_meanwhile, ("site_id", "from_at"), sites)


def note_new_reads(db: Connection, after_id: int) -> None:
    if current(db):
        new = sa.select(reads.c.site_id, reads.c.start_at).where(reads.c.id > after_id)
        db.execute(changed_meanwhile.insert().from_select(["site_id", "from_at"], new))


def is_overtaken(db: Connection) -> bool:
    """A change that begins after a site's reads end, such as most enrolments, leaves them right."""
    c = changed_meanwhile.c
    touches = sa.exists().where(staged_sites.c.site_id == c.site_id, staged_sites.c.end_at > c.from_at)
    return db.scalar(sa.select(c.id).where(touches).limit(1)) is not None


def starts() -> sa.Select[str, int]:
    c = staged_sites.c
    return sa.select(c.site_id, c.start_at).where(c.start_at < c.end_at)
