"""What the pages of every task show."""

import json
from collections.abc import Collection

from gateway.store import console_work
from gateway.store.console_work import Task
from gateway.store.database import Connection
from gateway.web.visit import Data, Visit, found, picked


def task_among(db: Connection, number: int, kinds: Collection[str], what: str) -> Task:
    row = console_work.task(db, id=number)
    return found(row if row and row.kind in kinds else None, f"{what} {number}")


def latest(visit: Visit, db: Connection, kinds: Collection[str], limit: int) -> list[Data]:
    return [_described(visit, row) for row in console_work.latest_tasks(db, kinds, limit)]


def outcome(visit: Visit, db: Connection, task: Task, result: Data) -> Data:
    approval = console_work.task(db, follows=task.id)
    return _described(visit, task) | {"result": result, "approved_as": approval and approval.id}


def _described(visit: Visit, row: Task) -> Data:
    more = {"options": json.loads(row.options), "started": visit.show(row.started_at)}
    return picked(row, "id kind preview follows actor state") | more
