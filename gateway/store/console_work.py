"""The console's work in the background, and the alerts it has sent."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import sqlalchemy as sa

from gateway.store import blobs, bulk
from gateway.store.database import Connection, Database, Row
from gateway.store.tables.console import alerts_sent
from gateway.store.tables.console import console_tasks as tasks

RUNNING, DONE, REFUSED, INTERRUPTED = "running", "done", "refused", "interrupted"


def add_task(db: Connection, **values: object) -> int | None:
    """None if another task already follows the same preview."""
    statement = bulk.upsert(db, tasks).values(state=RUNNING, result="{}", **values).on_conflict_do_nothing()
    number: int | None = db.scalar(statement.returning(tasks.c.id))
    return number


def task(db: Connection, **equal: object) -> Row:
    return db.execute(tasks.select().filter_by(**equal)).first()


def latest_tasks(db: Connection, kinds: Collection[str], limit: int) -> Sequence[Row]:
    query = sa.select(*(column for column in tasks.c if column.name != "result"))
    return db.execute(query.where(tasks.c.kind.in_(kinds)).order_by(tasks.c.id.desc()).limit(limit)).all()


def end_tasks(db: Connection, state: str, result: str, **equal: object) -> None:
    running = tasks.update().filter_by(state=RUNNING, **equal)
    db.execute(running.values(state=state, result=result))


def running_tasks(db: Connection, **equal: object) -> int:
    return db.scalar(sa.select(sa.func.count()).select_from(tasks).filter_by(state=RUNNING, **equal)) or 0


def drop_uploads(db: Connection, before_at: int) -> None:
    """Forget the files of imports that began before an instant."""
    old = sa.select(tasks.c.blob_id).where(tasks.c.blob_id.is_not(None)).group_by(tasks.c.blob_id)
    for blob_id in list(db.scalars(old.having(sa.func.max(tasks.c.started_at) < before_at))):
        db.execute(tasks.update().where(tasks.c.blob_id == blob_id).values(blob_id=None))
        blobs.delete(db, blob_id)


class _Rehearsal(Database):
    def __init__(self, real: Database, connection: Connection) -> None:
        self.engine, self.is_sqlite, self._connection = real.engine, real.is_sqlite, connection

    @contextmanager
    def read(self) -> Iterator[Connection]:
        yield self._connection

    @contextmanager
    def write(self, **_: Any) -> Iterator[Connection]:
        yield self._connection


@contextmanager
def rehearsal(database: Database) -> Iterator[Database]:
    """A database whose every transaction is part of one, which is rolled back."""
    with database.write() as connection:
        yield _Rehearsal(database, connection)
        connection.rollback()


def alerts(db: Connection, channel: str) -> Sequence[Row]:
    return db.execute(alerts_sent.select().where(alerts_sent.c.channel == channel).order_by("key")).all()


def note_alerts(
    db: Connection, channel: str, raised: Sequence[tuple[str, str, str]], cleared: Collection[str], at: int
) -> None:
    """Each raised alert is a key, a severity and a text."""
    keys = [*cleared, *(key for key, _, _ in raised)]
    c = alerts_sent.c
    db.execute(alerts_sent.delete().where(c.channel == channel, bulk.among(db, c.key, keys)))
    bulk.insert(db, alerts_sent, c.keys(), [(channel, *alert, at) for alert in raised])
