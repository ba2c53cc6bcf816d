"""What electricity is settled from: system load, loss factors, deemed profiles, and the reach of reads."""

from collections.abc import Collection, Iterable
from datetime import date
from typing import NamedTuple

import sqlalchemy as sa

from gateway.store import bulk, counters, dated_changes, rows
from gateway.store.database import Connection
from gateway.store.reads import is_live
from gateway.store.tables.market import sites
from gateway.store.tables.meter import reads
from gateway.store.tables.settlement import load_points, loss_factors, profile_weights, system_load

_CHANGES = "settlement inputs"
_HOUR = 3600


class Flow(NamedTuple):
    """Energy that came in at a point of delivery, within one hour."""

    start_at: int
    zone: str
    point: str
    end_at: int
    energy: str


class Point(NamedTuple):
    """From the start of its first flow to the end of its last."""

    zone: str
    point: str
    start_at: int
    end_at: int
    last_energy: str


class LossFactor(NamedTuple):
    """`end` is excluded."""

    loss_class: str
    start: date
    end: date
    percent: str


class Weight(NamedTuple):
    profile_class: str
    start_at: int
    end_at: int
    weight: str


def note_change(db: Connection, from_at: int = 0) -> None:
    counters.take(db, _CHANGES)
    dated_changes.note(db, from_at)


def changes(db: Connection) -> int:
    return counters.get(db, _CHANGES)


def flows(db: Connection, start_at: int, end_at: int) -> list[Flow]:
    """Those that start in a period, in order."""
    c = system_load.c
    query = rows.select(Flow, system_load).where(c.start_at >= start_at, c.start_at < end_at)
    return rows.every(db, Flow, query.order_by(c.start_at))


def replace_flows(db: Connection, old: Collection[Flow], new: Iterable[Flow]) -> None:
    if old:
        key = [system_load.c[name] == sa.bindparam(f"old_{name}") for name in ("start_at", "zone", "point")]
        listed = [{"old_start_at": f.start_at, "old_zone": f.zone, "old_point": f.point} for f in old]
        db.execute(system_load.delete().where(*key), listed)
    bulk.insert(db, system_load, Flow._fields, sorted(new))


def points(db: Connection) -> list[Point]:
    return sorted(rows.every(db, Point, rows.select(Point, load_points)))


def put_points(db: Connection, found: Collection[Point]) -> None:
    bulk.put(db, load_points, found)


def every_loss_factor(db: Connection) -> list[LossFactor]:
    return sorted(rows.every(db, LossFactor, rows.select(LossFactor, loss_factors)))


def replace_loss_factors(db: Connection, loss_class: str, found: Iterable[LossFactor]) -> None:
    db.execute(loss_factors.delete().filter_by(loss_class=loss_class))
    bulk.insert(db, loss_factors, LossFactor._fields, found)


def weights(db: Connection, profile_class: str) -> list[Weight]:
    query = rows.select(Weight, profile_weights).filter_by(profile_class=profile_class)
    return rows.every(db, Weight, query.order_by("start_at"))


def replace_weights(db: Connection, profile_class: str, old: Iterable[Weight], new: Iterable[Weight]) -> None:
    dropped = bulk.among(db, profile_weights.c.start_at, [each.start_at for each in old])
    db.execute(profile_weights.delete().filter_by(profile_class=profile_class).where(dropped))
    bulk.insert(db, profile_weights, Weight._fields, sorted(new))


def reach_of_reads(db: Connection, start_at: int, end_at: int) -> tuple[int, int]:
    """A period, widened to hold every read that touches it and is not of intervals."""
    c = reads.c
    query = sa.select(sa.func.min(c.start_at), sa.func.max(c.end_at)).where(
        # Naming the sites lets the index pass over each one's history.
        c.site_id.in_(sa.select(sites.c.id)),
        c.end_at > start_at,
        c.start_at < end_at,
        c.end_at - c.start_at > _HOUR,
        c.intervals == "",
        is_live(),
    )
    first, last = db.execute(query).one()
    return min(start_at, first or start_at), max(end_at, last or end_at)


def read_counts(db: Connection, site_ids: Collection[str], start_at: int, end_at: int) -> dict[str, int]:
    """Roughly how many reads each site has in a period: from the index alone, so cancelled ones count too."""
    c = reads.c
    query = sa.select(c.site_id, sa.func.count()).where(
        bulk.among(db, c.site_id, site_ids), c.end_at > start_at, c.end_at <= end_at
    )
    return dict(db.execute(query.group_by(c.site_id)).all())
