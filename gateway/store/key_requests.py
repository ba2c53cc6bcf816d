"""Keys and certificates that partners have offered, and what became of each."""

from typing import NamedTuple

from gateway.store import rows
from gateway.store.database import Connection
from gateway.store.tables.portal import key_requests

PENDING, APPROVED, DECLINED, WITHDRAWN = "pending", "approved", "declined", "withdrawn"


class KeyRequest(NamedTuple):
    id: int
    holder: str
    kind: str
    fingerprint: str
    subject: str
    text: str
    asked_by: str
    asked_at: int
    state: str = PENDING
    reason: str = ""


def add(db: Connection, new: KeyRequest) -> int:
    values = {name: value for name, value in new._asdict().items() if name != "id"}
    return int(db.execute(key_requests.insert().values(values).returning(key_requests.c.id)).scalar_one())


def find(db: Connection, limit: int | None = None, **equal: object) -> list[KeyRequest]:
    """The latest first."""
    query = rows.select(KeyRequest, key_requests).filter_by(**equal)
    return rows.every(db, KeyRequest, query.order_by(key_requests.c.id.desc()).limit(limit))


def close(db: Connection, number: int, state: str, reason: str) -> None:
    db.execute(key_requests.update().filter_by(id=number).values(state=state, reason=reason))
