"""Settled energy added up by the database, for pages that show a month."""

from collections.abc import Collection
from datetime import date
from typing import NamedTuple

import sqlalchemy as sa

from gateway.store import rows
from gateway.store.database import Connection
from gateway.store.tables.settlement import settlement_shares


class DayShare(NamedTuple):
    """In whole numbers of the run's last decimal place."""

    day: date
    retailer_id: str
    zone: str
    load: int
    loss: int
    ufe: int
    exported: int


def by_day(db: Connection, run_id: int, days: Collection[date]) -> list[DayShare]:
    c = settlement_shares.c
    keys = (c.day, c.retailer_id, c.zone)
    figures = (c.load, c.loss, c.ufe, c.exported)
    sums = (sa.cast(sa.func.sum(each), sa.BigInteger).label(each.name) for each in figures)
    query = sa.select(*keys, *sums).where(c.run_id == run_id, c.day.in_(days)).group_by(*keys)
    return rows.every(db, DayShare, query)
