"""The forms that have been sent, and what came of each."""

from typing import NamedTuple

from gateway.store import bulk, rows
from gateway.store.database import Connection
from gateway.store.tables.console import forms_sent


class Outcome(NamedTuple):
    """`go_to` is empty until the form has been acted on."""

    go_to: str
    message: str


def claim(db: Connection, digest: str, now: int, expires_at: int) -> bool:
    """False if the form was sent before."""
    db.execute(forms_sent.delete().where(forms_sent.c.expires_at < now))
    new = bulk.upsert(db, forms_sent).values(digest=digest, expires_at=expires_at, go_to="", message="")
    return db.scalar(new.on_conflict_do_nothing().returning(forms_sent.c.digest)) is not None


def outcome(db: Connection, digest: str) -> Outcome | None:
    return rows.first(db, Outcome, rows.select(Outcome, forms_sent).where(forms_sent.c.digest == digest))


def conclude(db: Connection, digest: str, result: Outcome) -> None:
    db.execute(forms_sent.update().filter_by(digest=digest).values(result._asdict()))


def release(db: Connection, digest: str) -> None:
    db.execute(forms_sent.delete().filter_by(digest=digest))
