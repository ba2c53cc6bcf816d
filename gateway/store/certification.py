"""Attempts at tests, bars on retesting, and signed records."""

from typing import NamedTuple

import sqlalchemy as sa

from gateway.store import rows
from gateway.store.database import Connection
from gateway.store.tables.compliance import certification_attempts as attempts
from gateway.store.tables.compliance import certification_bars as bars
from gateway.store.tables.compliance import certification_records as records
from gateway.store.tables.exchange import blobs, journal

OPEN, PASSED, FAILED, ABANDONED = "open", "passed", "failed", "abandoned"


class Attempt(NamedTuple):
    """`scenario`, `findings` and `transaction_ids` are JSON. `layouts` is a digest of those the test uses."""

    retailer_id: str
    test: str
    practice: bool
    version: str
    layouts: str
    scenario: str
    opened_at: int
    opened_by: int
    state: str = OPEN
    closed_at: int | None = None
    arrival: int | None = None
    findings: str = "[]"
    transaction_ids: str = "[]"
    id: int = 0


class Bar(NamedTuple):
    attempt_id: int
    retailer_id: str
    test: str
    starts_at: int
    ends_at: int
    reason: str


class SignedRecord(NamedTuple):
    number: int
    retailer_id: str
    commodity: str
    version: str
    issued_at: int
    document: bytes
    signature: bytes


def open_attempt(db: Connection, attempt: Attempt) -> int:
    values = {name: value for name, value in attempt._asdict().items() if name != "id"}
    return int(db.execute(attempts.insert().values(values).returning(attempts.c.id)).scalar_one())


def update_attempt(db: Connection, attempt_id: int, **values: object) -> None:
    db.execute(attempts.update().where(attempts.c.id == attempt_id).values(**values))


def attempts_of(db: Connection, retailer_id: str, **equal: object) -> list[Attempt]:
    query = rows.select(Attempt, attempts).filter_by(retailer_id=retailer_id, **equal)
    return rows.every(db, Attempt, query.order_by(attempts.c.id))


def attempt_answered_by(db: Connection, retailer_id: str, sha256: str | None) -> int | None:
    """The attempt that a file with these bytes was judged in."""
    query = sa.select(attempts.c.id).join(journal, attempts.c.arrival == journal.c.arrival).join(blobs)
    return db.scalar(query.where(attempts.c.retailer_id == retailer_id, blobs.c.sha256 == sha256).limit(1))


def add_bar(db: Connection, bar: Bar) -> None:
    db.execute(bars.insert().values(bar._asdict()))


def update_bar(db: Connection, attempt_id: int, **values: object) -> None:
    db.execute(bars.update().where(bars.c.attempt_id == attempt_id).values(**values))


def bars_of(db: Connection, retailer_id: str) -> list[Bar]:
    query = rows.select(Bar, bars).filter_by(retailer_id=retailer_id)
    return rows.every(db, Bar, query.order_by(bars.c.attempt_id))


def add_record(db: Connection, record: SignedRecord) -> None:
    db.execute(records.insert().values(record._asdict()))


def find_records(db: Connection, **equal: object) -> list[SignedRecord]:
    query = rows.select(SignedRecord, records).filter_by(**equal)
    return rows.every(db, SignedRecord, query.order_by(records.c.number))


def certified_only_before(db: Connection, version: str) -> list[str]:
    """Retailers with a record, but none for this layout version."""
    current = sa.select(records.c.retailer_id).where(records.c.version == version)
    query = sa.select(records.c.retailer_id).where(records.c.retailer_id.not_in(current)).distinct()
    return sorted(db.scalars(query))
