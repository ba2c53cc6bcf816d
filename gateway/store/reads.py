"""Meter reads."""

from collections.abc import Callable, Collection, Iterable, Iterator
from operator import attrgetter
from typing import NamedTuple

import sqlalchemy as sa

from gateway.store import bulk, rehearsal, rows
from gateway.store.database import Connection
from gateway.store.tables.billing import unbilled
from gateway.store.tables.market import sites
from gateway.store.tables.meter import reads, staged_import

END_OF_TIME = 1 << 62
_REQUIRED = ("site_id", "start_at", "end_at", "usage", "estimated")
_OPTIONAL = ("facts", "basis", "meter", "as_read", "exported", "intervals")

_Test = Callable[[sa.FromClause], sa.ColumnElement[bool]]


class Read(NamedTuple):
    """`usage` is a decimal's digits, and `facts` a JSON object of them, or empty.

    `basis` is a JSON object that says how the gateway worked the usage out, or empty if it was given.
    `meter` is empty for a read of the whole site. `as_read` is what a corrected read was before, as JSON.
    `exported` is energy sent the other way, if any is known. `intervals` holds the values of the intervals
    that it is made of, if any: a JSON object of digits between commas.
    The fields after it are set once the read is stored.
    """

    site_id: str
    start_at: int
    end_at: int
    usage: str
    estimated: bool
    facts: str
    basis: str = ""
    meter: str = ""
    as_read: str = ""
    exported: str = ""
    intervals: str = ""
    id: int = 0
    import_number: int = 0
    cancelled_by_import: int | None = None


class Run(NamedTuple):
    """`read_at` is the end of the last read in it that is not the gateway's own estimate."""

    site_id: str
    meter: str
    start_at: int
    end_at: int
    read_at: int | None


def is_published(table: sa.FromClause = reads) -> sa.ColumnElement[bool]:
    staged = sa.select(sa.func.coalesce(sa.func.max(staged_import.c.number), -1)).scalar_subquery()
    return table.c.import_number != staged


def is_live(table: sa.FromClause = reads) -> sa.ColumnElement[bool]:
    """Every query of the reads that stand has this test."""
    return table.c.cancelled_by_import.is_(None) & is_published(table)


_live = is_live()


def add(db: Connection, new: Iterable[Read], import_number: int) -> None:
    # In order of site, which is the order of the index.
    ordered = sorted(new, key=attrgetter("site_id"))
    # Most files leave these empty, and a column that every row shares costs far less to insert.
    empty = {name: "" for name in _OPTIONAL if not any(map(attrgetter(name), ordered))}
    columns = [*_REQUIRED, *(name for name in _OPTIONAL if name not in empty)]
    bulk.insert(db, reads, columns, map(attrgetter(*columns), ordered), import_number=import_number, **empty)


def cancel(db: Connection, read_ids: Collection[int], import_number: int) -> None:
    rehearsal.before_change_of_reads(db, lambda table: bulk.among(db, table.c.id, read_ids))
    db.execute(
        reads.update().where(bulk.among(db, reads.c.id, read_ids)).values(cancelled_by_import=import_number)
    )


def overlapping(
    db: Connection, site_ids: Collection[str], start_at: int, end_at: int = END_OF_TIME
) -> dict[str, list[Read]]:
    """Each site's live reads that touch the period, in order of their ends."""
    query = of_sites(db, site_ids, lambda table: _touches(table, start_at, end_at) & is_live(table))
    found = rows.every(db, Read, query.order_by("site_id", "end_at", "meter"))
    return rows.grouped(found, attrgetter("site_id"))


def latest(db: Connection, site_ids: Collection[str]) -> dict[str, Read]:
    """The last live read of each site that has one."""
    found: dict[str, Read] = {}
    for table in rehearsal.tables_of_reads(db):
        c = table.c
        own = sa.select(c.id).where(c.site_id == sites.c.id, is_live(table))
        last = own.order_by(c.end_at.desc()).limit(1).correlate(sites).scalar_subquery()
        query = rows.select(Read, table).join_from(sites, table, c.id == last)
        for read in rows.every(db, Read, query.where(bulk.among(db, sites.c.id, site_ids))):
            if read.site_id not in found or found[read.site_id].end_at < read.end_at:
                found[read.site_id] = read
    return found


def of_sites(db: Connection, site_ids: Collection[str], wanted: _Test) -> rows.Union:
    """A query of their reads that costs a rehearsal no copy."""
    parts = [
        rows.select(Read, table).where(bulk.among(db, table.c.site_id, site_ids), wanted(table))
        for table in rehearsal.tables_of_reads(db)
    ]
    return sa.union_all(*parts)


def _touches(table: sa.FromClause, start_at: int, end_at: int) -> sa.ColumnElement[bool]:
    return (table.c.end_at > start_at) & (table.c.start_at < end_at)


def starts_in_import(after_id: int) -> sa.Select[str, int]:
    """Each site with a read after this ID that the next bill run would miss, and the earliest start."""
    queued = sa.exists().where(unbilled.c.site_id == reads.c.site_id, unbilled.c.from_at <= reads.c.start_at)
    # Concatenating keeps SQLite from walking the whole site index in place of the new rows.
    site = reads.c.site_id.concat(sa.literal_column("''"))
    return sa.select(site, sa.func.min(reads.c.start_at)).where(reads.c.id > after_id, ~queued).group_by(site)


def starts_after(after_id: int) -> sa.Select[str, int]:
    """The site and start of each read after this ID."""
    return sa.select(reads.c.site_id, reads.c.start_at).where(reads.c.id > after_id)


def reach(db: Connection, until: int) -> int:
    """The latest end of the reads that begin before an instant, and at least that instant."""
    spanning = sa.select(sa.func.max(reads.c.end_at)).where(reads.c.start_at < until, reads.c.end_at > until)
    return db.scalar(spanning.where(_live)) or until


def last_id(db: Connection) -> int:
    return db.scalar(sa.select(sa.func.max(reads.c.id))) or 0


def overlaps(db: Connection) -> Iterator[str]:
    """The sites where a meter is read twice, or by itself and also as part of the whole site."""
    c = reads.c
    ordered = sa.select(
        c.site_id,
        c.start_at,
        c.meter,
        _latest_end(c.end_at, c.site_id, c.meter).label("own"),
        _latest_end(c.end_at, c.site_id).label("anyones"),
        _latest_end(sa.case((c.meter == "", c.end_at)), c.site_id).label("whole_sites"),
    )
    read = ordered.where(_live).subquery().c
    twice = sa.or_(
        read.start_at < read.own,
        read.start_at < read.whole_sites,
        (read.meter == "") & (read.start_at < read.anyones),
    )
    yield from db.scalars(sa.select(read.site_id).where(twice).distinct())


def runs(db: Connection, site_ids: Collection[str]) -> dict[str, list[Run]]:
    """Each site's unbroken runs of one meter's reads."""
    return _runs(db, site_ids, is_live)


def runs_once_published(
    db: Connection, site_ids: Collection[str], cancelled: Collection[int]
) -> dict[str, list[Run]]:
    """As they will be when the staged reads stand, and have `cancelled` some others."""

    def will_stand(table: sa.FromClause) -> sa.ColumnElement[bool]:
        return table.c.cancelled_by_import.is_(None) & ~bulk.among(db, table.c.id, cancelled)

    return _runs(db, site_ids, will_stand)


def _runs(db: Connection, site_ids: Collection[str], stands: _Test) -> dict[str, list[Run]]:
    named = of_sites(db, site_ids, lambda table: (table.c.meter != "") & stands(table)).subquery()
    c = named.c
    follows = c.start_at == sa.func.lag(c.end_at).over(partition_by=(c.site_id, c.meter), order_by=c.end_at)
    begins = sa.case((follows, 0), else_=1).label("begins")
    m = sa.select(c.site_id, c.meter, c.start_at, c.end_at, c.basis, begins).subquery().c
    number = sa.func.sum(m.begins).over(partition_by=(m.site_id, m.meter), order_by=m.end_at)
    n = sa.select(*m, number.label("number")).subquery().c
    query = rows.select(
        Run,
        site_id=n.site_id,
        meter=n.meter,
        start_at=sa.func.min(n.start_at),
        end_at=sa.func.max(n.end_at),
        read_at=sa.func.max(sa.case((~n.basis.contains('"estimate":'), n.end_at))),
    ).group_by(n.site_id, n.meter, n.number)
    return rows.grouped(rows.every(db, Run, query), attrgetter("site_id"))


def _latest_end(end_at: sa.ColumnElement[int], *alike: sa.ColumnElement[str]) -> sa.ColumnElement[int]:
    """Among the like reads that come before each."""
    return sa.func.max(end_at).over(partition_by=alike, order_by=reads.c.end_at, rows=(None, -1))


def ever_held(db: Connection, site_id: str, start_at: int, end_at: int) -> list[Read]:
    """A site's reads that touch the period, those since replaced included."""
    query = of_sites(db, [site_id], lambda table: _touches(table, start_at, end_at) & is_published(table))
    return rows.every(db, Read, query.order_by("end_at", "id"))
