"""The console's work in the background, and the alerts it has sent."""

import json
from collections.abc import Collection, Sequence
from typing import NamedTuple

import sqlalchemy as sa

from gateway.store import blobs, bulk, rows
from gateway.store.database import Connection
from gateway.store.tables.console import alerts_sent
from gateway.store.tables.console import console_tasks as tasks

RUNNING, DONE, REFUSED, INTERRUPTED = "running", "done", "refused", "interrupted"
# The part of a result that quotes the first rows of its file.
SURVEY = "survey"


class Work(NamedTuple):
    """What a task is asked to do. An approval `follows` its preview."""

    kind: str
    options: str
    preview: bool
    blob_id: int | None = None
    follows: int | None = None


class Task(NamedTuple):
    id: int
    kind: str
    preview: bool
    follows: int | None
    options: str
    blob_id: int | None
    actor: str
    started_at: int
    state: str
    result: str


class Alert(NamedTuple):
    key: str
    severity: str
    text: str


_tasks = rows.select(Task, tasks)


def add_task(db: Connection, work: Work, actor: str, node: str, at: int) -> int | None:
    """None if another task already follows the same preview."""
    begun = {"actor": actor, "node": node, "started_at": at, "state": RUNNING, "result": "{}"}
    statement = bulk.upsert(db, tasks).values(**work._asdict(), **begun)
    number: int | None = db.scalar(statement.on_conflict_do_nothing().returning(tasks.c.id))
    return number


def task(db: Connection, **equal: object) -> Task | None:
    return rows.first(db, Task, _tasks.filter_by(**equal))


def latest_tasks(db: Connection, kinds: Collection[str], limit: int) -> list[Task]:
    return rows.every(
        db, Task, _tasks.where(tasks.c.kind.in_(kinds)).order_by(tasks.c.id.desc()).limit(limit)
    )


def attach(db: Connection, number: int, blob_id: int) -> None:
    """A file that the task made, which is kept for as long as an upload is."""
    db.execute(tasks.update().where(tasks.c.id == number).values(blob_id=blob_id))


def end_tasks(db: Connection, state: str, result: str, **equal: object) -> None:
    running = tasks.update().filter_by(state=RUNNING, **equal)
    db.execute(running.values(state=state, result=result))


def running_tasks(db: Connection, **equal: object) -> int:
    return db.scalar(sa.select(sa.func.count()).select_from(tasks).filter_by(state=RUNNING, **equal)) or 0


def drop_uploads(db: Connection, before_at: int) -> None:
    """Forget the files of imports that began before an instant, and the rows quoted from them."""
    old = sa.select(tasks.c.blob_id).where(tasks.c.blob_id.is_not(None)).group_by(tasks.c.blob_id)
    for blob_id in list(db.scalars(old.having(sa.func.max(tasks.c.started_at) < before_at))):
        for each in rows.every(db, Task, _tasks.filter_by(blob_id=blob_id)):
            result = {name: value for name, value in json.loads(each.result).items() if name != SURVEY}
            db.execute(tasks.update().filter_by(id=each.id).values(blob_id=None, result=json.dumps(result)))
        blobs.delete(db, blob_id)


def alerts(db: Connection, channel: str) -> list[Alert]:
    query = rows.select(Alert, alerts_sent).where(alerts_sent.c.channel == channel)
    return rows.every(db, Alert, query.order_by(alerts_sent.c.key))


def note_alerts(
    db: Connection, channel: str, raised: Sequence[Alert], cleared: Collection[str], at: int
) -> None:
    changed = bulk.among(db, alerts_sent.c.key, [*cleared, *(alert.key for alert in raised)])
    db.execute(alerts_sent.delete().where(alerts_sent.c.channel == channel, changed))
    bulk.insert(db, alerts_sent, Alert._fields, raised, channel=channel, sent_at=at)
