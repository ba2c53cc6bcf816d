"""Cumulative meter readings, and the heating values that turn gas volumes into energy."""

from collections.abc import Collection
from datetime import date
from decimal import Decimal
from operator import attrgetter
from typing import NamedTuple

import sqlalchemy as sa

from gateway.store import bulk, dated_changes, rows, staged_reads, temperatures
from gateway.store.database import Connection
from gateway.store.tables.meter import dial_readings, heating_values, staged_readings

_c = dial_readings.c

# By zone and day.
Heat = dict[tuple[str, date], Decimal]


class Reading(NamedTuple):
    """Numbers are a decimal's digits."""

    site_id: str
    meter: str
    day: date
    reading: str
    dials: int | None
    multiplier: str
    pressure_factor: str
    heat_zone: str
    estimated: bool
    facts: str

    @property
    def has_no_settings(self) -> bool:
        return (self.dials, self.multiplier, self.pressure_factor, self.heat_zone) == (None, "1", "1", "")


class Span(NamedTuple):
    """The days of a meter's first and last readings."""

    site_id: str
    meter: str
    first: date
    last: date


class HeatingValue(NamedTuple):
    heat_zone: str
    day: date
    value: str


def may_change_weather(db: Connection, readings: Collection[Reading]) -> bool:
    """A site's latest heat zone gives it its weather on every day, so a new one reaches all of its past."""
    if not temperatures.differ_by_zone(db):
        return False
    zones = temperatures.heat_zones(db, {reading.site_id for reading in readings})
    return any(reading.heat_zone != zones.get(reading.site_id, "") for reading in readings)


def put(db: Connection, readings: Collection[Reading]) -> None:
    if may_change_weather(db, readings):
        dated_changes.note(db)
    bulk.put(db, dial_readings, readings)
    staged_reads.note_changes(db, {(reading.site_id, 0) for reading in readings})


def stage(db: Connection, readings: Collection[Reading]) -> None:
    bulk.insert(db, staged_readings, Reading._fields, readings)


def around(db: Connection, site_ids: Collection[str], day: date) -> dict[str, list[Reading]]:
    """Each site's readings in order, from each meter's last actual one before a day."""
    earlier = dial_readings.alias().c
    anchor = sa.select(sa.func.max(earlier.day)).where(
        earlier.site_id == _c.site_id, earlier.meter == _c.meter, earlier.day < day, ~earlier.estimated
    )
    query = rows.select(Reading, dial_readings).where(
        bulk.among(db, _c.site_id, site_ids), _c.day >= sa.func.coalesce(anchor.scalar_subquery(), date.min)
    )
    found = rows.every(db, Reading, query.order_by(_c.site_id, _c.day, _c.meter))
    return rows.grouped(found, attrgetter("site_id"))


def every(db: Connection, site_ids: Collection[str]) -> dict[str, list[Reading]]:
    return around(db, site_ids, date.min)


def first_and_last(
    db: Connection, site_ids: Collection[str], *, with_staged: bool = False
) -> dict[str, list[Span]]:
    tables = (dial_readings, staged_readings) if with_staged else (dial_readings,)
    own = (table.select().where(bulk.among(db, table.c.site_id, site_ids)) for table in tables)
    readings = sa.union_all(*own).subquery()
    c = readings.c
    query = rows.select(Span, readings, first=sa.func.min(c.day), last=sa.func.max(c.day))
    return rows.grouped(rows.every(db, Span, query.group_by(c.site_id, c.meter)), attrgetter("site_id"))


def remove_between(db: Connection, site_id: str, meter: str, start: date, end: date) -> None:
    """Those that open and close the period stay, unless no later one follows the last."""
    own = _c.site_id == site_id, _c.meter == meter
    later = db.scalar(sa.select(sa.exists().where(*own, _c.day > end)))
    until = _c.day < end if later else _c.day <= end
    _remove(db, site_id, _c.meter == meter, _c.day > start, until)


def remove_meter(db: Connection, site_id: str, meter: str) -> None:
    _remove(db, site_id, _c.meter == meter)


def _remove(db: Connection, site_id: str, *which: sa.ColumnElement[bool]) -> None:
    zone = temperatures.heat_zones(db, [site_id])
    db.execute(dial_readings.delete().where(_c.site_id == site_id, *which))
    if temperatures.heat_zones(db, [site_id]) != zone:
        dated_changes.note(db)
    staged_reads.note_changes(db, [(site_id, 0)])


def read_after(db: Connection, zones: Collection[str], day: date) -> list[str]:
    query = sa.select(_c.site_id).where(_c.heat_zone.in_(zones), _c.day > day).distinct()
    return list(db.scalars(query.order_by(_c.site_id)))


def heat(db: Connection) -> Heat:
    found = rows.every(db, HeatingValue, rows.select(HeatingValue, heating_values))
    return {(row.heat_zone, row.day): Decimal(row.value) for row in found}


def put_heat(db: Connection, heat: Heat) -> None:
    bulk.put(
        db, heating_values, [HeatingValue(zone, day, f"{value:f}") for (zone, day), value in heat.items()]
    )
