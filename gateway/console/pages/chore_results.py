"""What came of a chore."""

import json

from gateway.console import chores
from gateway.console.chores import Begun
from gateway.store import blobs, console_work
from gateway.store.console_work import REFUSED, Task
from gateway.store.database import Connection
from gateway.web.routes import download, page
from gateway.web.visit import PAGE, Data, Done, Download, Visit, found


@page("/work", "chores.html", "operator")
def latest(visit: Visit, db: Connection) -> Data:
    return {"work": [_described(visit, task) for task in console_work.latest_tasks(db, [chores.KIND], PAGE)]}


@page("/work/<number:number>", "chore.html", "operator")
def result(visit: Visit, db: Connection, number: int) -> Data | Done:
    """One that was refused leads back to its form."""
    task = chores.find(db, number)
    begun, outcome = Begun.of(task), json.loads(task.result)
    form = f"{begun.page}?from_work={number}"
    if task.state == REFUSED and visit.user.kind == "user":
        return Done(form)
    return _described(visit, task) | {
        "page": begun.page,
        "form": form,
        "posted_to": begun.posted_to,
        "approval": begun.typed | {"dry_run": ""} | outcome.get("carried", {}),
        "result": outcome,
        "file_kept": task.blob_id is not None,
    }


@download("/work/<number:number>/file", "operator")
def file(visit: Visit, db: Connection, number: int) -> Download:
    task = chores.find(db, number)
    blob_id = found(task.blob_id, "file kept for this work")
    name = found(json.loads(task.result).get("file"), "file yet")
    visit.record("file of a task downloaded", f"task {number}", name=name)
    return Download(name, blobs.open_copy(db, blob_id))


def _described(visit: Visit, task: Task) -> Data:
    begun = Begun.of(task)
    return {
        "number": task.id,
        "title": begun.title,
        "about": ", ".join(map(str, begun.parts.values())),
        "dry_run": bool(begun.typed.get("dry_run")),
        "actor": task.actor,
        "started": visit.show(task.started_at),
        "state": task.state,
    }
