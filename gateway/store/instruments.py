"""Cash, letters of credit, bonds and guarantees, and the movements that give each its amount."""

from collections.abc import Collection, Sequence
from datetime import date

import sqlalchemy as sa

from gateway.store import counters
from gateway.store.database import Connection, Row
from gateway.store.tables.security import instrument_movements, instruments

CASH, LETTER_OF_CREDIT, BOND, GUARANTEE = KINDS = ("cash", "letter-of-credit", "bond", "guarantee")
POSTED, INTEREST, DRAWN, RELEASED = "posted", "interest", "drawn", "released"
# The sum of every movement, kept apart from them so that an altered one shows.
CONTROL_TOTAL = "security total"

_moved = instrument_movements.c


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
    """What is drawn or released is negative."""
    values = {"instrument_id": number, "day": day, "kind": kind, "amount": cents, "reference": reference}
    db.execute(instrument_movements.insert().values(**values))
    counters.take(db, CONTROL_TOTAL, cents)


def held(db: Connection, holders: Collection[str] | None, day: date = date.max) -> Sequence[Row]:
    """Instruments, each with its `balance` in cents at the end of a day. None is every holder."""
    total = sa.select(sa.cast(sa.func.coalesce(sa.func.sum(_moved.amount), 0), sa.BigInteger)).where(
        _moved.instrument_id == instruments.c.id, _moved.day <= day
    )
    query = sa.select(instruments, total.scalar_subquery().label("balance")).order_by(instruments.c.id)
    return db.execute(query if holders is None else query.where(instruments.c.holder.in_(holders))).all()


def movements(db: Connection, **equal: object) -> Sequence[Row]:
    return db.execute(instrument_movements.select().filter_by(**equal).order_by("day", "id")).all()
