"""Tests of a meter's accuracy."""

from datetime import date
from typing import NamedTuple

from gateway.store import rows
from gateway.store.database import Connection
from gateway.store.tables.meter import meter_tests

OPEN = "open"
ACCURATE = "accurate"
INACCURATE = "inaccurate"
WITHDRAWN = "withdrawn"

_c = meter_tests.c


class MeterTest(NamedTuple):
    """`retailer_id` is told of it, and pays any fee. `error` is the percentage that the meter ran fast."""

    id: int
    site_id: str
    meter: str
    asked_by: str
    retailer_id: str
    asked_on: date
    order_id: int
    state: str = OPEN
    tested_on: date | None = None
    error: str = ""


def add(db: Connection, test: MeterTest) -> None:
    db.execute(meter_tests.insert().values(test._asdict()))


def replace(db: Connection, test: MeterTest) -> None:
    db.execute(meter_tests.update().where(_c.id == test.id).values(test._asdict()))


def listed(db: Connection, **equal: object) -> list[MeterTest]:
    return rows.every(db, MeterTest, rows.select(MeterTest, meter_tests).filter_by(**equal).order_by(_c.id))
