"""The queue of what is pushed to partners."""

from collections.abc import Sequence

import sqlalchemy as sa

from gateway.store.database import Connection, Row
from gateway.store.tables.exchange import mailbox
from gateway.store.tables.transport import deliveries

FILES, TEST_FILES, MDNS = "files", "test files", "mdns"
PENDING, AWAITING, FAILED, DELIVERED, CANCELLED = "pending", "awaiting", "failed", "delivered", "cancelled"
OPEN = (PENDING, AWAITING, FAILED)

_rows = sa.select(deliveries, mailbox.c.collected_at).outerjoin(
    mailbox, deliveries.c.mailbox_id == mailbox.c.id
)


def add(
    db: Connection, retailer_id: str, lane: str, blob_id: int, name: str, at: int, **more: object
) -> None:
    blank = dict.fromkeys(("url", "message_id", "error", "lease"), "") | {
        "attempts": 0,
        "due_at": 0,
        "leased_until": 0,
    }
    given = {"retailer_id": retailer_id, "lane": lane, "blob_id": blob_id, "name": name, "changed_at": at}
    db.execute(deliveries.insert().values({**blank, **given, "state": PENDING, **more}))


def unqueued(db: Connection, retailer_id: str, area: str, folders: Sequence[str]) -> Sequence[Row]:
    """Mailbox files that wait and have no delivery, in the order they were published."""
    query = mailbox.select().where(
        mailbox.c.collected_at.is_(None),
        mailbox.c.retailer_id == retailer_id,
        mailbox.c.area == area,
        mailbox.c.folder.in_(folders),
        mailbox.c.name.is_not(None),
        ~sa.exists().where(deliveries.c.mailbox_id == mailbox.c.id),
    )
    return db.execute(query.order_by(mailbox.c.published_at, mailbox.c.id)).all()


def heads(db: Connection) -> Sequence[Row]:
    """The first open delivery of each lane. A failed file holds its lane, and a failed MDN does not."""
    first = sa.select(sa.func.min(deliveries.c.id)).where(
        deliveries.c.state.in_(OPEN), (deliveries.c.lane != MDNS) | (deliveries.c.state != FAILED)
    )
    lanes = first.group_by(deliveries.c.retailer_id, deliveries.c.lane)
    return db.execute(_rows.where(deliveries.c.id.in_(lanes)).order_by(deliveries.c.id)).all()


def leased_lanes(db: Connection, now: int) -> set[tuple[str, str]]:
    query = sa.select(deliveries.c.retailer_id, deliveries.c.lane).where(deliveries.c.leased_until > now)
    return {(row.retailer_id, row.lane) for row in db.execute(query)}


def get(db: Connection, delivery_id: int) -> Row:
    return db.execute(_rows.where(deliveries.c.id == delivery_id)).first()


def sent_as(db: Connection, message_id: str) -> Row:
    return db.execute(_rows.where(deliveries.c.message_id == message_id, deliveries.c.lane != MDNS)).first()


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
) -> Sequence[Row]:
    query = _rows.where(deliveries.c.state.in_(states)).order_by(deliveries.c.id.desc()).limit(limit)
    return db.execute(query.where(deliveries.c.retailer_id == retailer_id) if retailer_id else query).all()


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
