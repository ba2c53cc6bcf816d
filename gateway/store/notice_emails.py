"""Where retailers and their agents are told of notices, and which notices they have been told of."""

from collections.abc import Collection
from typing import NamedTuple

import sqlalchemy as sa

from gateway.store import bulk, mailbox, rows
from gateway.store.database import Connection
from gateway.store.tables import exchange
from gateway.store.tables.portal import notice_addresses as addresses
from gateway.store.tables.portal import notices_emailed as emailed
from gateway.store.tables.transport import agencies


class Address(NamedTuple):
    """`holder` is the firm that gave it: the retailer, or an agent."""

    retailer_id: str
    holder: str
    address: str
    since: int
    failures: int = 0
    retry_at: int = 0
    error: str = ""


def put(db: Connection, new: Address) -> None:
    statement = bulk.upsert(db, addresses).values(new._asdict())
    db.execute(statement.on_conflict_do_update(index_elements=["retailer_id", "holder"], set_=new._asdict()))


def get(db: Connection, retailer_id: str, holder: str) -> Address | None:
    return rows.first(db, Address, addresses.select().filter_by(retailer_id=retailer_id, holder=holder))


def remove(db: Connection, retailer_id: str, holder: str) -> None:
    db.execute(addresses.delete().filter_by(retailer_id=retailer_id, holder=holder))


def in_force(db: Connection) -> list[Address]:
    """An agent's counts only while it acts for the retailer."""
    acts = sa.exists().where(
        agencies.c.agent_id == addresses.c.holder, agencies.c.retailer_id == addresses.c.retailer_id
    )
    query = addresses.select().where((addresses.c.holder == addresses.c.retailer_id) | acts)
    return rows.every(db, Address, query.order_by(addresses.c.retailer_id, addresses.c.holder))


def note_attempt(db: Connection, to: Address, failures: int, retry_at: int, error: str) -> None:
    """Nothing is noted against an address that has just replaced the one tried."""
    same = addresses.update().filter_by(retailer_id=to.retailer_id, holder=to.holder, address=to.address)
    db.execute(same.values(failures=failures, retry_at=retry_at, error=error))


def untold(db: Connection, to: Address, area: str, kinds: Collection[str], limit: int) -> list[mailbox.File]:
    file = exchange.mailbox.c
    query = mailbox.published.where(
        file.retailer_id == to.retailer_id,
        file.area == area,
        file.folder == mailbox.DOWNLOAD,
        file.kind.in_(kinds),
        file.published_at >= to.since,
        ~sa.exists().where(emailed.c.file_id == file.id, emailed.c.holder == to.holder),
    )
    return rows.every(db, mailbox.File, query.order_by(file.id).limit(limit))


def note_told(db: Connection, to: Address, file_ids: Collection[int]) -> None:
    told = [{"file_id": file_id, "holder": to.holder} for file_id in file_ids]
    db.execute(bulk.upsert(db, emailed).on_conflict_do_nothing(), told)
