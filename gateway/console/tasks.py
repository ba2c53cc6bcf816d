"""Long work begun in the console, each in a process of its own. Imports and bill runs are previewed first."""

import json
import re
import socket
import subprocess
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO

from gateway.errors import Refused
from gateway.imports.importing import ImportRefused
from gateway.instance.home import Instance
from gateway.store import audit_log, blobs, console_work
from gateway.store.console_work import DONE, INTERRUPTED, Task, Work
from gateway.store.database import Connection, StorageUnavailable
from rating.errors import RatingError, TariffError
from transactions.errors import BadValue, LayoutError, Unreadable

BILL = "bill"
_AT_ONCE = 4
_UPLOAD_KEPT_SECONDS = 86_400

LISTED = 500
REFUSALS = (Refused, BadValue, LayoutError, Unreadable, RatingError, TariffError)

Options = Mapping[str, object]
Result = dict[str, object]


def start(
    instance: Instance, kind: str, options: Options, actor: str, upload: IO[bytes] | None = None
) -> int:
    """Work that needs no approval."""
    return _begin(instance, Work(kind, _dumped(options), preview=False), actor, upload)


def preview(
    instance: Instance, kind: str, options: Options, actor: str, upload: IO[bytes] | None = None
) -> int:
    return _begin(instance, Work(kind, _dumped(options), preview=True), actor, upload)


def preview_again(instance: Instance, earlier: int, kind: str, options: Options, actor: str) -> int:
    """Of the file that an earlier task was given."""
    with instance.database.write(exclusive=False) as db:
        blob_id = _kept_file(console_work.task(db, id=earlier))
        number = _add(instance, db, Work(kind, _dumped(options), preview=True, blob_id=blob_id), actor)
    return _launch(instance, number)


def approve(instance: Instance, previewed: int, actor: str, **more: object) -> int:
    """`more` is added to the preview's options."""
    with instance.database.write(exclusive=False) as db:
        task = console_work.task(db, id=previewed)
        if not task or not task.preview or task.state != DONE:
            raise Refused("only a preview that ended without errors can be approved")
        options = _dumped(json.loads(task.options) | more)
        blob_id = None if task.kind == BILL else _kept_file(task)
        work = Work(task.kind, options, preview=False, blob_id=blob_id, follows=previewed)
        number = _add(instance, db, work, actor)
    return _launch(instance, number)


def forget_interrupted(instance: Instance) -> None:
    """At start: this node's tasks ended with its last daemon."""
    with instance.database.read() as db:
        running = console_work.running_tasks(db)
    if running:
        _interrupt(instance, node=_node(instance))


def refusal(error: Exception) -> Result:
    """The result of a task that was refused."""
    if isinstance(error, ImportRefused):
        errors = [{"line": line, "text": text} for line, text in error.problems[:LISTED]]
        return {"errors": errors, "error_count": error.count}
    field = error.field if isinstance(error, Refused) else ""
    return {"errors": [{"line": None, "text": str(error), "field": field}], "error_count": 1}


@contextmanager
def file_of(instance: Instance, task: Task) -> Iterator[Path]:
    """A copy of the task's upload, under the plain letters of the name that it came with."""
    name = re.sub(r"[^A-Za-z0-9._-]", "_", json.loads(task.options)["name"])[-100:].lstrip(".")
    with TemporaryDirectory(prefix="gateway-import-") as folder:
        path = Path(folder, name or "upload")
        with instance.database.read() as db, path.open("wb") as copy:
            copy.writelines(blobs.chunks(db, _kept_file(task)))
        yield path


def _dumped(options: Options) -> str:
    return json.dumps(options, default=str)


def _kept_file(task: Task | None) -> int:
    if not task or task.blob_id is None:
        raise Refused("the file is no longer kept; upload it again")
    return task.blob_id


def _begin(instance: Instance, work: Work, actor: str, upload: IO[bytes] | None) -> int:
    with instance.database.write(exclusive=False) as db:
        console_work.drop_uploads(db, instance.now(db) - _UPLOAD_KEPT_SECONDS)
        blob_id = blobs.store(db, blobs.pieces_of(upload)) if upload else None
        number = _add(instance, db, work._replace(blob_id=blob_id), actor)
    return _launch(instance, number)


def _add(instance: Instance, db: Connection, work: Work, actor: str) -> int:
    if console_work.running_tasks(db, node=_node(instance)) >= _AT_ONCE:
        raise Refused(f"{_AT_ONCE} imports or runs are under way; wait for one to end")
    number = console_work.add_task(db, work, actor, _node(instance), instance.now(db))
    if number is None:
        raise Refused("this preview is already approved")
    if work.preview or work.follows:
        what = "bill run" if work.kind == BILL else f"import of {work.kind}"
        action = f"{what} {'approved' if work.follows else 'previewed'}"
    else:
        action = f"{work.kind} begun"
    audit_log.record(db, instance.now(db), actor, action, f"task {number}", **json.loads(work.options))
    return number


def _launch(instance: Instance, number: int) -> int:
    def watch() -> None:
        command = [sys.executable, "-P", "-m", "gateway.runtime.task_worker", str(instance.home), str(number)]
        # The worker exits when this pipe closes, so it cannot outlive the daemon.
        with suppress(OSError), subprocess.Popen(command, stdin=subprocess.PIPE) as process:
            process.wait()
        with suppress(StorageUnavailable):
            _interrupt(instance, id=number)

    threading.Thread(target=watch, daemon=True).start()
    return number


def _interrupt(instance: Instance, **equal: object) -> None:
    with instance.database.write(exclusive=False) as db:
        console_work.end_tasks(db, INTERRUPTED, "{}", **equal)


def _node(instance: Instance) -> str:
    return f"{socket.gethostname()} {instance.home}"
