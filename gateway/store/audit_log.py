"""Who did what. Each entry's digest covers the one before, so an edit or a removal shows.

Digests are made with a key that the database does not hold. Those of release 0.1.0 had none, and the first
keyed entry vouches for them.
"""

import hashlib
import hmac
import json
from collections.abc import Callable, Iterator
from typing import NamedTuple
from weakref import WeakKeyDictionary

import sqlalchemy as sa

from gateway.store import counters, rows
from gateway.store.database import Connection, Database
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


_LAST, _FIRST_KEYED, _SEAL = "audit", "audit first keyed", "audit seal"
_entries = rows.select(AuditEntry, audit_log)
_keys: WeakKeyDictionary[sa.Engine, Callable[[], bytes]] = WeakKeyDictionary()


def use_key(database: Database, key: Callable[[], bytes]) -> None:
    """It is asked for only when an entry is written or checked."""
    _keys[database.engine] = key


def record(db: Connection, at: int, actor: str, action: str, subject: str = "", **detail: object) -> None:
    """Call this last in a transaction: it holds up every other entry until the commit."""
    key = _keys[db.engine]()
    number = counters.take(db, _LAST)[0]
    previous = db.scalar(sa.select(audit_log.c.digest).where(audit_log.c.number == number - 1))
    seal = counters.get(db, _SEAL)
    if not seal and not first_keyed(db):
        counters.put(db, _FIRST_KEYED, number)
    entry = AuditEntry(number, at, actor, action, subject, json.dumps(detail, sort_keys=True, default=str))
    digest = _keyed_digest(key, seal, previous or "", entry)
    db.execute(audit_log.insert().values(entry._replace(digest=digest)._asdict()))
    counters.put(db, _SEAL, _seal(key, digest))


def first_keyed(db: Connection) -> int:
    """Zero if no entry has been written since release 0.1.0."""
    return counters.get(db, _FIRST_KEYED)


def latest(db: Connection, limit: int) -> list[AuditEntry]:
    return rows.every(db, AuditEntry, _entries.order_by(audit_log.c.number.desc()).limit(limit))


def matching(db: Connection, text: str, before: int | None, limit: int) -> list[AuditEntry]:
    """The latest entries whose actor, action or subject holds the text."""
    c = audit_log.c
    query = _entries.where(c.number < before if before else sa.true())
    if text:
        query = query.where((c.actor + "\n" + c.action + "\n" + c.subject).icontains(text, autoescape=True))
    return rows.every(db, AuditEntry, query.order_by(c.number.desc()).limit(limit))


def breaks(db: Connection, keyed_from: int | None) -> Iterator[str]:
    """`keyed_from` is the first keyed entry, if that is known from outside the database."""
    key, keyed_from = _keys[db.engine](), keyed_from or first_keyed(db)
    previous, seal, number = "", 0, 0
    for entry in rows.streamed(db, AuditEntry, _entries.order_by(audit_log.c.number)):
        number = entry.number
        if keyed_from and number >= keyed_from:
            due = _keyed_digest(key, seal, previous, entry)
            seal = _seal(key, entry.digest)
        else:
            due = hashlib.sha256(_covered(previous, entry)).hexdigest()
        if due != entry.digest:
            yield f"audit log entry {number} was altered, or one before it removed"
        previous = entry.digest
    if number != counters.get(db, _LAST) or number < keyed_from or seal != counters.get(db, _SEAL):
        yield f"the audit log has lost its entries after {number}"


def _covered(previous: str, entry: AuditEntry) -> bytes:
    covered = [previous, entry.number, entry.at, entry.actor, entry.action, entry.subject, entry.detail]
    return json.dumps(covered).encode()


def _keyed_digest(key: bytes, seal: int, previous: str, entry: AuditEntry) -> str:
    return hmac.digest(key, f"entry {seal} ".encode() + _covered(previous, entry), "sha256").hex()


def _seal(key: bytes, digest: str) -> int:
    """Marks the end of the log. Only the latest is stored, so the log cannot be cut back without the key.

    The next entry covers the seal that it found, so a false one still shows afterwards.
    """
    return int.from_bytes(hmac.digest(key, f"seal {digest}".encode(), "sha256")[:7])
