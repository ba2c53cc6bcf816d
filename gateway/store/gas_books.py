"""What every kind of gas account keeps: daily figures, amounts charged, and why it is held up."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from typing import NamedTuple

import sqlalchemy as sa

from gateway.store import bulk, counters, rows
from gateway.store.database import Connection
from gateway.store.tables.billing import one_time_charges
from gateway.store.tables.gas import account_charges, daily_figures, gas_contracts, held_accounts

EVERYONE = ""
_REVISION = "gas figures"
Figures = dict[date, dict[str, Decimal]]


class Key(NamedTuple):
    holder: str
    day: date
    kind: str


class Charged(NamedTuple):
    book: str
    holder: str
    item: str
    serial: int
    source: str
    amount: int


class Hold(NamedTuple):
    holder: str
    reason: str


def figures(db: Connection, book: str, holder: str, first: date = date.min, last: date = date.max) -> Figures:
    """By day, in order, then by kind."""
    c = daily_figures.c
    query = sa.select(c.day, c.kind, c.value).where(c.book == book, c.holder == holder)
    found: Figures = {}
    for day, kind, value in db.execute(query.where(c.day.between(first, last)).order_by(c.day)):
        found.setdefault(day, {})[kind] = Decimal(value)
    return found


def figures_on(db: Connection, book: str, holder: str, day: date) -> dict[str, Decimal]:
    return figures(db, book, holder, day, day).get(day, {})


def put_figures(db: Connection, book: str, values: Mapping[Key, Decimal]) -> None:
    statement = bulk.upsert(db, daily_figures)
    given = [{"book": book, **key._asdict(), "value": format(value, "f")} for key, value in values.items()]
    if given:
        keys, new = list(daily_figures.primary_key), {"value": statement.excluded.value}
        db.execute(statement.on_conflict_do_update(index_elements=keys, set_=new), given)
        counters.take(db, _REVISION)


def remove_figures(db: Connection, book: str, keys: Iterable[Key]) -> None:
    for key in keys:
        db.execute(daily_figures.delete().filter_by(book=book, **key._asdict()))
    counters.take(db, _REVISION)


def add_figures(db: Connection, book: str, values: Mapping[Key, Decimal]) -> None:
    """Far quicker than `put_figures`, for those known to be new."""
    given = ((*key, format(value, "f")) for key, value in values.items())
    bulk.insert(db, daily_figures, (*Key._fields, "value"), given, book=book)
    counters.take(db, _REVISION)


def revision(db: Connection) -> int:
    """It changes whenever any figure does."""
    return counters.get(db, _REVISION)


def first_days(db: Connection, book: str, kind: str) -> dict[str, date]:
    c = daily_figures.c
    query = sa.select(c.holder, sa.func.min(c.day)).where(c.book == book, c.kind == kind).group_by(c.holder)
    return dict(db.execute(query.order_by(c.holder)).all())


def charged(db: Connection, book: str, holder: str) -> dict[str, list[int]]:
    """The cents of each charge, by item."""
    found: dict[str, list[int]] = {}
    query = account_charges.select().filter_by(book=book, holder=holder).order_by("serial")
    for row in rows.every(db, Charged, query):
        found.setdefault(row.item, []).append(row.amount)
    return found


def add_charged(db: Connection, charge: Charged) -> None:
    db.execute(account_charges.insert().values(charge._asdict()))


def unmatched_charges(db: Connection, book: str) -> Iterator[str]:
    ours, billed = account_charges.c, one_time_charges.c
    matched = sa.exists().where(billed.source == ours.source, billed.amount == ours.amount)
    yield from db.scalars(sa.select(ours.source).where(ours.book == book, ~matched))


def hold(db: Connection, book: str, holder: str, reason: str) -> None:
    """An empty reason lifts the hold."""
    db.execute(held_accounts.delete().filter_by(book=book, holder=holder))
    if reason:
        db.execute(held_accounts.insert().values(book=book, holder=holder, reason=reason))


def held(db: Connection, book: str) -> list[Hold]:
    return rows.every(db, Hold, rows.select(Hold, held_accounts).filter_by(book=book).order_by("holder"))


def contracts(db: Connection, book: str) -> dict[str, str]:
    query = sa.select(gas_contracts.c.id, gas_contracts.c.terms).filter_by(book=book).order_by("id")
    return dict(db.execute(query).all())


def remove_contract(db: Connection, book: str, contract_id: str) -> None:
    db.execute(gas_contracts.delete().filter_by(book=book, id=contract_id))


def put_contract(db: Connection, book: str, contract_id: str, terms: str) -> None:
    remove_contract(db, book, contract_id)
    db.execute(gas_contracts.insert().values(book=book, id=contract_id, terms=terms))
