"""Cumulative meter readings, and the heating values that turn gas volumes into energy."""

from collections.abc import Collection
from datetime import date
from decimal import Decimal
from typing import NamedTuple

import sqlalchemy as sa

from gateway.store import bulk
from gateway.store.database import Connection
from gateway.store.tables.meter import dial_readings, heating_values

_c = dial_readings.c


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


def put(db: Connection, rows: Collection[Reading]) -> None:
    if rows:
        insert = bulk.upsert(db, dial_readings)
        changed = {name: insert.excluded[name] for name in Reading._fields[3:]}
        statement = insert.on_conflict_do_update(index_elements=Reading._fields[:3], set_=changed)
        db.execute(statement, [row._asdict() for row in rows])


def around(db: Connection, site_ids: Collection[str], day: date) -> dict[str, list[Reading]]:
    """Each site's readings in order, from its last actual one before a day."""
    earlier = dial_readings.alias().c
    anchor = sa.select(sa.func.max(earlier.day)).where(
        earlier.site_id == _c.site_id, earlier.day < day, ~earlier.estimated
    )
    query = dial_readings.select().where(
        bulk.among(db, _c.site_id, site_ids), _c.day >= sa.func.coalesce(anchor.scalar_subquery(), date.min)
    )
    found = bulk.grouped(db, query.order_by(_c.site_id, _c.day, _c.meter))
    return {site_id: list(map(Reading._make, rows)) for site_id, rows in found.items()}


def remove_between(db: Connection, site_id: str, start: date, end: date) -> None:
    """Those that open and close the period stay, unless no later one follows the last."""
    later = db.scalar(sa.select(sa.exists().where(_c.site_id == site_id, _c.day > end)))
    until = _c.day < end if later else _c.day <= end
    db.execute(dial_readings.delete().where(_c.site_id == site_id, _c.day > start, until))


def read_after(db: Connection, zones: Collection[str], day: date) -> list[str]:
    query = sa.select(_c.site_id).where(_c.heat_zone.in_(zones), _c.day > day).distinct()
    return list(db.scalars(query.order_by(_c.site_id)))


def heat(db: Connection) -> dict[tuple[str, date], Decimal]:
    return {(zone, day): Decimal(value) for zone, day, value in db.execute(heating_values.select())}


def put_heat(db: Connection, values: dict[tuple[str, date], Decimal]) -> None:
    if values:
        insert = bulk.upsert(db, heating_values)
        statement = insert.on_conflict_do_update(
            index_elements=["heat_zone", "day"], set_={"value": insert.excluded.value}
        )
        db.execute(
            statement, [{"heat_zone": z, "day": day, "value": f"{v:f}"} for (z, day), v in values.items()]
        )
