"""The queue of what is pushed to partners."""

from collections.abc import Sequence
from typing import NamedTuple

import sqlalchemy as sa

from gateway.store import rows
from gateway.store.database import Connection
from gateway.store.tables.exchange import mailbox
from gateway.store.tables.transport import deliveries

FILES, TEST_FILES, MDNS = "files", "test files", "mdns"
PENDING, AWAITING, FAILED, DELIVERED, CANCELLED = "pending", "awaiting", "failed", "delivered", "cancelled"
OPEN = (PENDING, AWAITING, FAILED)


class Delivery(NamedTuple):
    """An MDN has a `url` and no `mailbox_id`. `collected_at` is its mailbox file's."""

    id: int
    retailer_id: str
    lane: str
    mailbox_id: int | None
    blob_id: int
    name: str
    url: str
    message_id: str
    state: str
    attempts: int
    error: str
    due_at: int
    lease: str
    collected_at: int | None


class Parcel(NamedTuple):
    """What is to be delivered."""

    retailer_id: str
    lane: str
    blob_id: int
    name: str
    mailbox_id: int | None = None
    url: str = ""


_deliveries = rows.select(Delivery, deliveries, mailbox).select_from(
    deliveries.outerjoin(mailbox, deliveries.c.mailbox_id == mailbox.c.id)
)
_UNTRIED = {"message_id": "", "error": "", "lease": "", "attempts": 0, "due_at": 0, "leased_until": 0}


def add(db: Connection, parcel: Parcel, at: int) -> None:
    db.execute(deliveries.insert().values(state=PENDING, changed_at=at, **parcel._asdict(), **_UNTRIED))


def unqueued(db: Connection, retailer_id: str, lane: str, area: str, folders: Sequence[str]) -> list[Parcel]:
    """Mailbox files that wait and have no delivery, in the order they were published."""
    files = rows.select(Parcel, mailbox, lane=sa.literal(lane), mailbox_id=mailbox.c.id, url=sa.literal(""))
    query = files.where(
        mailbox.c.collected_at.is_(None),
        mailbox.c.retailer_id == retailer_id,
        mailbox.c.area == area,
        mailbox.c.folder.in_(folders),
        mailbox.c.name.is_not(None),
        ~sa.exists().where(deliveries.c.mailbox_id == mailbox.c.id),
    )
    return rows.every(db, Parcel, query.order_by(mailbox.c.published_at, mailbox.c.id))


def heads(db: Connection) -> list[Delivery]:
    """The first open delivery of each lane. A failed file holds its lane, and a failed MDN does not."""
    first = sa.select(sa.func.min(deliveries.c.id)).where(
        deliveries.c.state.in_(OPEN), (deliveries.c.lane != MDNS) | (deliveries.c.state != FAILED)
    )
    lanes = first.group_by(deliveries.c.retailer_id, deliveries.c.lane)
    return rows.every(db, Delivery, _deliveries.where(deliveries.c.id.in_(lanes)).order_by(deliveries.c.id))


def leased_lanes(db: Connection, now: int) -> set[tuple[str, str]]:
    query = sa.select(deliveries.c.retailer_id, deliveries.c.lane).where(deliveries.c.leased_until > now)
    return {(row.retailer_id, row.lane) for row in db.execute(query)}


def get(db: Connection, delivery_id: int) -> Delivery | None:
    return rows.first(db, Delivery, _deliveries.where(deliveries.c.id == delivery_id))


def of_file(db: Connection, mailbox_id: int) -> Delivery | None:
    return rows.first(db, Delivery, _deliveries.where(deliveries.c.mailbox_id == mailbox_id))


def sent_as(db: Connection, message_id: str) -> Delivery | None:
    query = _deliveries.where(deliveries.c.message_id == message_id, deliveries.c.lane != MDNS)
    return rows.first(db, Delivery, query)


def update(db: Connection, delivery_id: int, **values: object) -> None:
    db.execute(deliveries.update().where(deliveries.c.id == delivery_id).values(**values))


def extend_lease(db: Connection, delivery_id: int, lease: str, until: int) -> bool:
    """False if another node has taken it over."""
    held = (deliveries.c.id == delivery_id, deliveries.c.lease == lease)
    return db.execute(deliveries.update().where(*held).values(leased_until=until)).rowcount == 1


def hasten(db: Connection, retailer_id: str) -> None:
    waiting = (deliveries.c.state == PENDING, deliveries.c.retailer_id == retailer_id)
    db.execute(deliveries.update().where(*waiting).values(due_at=0))


def latest(
    db: Connection, retailer_id: str | None, states: Sequence[str], limit: int | None
) -> list[Delivery]:
    query = _deliveries.where(deliveries.c.state.in_(states)).order_by(deliveries.c.id.desc()).limit(limit)
    return rows.every(
        db, Delivery, query.where(deliveries.c.retailer_id == retailer_id) if retailer_id else query
    )


def count_named(db: Connection, retailer_id: str, start: str, since: int) -> int:
    """MDNs that are open, or ended since then."""
    query = sa.select(sa.func.count()).where(
        deliveries.c.retailer_id == retailer_id,
        deliveries.c.lane == MDNS,
        deliveries.c.name.startswith(start),
        (deliveries.c.state == PENDING) | (deliveries.c.changed_at > since),
    )
    return db.execute(query).scalar_one()


def offer_again(db: Connection, mailbox_id: int) -> None:
    db.execute(mailbox.update().where(mailbox.c.id == mailbox_id).values(collected_at=None))
