"""Files received, in arrival order, and files still under a temporary name."""

from collections.abc import Sequence

import sqlalchemy as sa

from gateway.store import counters
from gateway.store.database import Connection, Row
from gateway.store.tables.exchange import blobs, journal, staged

WAITING, HANDLED, UNREADABLE, FAILED = "waiting", "handled", "unreadable", "failed"

_entries = sa.select(journal, blobs.c.size, blobs.c.sha256).join(blobs)


def add(db: Connection, retailer_id: str, area: str, name: str, via: str, blob_id: int, at: int) -> int:
    arrival = counters.take(db, "arrival")[0]
    previous = db.scalar(sa.select(journal.c.received_at).where(journal.c.arrival == arrival - 1))
    db.execute(
        journal.insert().values(
            arrival=arrival,
            retailer_id=retailer_id,
            area=area,
            name=name,
            via=via,
            blob_id=blob_id,
            # Stamps never run against arrival order, even if a clock steps back.
            received_at=max(at, previous or 0),
            listed=True,
            state=WAITING,
            **dict.fromkeys(("line", "accepted", "refused", "repeated", "attempts"), 0),
        )
    )
    return arrival


def get(db: Connection, arrival: int) -> Row:
    return db.execute(_entries.where(journal.c.arrival == arrival)).first()


def next_waiting(db: Connection) -> Row:
    return db.execute(_entries.where(journal.c.state == WAITING).order_by(journal.c.arrival).limit(1)).first()


def update(db: Connection, arrival: int, **values: object) -> None:
    db.execute(journal.update().where(journal.c.arrival == arrival).values(**values))


def first_with_same_bytes(db: Connection, entry: Row, kind: str) -> Row:
    same = (journal.c.retailer_id == entry.retailer_id, journal.c.area == entry.area, journal.c.kind == kind)
    query = _entries.where(blobs.c.sha256 == entry.sha256, journal.c.state == HANDLED, *same)
    return db.execute(query.order_by(journal.c.arrival).limit(1)).first()


def latest(db: Connection, limit: int) -> Sequence[Row]:
    return db.execute(_entries.order_by(journal.c.arrival.desc()).limit(limit)).all()


def in_states(db: Connection, states: Sequence[str], since: int) -> Sequence[Row]:
    query = _entries.where(journal.c.state.in_(states), journal.c.received_at >= since)
    return db.execute(query.order_by(journal.c.arrival)).all()


def totals(db: Connection) -> dict[str, int]:
    sums = {name: sa.func.sum(journal.c[name]) for name in ("accepted", "refused", "repeated")}
    sums["waiting"] = sa.func.sum(sa.case((journal.c.state == WAITING, 1), else_=0))
    row = db.execute(sa.select(sa.func.count(), *sums.values())).one()
    return {name: int(value or 0) for name, value in zip(("files", *sums), row, strict=True)}


def listed(db: Connection, retailer_id: str, area: str, since: int, name: str | None = None) -> Sequence[Row]:
    query = _entries.where(
        journal.c.retailer_id == retailer_id,
        journal.c.area == area,
        journal.c.received_at >= since,
        journal.c.listed,
    )
    return db.execute(
        (query if name is None else query.where(journal.c.name == name)).order_by("arrival")
    ).all()


def stage(db: Connection, retailer_id: str, area: str, name: str, blob_id: int, at: int) -> None:
    db.execute(staged.insert().values((retailer_id, area, name, blob_id, at)))


def unstage(db: Connection, retailer_id: str, area: str, name: str) -> int | None:
    """Remove a temporary name, and return the blob it held."""
    found = (staged.c.retailer_id == retailer_id, staged.c.area == area, staged.c.name == name)
    return db.scalar(staged.delete().where(*found).returning(staged.c.blob_id))


def staged_files(db: Connection, retailer_id: str | None = None) -> Sequence[Row]:
    query = sa.select(staged, blobs.c.size).join(blobs).order_by(staged.c.at)
    return db.execute(query.where(staged.c.retailer_id == retailer_id) if retailer_id else query).all()
