"""Retailers' balanced gas days, settlement runs and missed nominations."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import NamedTuple

import sqlalchemy as sa

from gateway.store import rows
from gateway.store.database import Connection
from gateway.store.tables.gas import gas_days, gas_settlements, missed_nominations
from rating.balancing import GasDay
from rating.money import as_integer, from_integer, plain


class Settlement(NamedTuple):
    retailer_id: str
    month: date
    run: str
    load: Decimal
    adjustment: Decimal


class Missed(NamedTuple):
    retailer_id: str
    day: date
    step: int
    outcome: str


class _Quantity(sa.TypeDecorator[Decimal]):
    """Kept as text, since SQLite has no decimals."""

    impl = sa.Text
    cache_ok = True

    def process_result_value(self, value: str | None, dialect: sa.Dialect) -> Decimal | None:
        return None if value is None else Decimal(value)


class _Cents(sa.TypeDecorator[Decimal]):
    impl = sa.BigInteger
    cache_ok = True

    def process_result_value(self, value: int | None, dialect: sa.Dialect) -> Decimal | None:
        return None if value is None else from_integer(value)


def _quantities(table: sa.Table, names: Iterable[str]) -> dict[str, sa.ColumnElement[Decimal]]:
    return {name: sa.type_coerce(table.c[name], _Quantity) for name in names}


_days = rows.select(
    GasDay,
    gas_days,
    amount=sa.type_coerce(gas_days.c.amount, _Cents),
    **_quantities(gas_days, set(GasDay._fields) - {"day", "amount"}),
)
_settlements = rows.select(
    Settlement, gas_settlements, **_quantities(gas_settlements, ("load", "adjustment"))
)


def add(db: Connection, retailer_id: str, days: Iterable[GasDay]) -> None:
    stored = [_as_text(day) | {"retailer_id": retailer_id, "amount": as_integer(day.amount)} for day in days]
    db.execute(gas_days.insert(), stored)


def between(db: Connection, retailer_id: str, first: date = date.min, last: date = date.max) -> list[GasDay]:
    query = _days.filter_by(retailer_id=retailer_id).where(gas_days.c.day.between(first, last))
    return rows.every(db, GasDay, query.order_by("day"))


def latest(db: Connection, retailer_id: str, through: date = date.max) -> GasDay | None:
    query = _days.filter_by(retailer_id=retailer_id).where(gas_days.c.day <= through)
    return rows.first(db, GasDay, query.order_by(gas_days.c.day.desc()).limit(1))


def traded(db: Connection, retailer_id: str, through: date) -> list[GasDay]:
    """The days on which gas was bought or sold."""
    query = _days.filter_by(retailer_id=retailer_id).where(gas_days.c.day <= through)
    return rows.every(db, GasDay, query.where(gas_days.c.price.is_not(None)))


def remove_from(db: Connection, retailer_id: str, first: date) -> None:
    db.execute(gas_days.delete().filter_by(retailer_id=retailer_id).where(gas_days.c.day >= first))


def add_settlement(db: Connection, settlement: Settlement) -> None:
    db.execute(gas_settlements.insert().values(_as_text(settlement)))


def settlements(db: Connection, **wanted: object) -> list[Settlement]:
    return rows.every(db, Settlement, _settlements.filter_by(**wanted).order_by(gas_settlements.c.id))


def missed(db: Connection, **wanted: object) -> list[Missed]:
    query = missed_nominations.select().filter_by(**wanted)
    return rows.every(db, Missed, query.order_by("retailer_id", "day"))


def put_missed(db: Connection, case: Missed) -> None:
    db.execute(missed_nominations.delete().filter_by(retailer_id=case.retailer_id, day=case.day))
    db.execute(missed_nominations.insert().values(case._asdict()))


def _as_text(row: GasDay | Settlement) -> dict[str, object]:
    return {name: plain(v) if isinstance(v, Decimal) else v for name, v in row._asdict().items()}
