"""Settlement runs and their results. Energy is in whole numbers of a run's last decimal place."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import date
from typing import NamedTuple

import sqlalchemy as sa

from gateway.store import bulk, rows
from gateway.store.database import Connection
from gateway.store.rows import R
from gateway.store.tables.settlement import (
    settlement_changes,
    settlement_days,
    settlement_looks,
    settlement_pages,
    settlement_runs,
    settlement_shapes,
    settlement_shares,
    settlement_zone_hours,
)

# The retailer of the row that every day of a run has.
EVERYONE = ""
_PAGES_A_STEP = 8


class Run(NamedTuple):
    """`end` is excluded. It holds only those of the days that were news. `notes` has one on each line."""

    id: int
    stage: str
    start: date
    end: date
    places: int
    made_at: int
    actor: str
    notes: str
    published: bool = False


class Digest(NamedTuple):
    day: date
    retailer_id: str
    digest: str


class SettledDay(NamedTuple):
    day: date
    run_id: int
    stage: str


class Share(NamedTuple):
    """A retailer's energy in the hour or gas day that begins at `start_at`."""

    start_at: int
    retailer_id: str
    zone: str
    day: date
    load: int
    loss: int
    ufe: int
    exported: int


class ZoneHour(NamedTuple):
    """`net` is the net system load."""

    start_at: int
    zone: str
    day: date
    zone_load: int
    load: int
    loss: int
    ufe: int
    exported: int
    net: int


class ShapeHour(NamedTuple):
    start_at: int
    zone: str
    profile: str
    day: date
    weight: str


class Look(NamedTuple):
    """`inputs` counts the changes that had been made by then. `finding` is empty if all was well."""

    stage: str
    start: date
    end: date
    looked_at: int
    inputs: int
    finding: str


_TABLES: dict[type, sa.Table] = {
    Digest: settlement_days,
    Share: settlement_shares,
    ZoneHour: settlement_zone_hours,
    ShapeHour: settlement_shapes,
}
_runs = rows.select(Run, settlement_runs).order_by(settlement_runs.c.id)


def add_run(db: Connection, run: Run) -> None:
    db.execute(settlement_runs.insert().values(run._asdict()))


def publish(db: Connection, run_id: int) -> None:
    db.execute(settlement_runs.update().filter_by(id=run_id).values(published=True))


def runs(db: Connection, start: date = date.min, end: date = date.max) -> list[Run]:
    """The published ones that touch a period, oldest first."""
    c = settlement_runs.c
    return rows.every(db, Run, _runs.where(c.published, c.start < end, c.end > start))


def run(db: Connection, run_id: int) -> Run | None:
    return rows.first(db, Run, _runs.filter_by(id=run_id, published=True))


def unpublished(db: Connection) -> list[Run]:
    return rows.every(db, Run, _runs.filter_by(published=False))


def trim(db: Connection, run_id: int) -> bool:
    """Drop some of an unpublished run. Returns whether there is more."""
    c = settlement_pages.c
    some = sa.select(c.last_site).where(c.run_id == run_id).limit(_PAGES_A_STEP)
    if db.execute(settlement_pages.delete().where(c.run_id == run_id, c.last_site.in_(some))).rowcount:
        return True
    for table in _TABLES.values():
        db.execute(table.delete().filter_by(run_id=run_id))
    db.execute(settlement_runs.delete().filter_by(id=run_id))
    return False


def add(db: Connection, run_id: int, shape: type[R], found: Iterable[R]) -> None:
    """Digests, shares, zone hours or shape hours."""
    bulk.insert(db, _TABLES[shape], rows.fields(shape), found, run_id=run_id)


def of_run(db: Connection, run_id: int, shape: type[R], days: Collection[date], **wanted: object) -> list[R]:
    """What `add` stored, on some days, in order of time."""
    table = _TABLES[shape]
    query = rows.select(shape, table).where(table.c.day.in_(days)).filter_by(run_id=run_id, **wanted)
    return rows.every(db, shape, query.order_by(*table.primary_key))


def settled_days(db: Connection, start: date, end: date) -> list[SettledDay]:
    """Each day of each published run, in order of the runs."""
    c = settlement_days.c
    query = rows.select(SettledDay, settlement_days, settlement_runs).where(
        c.run_id == settlement_runs.c.id,
        settlement_runs.c.published,
        c.retailer_id == EVERYONE,
        c.day >= start,
        c.day < end,
    )
    return rows.every(db, SettledDay, query.order_by(c.run_id, c.day))


def runs_with(db: Connection, retailer_id: str) -> set[int]:
    """The runs in which a retailer has results."""
    return set(db.scalars(sa.select(settlement_days.c.run_id).filter_by(retailer_id=retailer_id).distinct()))


def add_page(db: Connection, run_id: int, last_site: str, data: bytes) -> None:
    db.execute(settlement_pages.insert().values(run_id=run_id, last_site=last_site, data=data))


def has_pages(db: Connection, run_id: int) -> bool:
    return bool(db.scalar(sa.select(sa.exists().where(settlement_pages.c.run_id == run_id))))


def pages(db: Connection, run_id: int, first_site: str = "", last_site: str | None = None) -> Iterator[bytes]:
    """In order of site: the pages that may hold the sites from one to another."""
    c = settlement_pages.c
    own = c.run_id == run_id
    ends: Sequence[str] = db.scalars(sa.select(c.last_site).where(own, c.last_site >= first_site)).all()
    for end in sorted(ends):
        yield db.execute(sa.select(c.data).where(own, c.last_site == end)).scalar_one()
        if last_site is not None and end >= last_site:
            return


def add_changes(db: Connection, run_id: int, data: str) -> None:
    db.execute(settlement_changes.insert().values(run_id=run_id, data=data))


def changes(db: Connection, run_id: int) -> str | None:
    return db.scalar(sa.select(settlement_changes.c.data).filter_by(run_id=run_id))


def looks(db: Connection) -> list[Look]:
    return rows.every(db, Look, rows.select(Look, settlement_looks).order_by("start", "stage"))


def put_look(db: Connection, look: Look) -> None:
    bulk.put(db, settlement_looks, [look])


def remove_looks(db: Connection, stage: str, start: date, end: date) -> None:
    """Those that lie within a period."""
    c = settlement_looks.c
    db.execute(settlement_looks.delete().where(c.stage == stage, c.start >= start, c.end <= end))
