"""Who did what. Each entry's digest covers the one before, so an edit or a removal shows."""

import hashlib
import json
from collections.abc import Iterator, Sequence

import sqlalchemy as sa

from gateway.store import counters
from gateway.store.database import Connection, Row
from gateway.store.tables.exchange import audit_log


def record(db: Connection, at: int, actor: str, action: str, subject: str = "", **detail: object) -> None:
    """Call this last in a transaction: it holds up every other entry until the commit."""
    number = counters.take(db, "audit")[0]
    previous = db.scalar(sa.select(audit_log.c.digest).where(audit_log.c.number == number - 1))
    values = (number, at, actor, action, subject, json.dumps(detail, sort_keys=True, default=str))
    db.execute(audit_log.insert().values((*values, _digest(previous or "", values))))


def latest(db: Connection, limit: int) -> Sequence[Row]:
    return db.execute(audit_log.select().order_by(audit_log.c.number.desc()).limit(limit)).all()


def matching(db: Connection, text: str, before: int | None, limit: int) -> Sequence[Row]:
    """The latest entries whose actor, action or subject holds the text."""
    c = audit_log.c
    query = audit_log.select().where(c.number < before if before else sa.true())
    if text:
        query = query.where((c.actor + "\n" + c.action + "\n" + c.subject).icontains(text, autoescape=True))
    return db.execute(query.order_by(c.number.desc()).limit(limit)).all()


def breaks(db: Connection) -> Iterator[str]:
    previous, number = "", 0
    for *values, digest in db.execute(audit_log.select().order_by(audit_log.c.number)):
        number = values[0]
        if _digest(previous, values) != digest:
            yield f"audit log entry {number} was altered, or one before it removed"
        previous = digest
    if number != counters.get(db, "audit"):
        yield f"the audit log has lost its entries after {number}"


def _digest(previous: str, values: Sequence[object]) -> str:
    return hashlib.sha256(json.dumps([previous, *values]).encode()).hexdigest()
