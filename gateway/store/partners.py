"""Each retailer's transport policy, and the AS2 messages exchanged with it."""

from typing import NamedTuple

import sqlalchemy as sa

from gateway.store import rows
from gateway.store.bulk import upsert
from gateway.store.database import Connection
from gateway.store.tables.exchange import journal, staged
from gateway.store.tables.transport import as2_messages, partners

IN, OUT = "in", "out"


class MessageKey(NamedTuple):
    """A Message-ID is used once within these."""

    retailer_id: str
    area: str
    direction: str
    message_id: str


class Message(NamedTuple):
    id: int
    retailer_id: str
    area: str
    direction: str
    message_id: str
    name: str
    sha256: str
    mic: str
    signed: bool
    at: int
    arrival: int | None
    signed_blob_id: int | None
    mdn_blob_id: int | None


_messages = rows.select(Message, as2_messages)


def policy(db: Connection, retailer_id: str) -> str | None:
    return db.scalar(sa.select(partners.c.policy).where(partners.c.retailer_id == retailer_id))


def policies(db: Connection) -> dict[str, str]:
    return {
        row.retailer_id: row.policy for row in db.execute(partners.select().order_by(partners.c.retailer_id))
    }


def with_as2_name(db: Connection, name: str) -> str | None:
    return db.scalar(sa.select(partners.c.retailer_id).where(partners.c.as2_name == name))


def put(db: Connection, retailer_id: str, as2_name: str, text: str) -> None:
    values = {"as2_name": as2_name, "policy": text}
    statement = upsert(db, partners).values(retailer_id=retailer_id, **values)
    db.execute(statement.on_conflict_do_update(index_elements=["retailer_id"], set_=values))


def uploads_since(db: Connection, retailer_id: str, since: int) -> int:
    """Those that wait to be renamed count too."""
    received = (journal.c.retailer_id == retailer_id, journal.c.received_at > since)
    waiting = (staged.c.retailer_id == retailer_id, staged.c.at > since)
    return sum(
        db.execute(sa.select(sa.func.count()).where(*recent)).scalar_one() for recent in (received, waiting)
    )


def add_message(
    db: Connection, key: MessageKey, name: str, sha256: str, mic: str, signed: bool, at: int
) -> int | None:
    """None if its Message-ID is taken. Two nodes that race are settled by the constraint."""
    facts = {"name": name, "sha256": sha256, "mic": mic, "signed": signed, "at": at}
    statement = upsert(db, as2_messages).values(key._asdict() | facts).on_conflict_do_nothing()
    number: int | None = db.scalar(statement.returning(as2_messages.c.id))
    return number


def update_message(db: Connection, number: int, **values: object) -> None:
    db.execute(as2_messages.update().where(as2_messages.c.id == number).values(**values))


def message_under(db: Connection, key: MessageKey) -> Message:
    return rows.one(db, Message, _messages.filter_by(**key._asdict()))


def message(db: Connection, **equal: object) -> Message | None:
    return rows.first(db, Message, _messages.filter_by(**equal))


def messages(db: Connection, **equal: object) -> list[Message]:
    return rows.every(db, Message, _messages.filter_by(**equal).order_by(as2_messages.c.id))


def latest_messages(db: Connection, retailer_id: str | None, limit: int) -> list[Message]:
    query = _messages.order_by(as2_messages.c.id.desc()).limit(limit)
    return rows.every(db, Message, query.filter_by(retailer_id=retailer_id) if retailer_id else query)
