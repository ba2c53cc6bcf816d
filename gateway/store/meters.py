"""The meters at each site, and the corrections to what they measured."""

from collections.abc import Collection, Iterable
from datetime import date
from operator import attrgetter
from typing import NamedTuple

import sqlalchemy as sa

from gateway.store import bulk, rows, staged_reads
from gateway.store.database import Connection
from gateway.store.tables.market import site_states
from gateway.store.tables.meter import meters, staged_meters, usage_corrections

METER_ERROR = "meter error"
UNAUTHORIZED = "unauthorized use"

_c = meters.c


class Meter(NamedTuple):
    """One time that a meter spent at a site. Each date stands for the start of its day."""

    site_id: str
    meter: str
    installed: date
    removed: date | None = None
    last_read: date | None = None
    install_stated: bool = False
    removal_stated: bool = False

    def in_place(self, day: date) -> bool:
        return self.installed <= day < (self.removed or date.max)


class Correction(NamedTuple):
    """`end` is excluded. `amount` is the percentage that a meter ran fast, or the usage that it missed."""

    site_id: str
    kind: str
    meter: str
    start: date
    end: date
    amount: str


def of_sites(db: Connection, site_ids: Collection[str]) -> dict[str, list[Meter]]:
    """In order of installation. A site whose reads name no meter is absent."""
    query = rows.select(Meter, meters).where(bulk.among(db, _c.site_id, site_ids))
    found = rows.every(db, Meter, query.order_by(_c.site_id, _c.installed, _c.meter))
    return rows.grouped(found, attrgetter("site_id"))


def of_site(db: Connection, site_id: str) -> list[Meter]:
    return of_sites(db, [site_id]).get(site_id, [])


def replace(db: Connection, site_ids: Collection[str], found: Iterable[Meter]) -> None:
    db.execute(meters.delete().where(bulk.among(db, _c.site_id, site_ids)))
    bulk.insert(db, meters, Meter._fields, found)


def stage(db: Connection, read_again: Iterable[Meter]) -> None:
    bulk.insert(db, staged_meters, Meter._fields, read_again)


def unsettled_sites(db: Connection) -> list[str]:
    """Those with several meters in place, with one that is read only once, or one not read as it left."""
    in_place = sa.func.count().filter(_c.removed.is_(None))
    odd = sa.func.count().filter((_c.last_read != _c.removed) | (_c.last_read == _c.installed))
    query = sa.select(_c.site_id).group_by(_c.site_id).having(sa.func.count() > 1, (in_place > 1) | (odd > 0))
    return list(db.scalars(query.order_by(_c.site_id)))


def sometimes_idle(db: Connection, site_ids: Collection[str], seasonal_rates: Collection[str]) -> set[str]:
    """The sites that have ever been disconnected, or on a seasonal rate."""
    c = site_states.c
    idle = ~c.energized | c.rate.in_(seasonal_rates)
    return set(db.scalars(sa.select(c.site_id).where(bulk.among(db, c.site_id, site_ids), idle)))


def add_correction(db: Connection, correction: Correction) -> None:
    db.execute(usage_corrections.insert().values(correction._asdict()))
    staged_reads.note_changes(db, [(correction.site_id, 0)])


def corrections(db: Connection, site_ids: Collection[str]) -> dict[str, list[Correction]]:
    """In the order of entry."""
    c = usage_corrections.c
    query = rows.select(Correction, usage_corrections).where(bulk.among(db, c.site_id, site_ids))
    return rows.grouped(rows.every(db, Correction, query.order_by(c.id)), attrgetter("site_id"))


def rename_in_corrections(db: Connection, site_id: str, old: str, new: str) -> None:
    c = usage_corrections.c
    db.execute(usage_corrections.update().where(c.site_id == site_id, c.meter == old).values(meter=new))
