"""Files received, in arrival order, and files still under a temporary name."""

from collections.abc import Sequence
from typing import NamedTuple

import sqlalchemy as sa

from gateway.store import counters, rows
from gateway.store.database import Connection
from gateway.store.tables.exchange import blobs, journal, staged

WAITING, HANDLED, UNREADABLE, FAILED = "waiting", "handled", "unreadable", "failed"


class Entry(NamedTuple):
    """`line` is the last that has been handled. `sha256` is None once the bytes are pruned."""

    arrival: int
    retailer_id: str
    area: str
    name: str
    via: str
    blob_id: int
    received_at: int
    listed: bool
    state: str
    kind: str | None
    line: int
    accepted: int
    refused: int
    repeated: int
    attempts: int
    cause: str | None
    repeat_of: int | None
    handled_at: int | None
    size: int
    sha256: str | None
    layout: str | None = None
    failure: str | None = None

    @property
    def records(self) -> int:
        return self.accepted + self.refused + self.repeated


class StagedFile(NamedTuple):
    retailer_id: str
    area: str
    name: str
    blob_id: int
    at: int
    size: int


entries = rows.select(Entry, journal, blobs).join_from(journal, blobs)
_in_order = entries.order_by(journal.c.arrival)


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


def get(db: Connection, arrival: int) -> Entry | None:
    return rows.first(db, Entry, entries.where(journal.c.arrival == arrival))


def known(db: Connection, arrival: int) -> Entry:
    """For an arrival number that the journal itself gave."""
    return rows.one(db, Entry, entries.where(journal.c.arrival == arrival))


def next_waiting(db: Connection) -> Entry | None:
    return rows.first(db, Entry, _in_order.where(journal.c.state == WAITING).limit(1))


def update(db: Connection, arrival: int, **values: object) -> None:
    db.execute(journal.update().where(journal.c.arrival == arrival).values(**values))


def last_with_same_bytes(db: Connection, entry: Entry, kind: str) -> Entry | None:
    """The latest such file whose records were read."""
    same = (journal.c.retailer_id == entry.retailer_id, journal.c.area == entry.area, journal.c.kind == kind)
    query = entries.where(blobs.c.sha256 == entry.sha256, journal.c.state == HANDLED, *same)
    worked = query.where(journal.c.repeat_of.is_(None)).order_by(journal.c.arrival.desc())
    return rows.first(db, Entry, worked.limit(1))


def latest(db: Connection, limit: int) -> list[Entry]:
    return rows.every(db, Entry, entries.order_by(journal.c.arrival.desc()).limit(limit))


def in_states(db: Connection, states: Sequence[str], since: int) -> list[Entry]:
    return rows.every(db, Entry, _in_order.where(journal.c.state.in_(states), journal.c.received_at >= since))


def totals(db: Connection) -> dict[str, int]:
    sums = {name: sa.func.sum(journal.c[name]) for name in ("accepted", "refused", "repeated")}
    sums["waiting"] = sa.func.sum(sa.case((journal.c.state == WAITING, 1), else_=0))
    row = db.execute(sa.select(sa.func.count(), *sums.values())).one()
    return {name: int(value or 0) for name, value in zip(("files", *sums), row, strict=True)}


def listed(db: Connection, retailer_id: str, area: str, since: int, name: str | None = None) -> list[Entry]:
    query = _in_order.where(
        journal.c.retailer_id == retailer_id,
        journal.c.area == area,
        journal.c.received_at >= since,
        journal.c.listed,
    )
    return rows.every(db, Entry, query if name is None else query.where(journal.c.name == name))


def stage(db: Connection, retailer_id: str, area: str, name: str, blob_id: int, at: int) -> None:
    db.execute(staged.insert().values(retailer_id=retailer_id, area=area, name=name, blob_id=blob_id, at=at))


def unstage(db: Connection, retailer_id: str, area: str, name: str) -> int | None:
    """Remove a temporary name, and return the blob it held."""
    found = (staged.c.retailer_id == retailer_id, staged.c.area == area, staged.c.name == name)
    return db.scalar(staged.delete().where(*found).returning(staged.c.blob_id))


def staged_files(db: Connection, retailer_id: str | None = None) -> list[StagedFile]:
    query = rows.select(StagedFile, staged, blobs).join_from(staged, blobs).order_by(staged.c.at)
    return rows.every(
        db, StagedFile, query.where(staged.c.retailer_id == retailer_id) if retailer_id else query
    )
