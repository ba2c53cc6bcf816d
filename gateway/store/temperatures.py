"""Daily mean temperatures, and the reads that a weather model is fitted to."""

from collections.abc import Collection
from datetime import date
from typing import NamedTuple

import sqlalchemy as sa

from gateway.store import bulk, counters, reads, rows
from gateway.store.database import Connection
from gateway.store.tables.market import site_states, sites
from gateway.store.tables.meter import dial_readings
from gateway.store.tables.meter import reads as read_table
from gateway.store.tables.weather import temperatures

_IMPORTS = "temperature imports"
_read = read_table.c


class Temperature(NamedTuple):
    heat_zone: str
    day: date
    forecast: bool
    hundredths: int
    serial: int


class History(NamedTuple):
    """A site's reads, in no set order. Each text has a word for each read.

    A word of `periods` is two instants with a colon between. Sites that are read on the same days share that
    text, and so the work done on it; a row for each read would take three times as long to load.
    """

    site_id: str
    periods: str
    usage: str


def every(db: Connection) -> list[Temperature]:
    return rows.every(db, Temperature, rows.select(Temperature, temperatures))


def actual_days(db: Connection, start: date, end: date, after_serial: int = 0) -> set[date]:
    """Those with an actual temperature in any zone, from an import after the one numbered."""
    c = temperatures.c
    return set(
        db.scalars(sa.select(c.day).where(c.day >= start, c.day < end, ~c.forecast, c.serial > after_serial))
    )


def put(db: Connection, given: Collection[Temperature]) -> None:
    bulk.put(db, temperatures, given)


def next_serial(db: Connection) -> int:
    return counters.take(db, _IMPORTS)[0]


def last_serial(db: Connection) -> int:
    """0 if there are no temperatures."""
    return counters.get(db, _IMPORTS)


def last_serial_from(db: Connection, day: date) -> int:
    """Of the imports that changed a day or a later one."""
    return db.scalar(sa.select(sa.func.max(temperatures.c.serial)).where(temperatures.c.day >= day)) or 0


def last_serial_before(db: Connection, end: date) -> int:
    """Of the last import that gave a temperature to an earlier day."""
    return db.scalar(sa.select(sa.func.max(temperatures.c.serial)).where(temperatures.c.day < end)) or 0


def differ_by_zone(db: Connection) -> bool:
    return bool(db.scalar(sa.select(sa.exists().where(temperatures.c.heat_zone != ""))))


def heat_zones(db: Connection, site_ids: Collection[str]) -> dict[str, str]:
    """That of each site's latest dial reading. A site with none is absent."""
    c = dial_readings.c
    latest = sa.select(c.heat_zone).where(c.site_id == sites.c.id).order_by(c.day.desc(), c.meter).limit(1)
    query = sa.select(sites.c.id, latest.scalar_subquery()).where(bulk.among(db, sites.c.id, site_ids))
    return {site_id: zone for site_id, zone in db.execute(query) if zone}


def histories(
    db: Connection, site_ids: Collection[str], since: int, until: int, *, estimated: bool = False
) -> dict[str, History]:
    """The actual or the estimated reads that end after one instant and by another."""
    period = sa.cast(_read.start_at, sa.Text) + ":" + sa.cast(_read.end_at, sa.Text)
    query = rows.select(
        History,
        read_table,
        periods=sa.func.aggregate_strings(period, " "),
        usage=sa.func.aggregate_strings(_read.usage, " "),
    ).where(bulk.among(db, _read.site_id, site_ids), _ending(since, until), _read.estimated == estimated)
    return {row.site_id: row for row in rows.every(db, History, query.group_by(_read.site_id))}


def read_daily(db: Connection, site_ids: Collection[str], since: int, until: int, longest: int) -> list[str]:
    """The sites with an actual read of no more than `longest` seconds that touches the period."""
    query = sa.select(_read.site_id).where(
        bulk.among(db, _read.site_id, site_ids),
        _ending(since, until + longest),
        _read.start_at < until,
        _read.end_at - _read.start_at <= longest,
        ~_read.estimated,
    )
    return list(db.scalars(query.distinct()))


def sample_of_rate(db: Connection, rate: str, since: int, until: int, most: int) -> list[str]:
    """Sites that have had a rate, and have a read that ends in the period.

    The last digits of an ID choose them, which spreads them over the network and changes little as it grows.
    """
    site_id = site_states.c.site_id
    is_read = sa.exists().where(_read.site_id == site_id, _ending(since, until))
    query = sa.select(site_id).where(site_states.c.rate == rate).group_by(site_id).having(is_read)
    last_digits = sa.func.substr(site_id, sa.func.length(site_id) - 3)
    return list(db.scalars(query.order_by(last_digits, site_id).limit(most)))


def _ending(since: int, until: int) -> sa.ColumnElement[bool]:
    return (_read.end_at > since) & (_read.end_at <= until) & reads.is_live()
