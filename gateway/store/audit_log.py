"""Who did what. Each entry's digest covers the one before, so an edit or a removal shows."""

import hashlib
import json
from collections.abc import Iterator
from typing import NamedTuple

import sqlalchemy as sa

from gateway.store import counters, rows
from gateway.store.database import Connection
from gateway.store.tables.exchange import audit_log


class AuditEntry(NamedTuple):
    """`detail` is JSON."""

    number: int
    at: int
    actor: str
    action: str
    subject: str
    detail: str
    digest: str = ""


_entries = rows.select(AuditEntry, audit_log)


def record(db: Connection, at: int, actor: str, action: str, subject: str = "", **detail: object) -> None:
    """Call this last in a transaction: it holds up every other entry until the commit."""
    number = counters.take(db, "audit")[0]
    previous = db.scalar(sa.select(audit_log.c.digest).where(audit_log.c.number == number - 1))
    entry = AuditEntry(number, at, actor, action, subject, json.dumps(detail, sort_keys=True, default=str))
    db.execute(audit_log.insert().values(entry._replace(digest=_digest(previous or "", entry))._asdict()))


def latest(db: Connection, limit: int) -> list[AuditEntry]:
    return rows.every(db, AuditEntry, _entries.order_by(audit_log.c.number.desc()).limit(limit))


def matching(db: Connection, text: str, before: int | None, limit: int) -> list[AuditEntry]:
    """The latest entries whose actor, action or subject holds the text."""
    c = audit_log.c
    query = _entries.where(c.number < before if before else sa.true())
    if text:
        query = query.where((c.actor + "\n" + c.action + "\n" + c.subject).icontains(text, autoescape=True))
    return rows.every(db, AuditEntry, query.order_by(c.number.desc()).limit(limit))


def breaks(db: Connection) -> Iterator[str]:
    previous, number = "", 0
    for entry in rows.streamed(db, AuditEntry, _entries.order_by(audit_log.c.number)):
        number = entry.number
        if _digest(previous, entry) != entry.digest:
            yield f"audit log entry {number} was altered, or one before it removed"
        previous = entry.digest
    if number != counters.get(db, "audit"):
        yield f"the audit log has lost its entries after {number}"


def _digest(previous: str, entry: AuditEntry) -> str:
    covered = [previous, entry.number, entry.at, entry.actor, entry.action, entry.subject, entry.detail]
    return hashlib.sha256(json.dumps(covered).encode()).hexdigest()
