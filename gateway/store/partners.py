"""Each retailer's transport policy, and the AS2 messages exchanged with it."""

from collections.abc import Sequence

import sqlalchemy as sa

from gateway.store.bulk import upsert
from gateway.store.database import Connection, Row
from gateway.store.tables.exchange import journal
from gateway.store.tables.transport import as2_messages, partners

IN, OUT = "in", "out"


def policy(db: Connection, retailer_id: str) -> str | None:
    return db.scalar(sa.select(partners.c.policy).where(partners.c.retailer_id == retailer_id))


def every(db: Connection) -> Sequence[Row]:
    return db.execute(partners.select().order_by(partners.c.retailer_id)).all()


def with_as2_name(db: Connection, name: str) -> str | None:
    return db.scalar(sa.select(partners.c.retailer_id).where(partners.c.as2_name == name))


def put(db: Connection, retailer_id: str, as2_name: str, text: str) -> None:
    values = {"as2_name": as2_name, "policy": text}
    statement = upsert(db, partners).values(retailer_id=retailer_id, **values)
    db.execute(statement.on_conflict_do_update(index_elements=["retailer_id"], set_=values))


def uploads_since(db: Connection, retailer_id: str, since: int) -> int:
    recent = (journal.c.retailer_id == retailer_id, journal.c.received_at > since)
    return db.execute(sa.select(sa.func.count()).where(*recent)).scalar_one()


def add_message(db: Connection, **values: object) -> int | None:
    """None if its Message-ID is taken. Two nodes that race are settled by the constraint."""
    statement = upsert(db, as2_messages).values(values).on_conflict_do_nothing()
    number: int | None = db.scalar(statement.returning(as2_messages.c.id))
    return number


def update_message(db: Connection, number: int, **values: object) -> None:
    db.execute(as2_messages.update().where(as2_messages.c.id == number).values(**values))


def message(db: Connection, **wanted: object) -> Row:
    return db.execute(as2_messages.select().filter_by(**wanted)).first()


def latest_messages(db: Connection, retailer_id: str | None, limit: int) -> Sequence[Row]:
    query = as2_messages.select().order_by(as2_messages.c.id.desc()).limit(limit)
    return db.execute(query.filter_by(retailer_id=retailer_id) if retailer_id else query).all()
