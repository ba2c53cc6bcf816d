"""Uploads to the portal. Every query is for one retailer, but that for old ones."""

from datetime import date
from typing import NamedTuple

import sqlalchemy as sa

from gateway.store import blobs, bulk, rows
from gateway.store.database import Connection
from gateway.store.tables.billing import bill_files, invoices
from gateway.store.tables.portal import portal_sends as sends


class Send(NamedTuple):
    retailer_id: str
    token: str
    area: str
    name: str
    at: int
    blob_id: int | None = None
    arrival: int | None = None


class Answerable(NamedTuple):
    """An invoice and its latest bill file. `total` is cents."""

    invoice_number: int
    issued_on: date
    total: int
    file_number: int
    state: str


def _one(retailer_id: str, token: str) -> sa.ColumnElement[bool]:
    return (sends.c.retailer_id == retailer_id) & (sends.c.token == token)


def add(db: Connection, send: Send) -> None:
    db.execute(sends.insert().values(send._asdict()))


def claim(db: Connection, send: Send) -> Send:
    """Adds it, unless its token has been used. Returns the row, held as by `lock`."""
    new = bulk.upsert(db, sends).values(send._asdict())
    held = new.on_conflict_do_update(index_elements=list(sends.primary_key), set_={"token": send.token})
    return Send(**db.execute(held.returning(sends)).mappings().one())


def get(db: Connection, retailer_id: str, token: str) -> Send | None:
    return rows.first(db, Send, rows.select(Send, sends).where(_one(retailer_id, token)))


def lock(db: Connection, retailer_id: str, token: str) -> Send | None:
    """The row, held until commit, so that a second press waits for the first."""
    return rows.first(
        db, Send, sends.update().where(_one(retailer_id, token)).values(token=token).returning(sends)
    )


def mark_sent(db: Connection, send: Send, arrival: int) -> None:
    db.execute(sends.update().where(_one(send.retailer_id, send.token)).values(arrival=arrival, blob_id=None))


def unconfirmed(db: Connection, retailer_id: str) -> list[Send]:
    query = rows.select(Send, sends).where(sends.c.retailer_id == retailer_id, sends.c.blob_id.is_not(None))
    return rows.every(db, Send, query.order_by(sends.c.at, sends.c.name))


def before(db: Connection, at: int) -> list[Send]:
    return rows.every(db, Send, rows.select(Send, sends).where(sends.c.at < at))


def remove(db: Connection, retailer_id: str, token: str) -> None:
    """With its bytes, unless they have gone to the journal."""
    if blob_id := db.scalar(sends.delete().where(_one(retailer_id, token)).returning(sends.c.blob_id)):
        blobs.delete(db, blob_id)


def answerable(db: Connection, retailer_id: str) -> list[Answerable]:
    """The latest first."""
    own = bill_files.c.retailer_id == retailer_id
    latest = sa.select(sa.func.max(bill_files.c.number)).where(own).group_by(bill_files.c.invoice_number)
    query = rows.select(Answerable, bill_files, invoices, file_number=bill_files.c.number)
    query = query.join_from(bill_files, invoices, bill_files.c.invoice_number == invoices.c.number)
    return rows.every(
        db, Answerable, query.where(bill_files.c.number.in_(latest)).order_by(invoices.c.number.desc())
    )
