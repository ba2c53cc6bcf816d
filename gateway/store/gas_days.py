"""Retailers' balanced gas days, settlement runs and missed nominations."""

from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from gateway.store import bulk
from gateway.store.database import Connection, Row
from gateway.store.tables.gas import gas_days, gas_settlements, missed_nominations
from rating.balancing import GasDay
from rating.money import as_integer, from_integer, plain


def add(db: Connection, retailer_id: str, days: Iterable[GasDay]) -> None:
    def stored(day: GasDay) -> Iterable[object]:
        values = {name: plain(v) if isinstance(v, Decimal) else v for name, v in day._asdict().items()}
        return (values | {"amount": as_integer(day.amount)}).values()

    bulk.insert(db, gas_days, ("retailer_id", *GasDay._fields), [(retailer_id, *stored(d)) for d in days])


def between(db: Connection, retailer_id: str, first: date = date.min, last: date = date.max) -> list[GasDay]:
    query = gas_days.select().filter_by(retailer_id=retailer_id).where(gas_days.c.day.between(first, last))
    return [_day(row) for row in db.execute(query.order_by("day"))]


def latest(db: Connection, retailer_id: str, through: date = date.max) -> GasDay | None:
    query = gas_days.select().filter_by(retailer_id=retailer_id).where(gas_days.c.day <= through)
    row = db.execute(query.order_by(gas_days.c.day.desc()).limit(1)).first()
    return _day(row) if row else None


def amounts(db: Connection, retailer_id: str, through: date) -> Sequence[Row]:
    """The day, purchase, sale and cents of each day with a trade."""
    c = gas_days.c
    query = gas_days.select().with_only_columns(c.day, c.purchase, c.sale, c.amount)
    return db.execute(query.where(c.retailer_id == retailer_id, c.day <= through, c.price.is_not(None))).all()


def remove_from(db: Connection, retailer_id: str, first: date) -> None:
    db.execute(gas_days.delete().filter_by(retailer_id=retailer_id).where(gas_days.c.day >= first))


def _day(row: Row) -> GasDay:
    values: dict[str, Any] = {name: getattr(row, name) for name in GasDay._fields}
    exact: dict[str, Any] = {name: Decimal(text) for name, text in values.items() if isinstance(text, str)}
    return GasDay(**values | exact)._replace(amount=from_integer(row.amount))


def add_settlement(db: Connection, **values: object) -> None:
    db.execute(gas_settlements.insert().values(**values))


def settlements(db: Connection, **wanted: object) -> Sequence[Row]:
    return db.execute(gas_settlements.select().filter_by(**wanted).order_by("id")).all()


def missed(db: Connection, **wanted: object) -> Sequence[Row]:
    return db.execute(missed_nominations.select().filter_by(**wanted).order_by("retailer_id", "day")).all()


def put_missed(db: Connection, retailer_id: str, day: date, step: int, outcome: str) -> None:
    db.execute(missed_nominations.delete().filter_by(retailer_id=retailer_id, day=day))
    db.execute(missed_nominations.insert().values((retailer_id, day, step, outcome)))
