"""The bill run's queue. Whatever changes a site's reads, retailer or state notes it here."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date
from typing import TYPE_CHECKING, NamedTuple

import sqlalchemy as sa

from gateway.store import bulk, counters, dated_changes, reads, rows, staged_reads
from gateway.store.database import Connection
from gateway.store.tables.billing import bills, cycle_sites, unbilled
from gateway.store.tables.meter import reads as read_rows

if TYPE_CHECKING:
    from sqlalchemy.dialects import postgresql, sqlite

# The cycle of every site that is in no other.
DEFAULT_CYCLE = "default"
_CHANGES = "changes to bill"
_CLEAR_THROUGH, _CLEAR_AS_OF = "nothing to bill through", "nothing to bill as of change"


class Queued(NamedTuple):
    """A site, the instant from which its bills may differ, and why the last run set it aside."""

    site_id: str
    from_at: int
    set_aside: str | None


class SetAside(NamedTuple):
    reason: str
    sites: int
    example: str


def note_change(db: Connection) -> None:
    """Something that bills are worked out from has changed, so what was rated before now is stale."""
    counters.take(db, _CHANGES)


def changes(db: Connection) -> int:
    return counters.get(db, _CHANGES)


def note_clear(db: Connection, through: date, as_of: int) -> None:
    """A run has found, or left, nothing to bill at any site. `as_of` is `changes` as it began."""
    if as_of == changes(db) and not is_clear(db, through):
        counters.put(db, _CLEAR_THROUGH, through.toordinal())
        counters.put(db, _CLEAR_AS_OF, as_of)


def is_clear(db: Connection, through: date) -> bool:
    """Whether that is known without rating any site."""
    is_current = counters.get(db, _CLEAR_AS_OF) == changes(db)
    return is_current and counters.get(db, _CLEAR_THROUGH) >= through.toordinal()


def revisit(db: Connection, sites: Collection[tuple[str, int]]) -> None:
    """Each pair is a site and the instant from which its bills may differ."""
    if sites:
        values = [{"site_id": site_id, "from_at": from_at} for site_id, from_at in sites]
        _queue(db, bulk.upsert(db, unbilled), values)
        staged_reads.note_changes(db, sites)
        dated_changes.note(db, min(from_at for _, from_at in sites))


def revisit_new_reads(db: Connection, after_id: int) -> None:
    insert = bulk.upsert(db, unbilled).from_select(["site_id", "from_at"], reads.starts_in_import(after_id))
    _queue(db, insert)
    staged_reads.note_new_reads(db, after_id)
    dated_changes.note_earliest(db, reads.starts_after(after_id))


def revisit_staged(db: Connection) -> None:
    _queue(db, bulk.upsert(db, unbilled).from_select(["site_id", "from_at"], staged_reads.starts()))
    dated_changes.note_earliest(db, staged_reads.starts())


def revisit_billed(db: Connection, after: date, from_at: int) -> None:
    """Every site with a bill that ends after a day."""
    billed = (
        sa.select(bills.c.site_id, sa.literal(from_at, sa.BigInteger)).where(bills.c.end > after).distinct()
    )
    _queue(db, bulk.upsert(db, unbilled).from_select(["site_id", "from_at"], billed))
    dated_changes.note(db, from_at)


def page(db: Connection, after_site: str, limit: int, cycle: str | None = None) -> list[Queued]:
    query = unbilled.select().where(unbilled.c.site_id > after_site, _in_cycle(cycle))
    return rows.every(db, Queued, query.order_by(unbilled.c.site_id).limit(limit))


def again(db: Connection, earlier: Sequence[Queued], *, take: bool) -> list[Queued]:
    """A page as it is now. To `take` it locks it, and passes over sites that another run holds."""
    listed = bulk.among(db, unbilled.c.site_id, [row.site_id for row in earlier])
    query = unbilled.select().where(listed).order_by(unbilled.c.site_id)
    return rows.every(db, Queued, query.with_for_update(skip_locked=True) if take else query)


def cycles_of(db: Connection, site_ids: Collection[str]) -> dict[str, str]:
    listed = db.execute(cycle_sites.select().where(bulk.among(db, cycle_sites.c.site_id, site_ids)))
    return dict.fromkeys(site_ids, DEFAULT_CYCLE) | {row.site_id: row.cycle for row in listed}


def _in_cycle(cycle: str | None) -> sa.ColumnElement[bool]:
    listed = (
        sa.select(cycle_sites.c.cycle).where(cycle_sites.c.site_id == unbilled.c.site_id).scalar_subquery()
    )
    return sa.func.coalesce(listed, DEFAULT_CYCLE) == cycle if cycle else sa.true()


def settle(db: Connection, left: Iterable[Queued]) -> None:
    """Record where a run has left these sites."""
    groups: dict[tuple[int, str | None], list[str]] = {}
    for site_id, from_at, reason in left:
        groups.setdefault((from_at, reason), []).append(site_id)
    for (from_at, reason), site_ids in groups.items():
        chosen = unbilled.update().where(bulk.among(db, unbilled.c.site_id, site_ids))
        db.execute(chosen.values(from_at=from_at, set_aside=reason))


def count(db: Connection, cycle: str | None = None) -> int:
    return db.scalar(sa.select(sa.func.count()).select_from(unbilled).where(_in_cycle(cycle))) or 0


def waits_on_reads(db: Connection, cycle: str | None, at_least: int) -> bool:
    """Whether the queued sites have so many reads to bill. It stops counting there."""
    read = read_rows.c
    waiting = sa.select(read.end_at).where(
        read.site_id == unbilled.c.site_id, read.end_at > unbilled.c.from_at
    )
    return db.scalar(waiting.where(_in_cycle(cycle)).offset(at_least - 1).limit(1)) is not None


def set_aside(db: Connection) -> list[SetAside]:
    reason = unbilled.c.set_aside
    query = rows.select(
        SetAside, reason=reason, sites=sa.func.count(), example=sa.func.min(unbilled.c.site_id)
    )
    return rows.every(db, SetAside, query.where(reason.is_not(None)).group_by(reason))


def _queue(
    db: Connection,
    insert: "sqlite.Insert | postgresql.Insert",
    values: Sequence[Mapping[str, object]] | None = None,
) -> None:
    keeping_earlier = insert.on_conflict_do_update(
        index_elements=["site_id"],
        set_={"from_at": insert.excluded.from_at},
        where=insert.excluded.from_at < unbilled.c.from_at,
    )
    db.execute(keeping_earlier, values)
    note_change(db)
