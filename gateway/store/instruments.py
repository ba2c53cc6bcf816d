"""Cash, letters of credit, bonds and guarantees, and the movements that give each its amount."""

from collections.abc import Collection
from datetime import date
from typing import NamedTuple

import sqlalchemy as sa

from gateway.store import counters, rows
from gateway.store.database import Connection
from gateway.store.tables.security import instrument_movements, instruments

CASH, LETTER_OF_CREDIT, BOND, GUARANTEE = KINDS = ("cash", "letter-of-credit", "bond", "guarantee")
POSTED, INTEREST, DRAWN, RELEASED = "posted", "interest", "drawn", "released"
# The sum of every movement, kept apart from them so that an altered one shows.
CONTROL_TOTAL = "security total"

_moved = instrument_movements.c


class Instrument(NamedTuple):
    """`balance` is in cents, at the end of the day that was asked for."""

    id: int
    holder: str
    kind: str
    reference: str
    issuer: str
    expires: date | None
    renews: bool
    non_renewal_on: date | None
    failed_on: date | None
    balance: int


class Movement(NamedTuple):
    """What is drawn or released is negative."""

    instrument_id: int
    day: date
    kind: str
    amount: int
    reference: str


def add(
    db: Connection,
    holder: str,
    kind: str,
    reference: str,
    issuer: str = "",
    expires: date | None = None,
    renews: bool = False,
) -> int:
    """It has no amount until `move` posts one."""
    values = {"holder": holder, "kind": kind, "reference": reference, "issuer": issuer}
    statement = instruments.insert().values(expires=expires, renews=renews, **values)
    number: int = db.execute(statement.returning(instruments.c.id)).scalar_one()
    return number


def update(db: Connection, number: int, **values: object) -> None:
    db.execute(instruments.update().filter_by(id=number).values(**values))


def move(db: Connection, number: int, day: date, kind: str, cents: int, reference: str = "") -> None:
    db.execute(instrument_movements.insert().values(Movement(number, day, kind, cents, reference)._asdict()))
    counters.take(db, CONTROL_TOTAL, cents)


def held(db: Connection, holders: Collection[str] | None, day: date = date.max) -> list[Instrument]:
    """None is every holder."""
    total = sa.select(sa.cast(sa.func.coalesce(sa.func.sum(_moved.amount), 0), sa.BigInteger)).where(
        _moved.instrument_id == instruments.c.id, _moved.day <= day
    )
    query = rows.select(Instrument, instruments, balance=total.scalar_subquery()).order_by(instruments.c.id)
    if holders is not None:
        query = query.where(instruments.c.holder.in_(holders))
    return rows.every(db, Instrument, query)


def movements(db: Connection, **equal: object) -> list[Movement]:
    query = rows.select(Movement, instrument_movements).filter_by(**equal)
    return rows.every(db, Movement, query.order_by(_moved.day, _moved.id))
