"""Imports and bill runs begun in the console. Each is previewed first, and runs in a process of its own."""

import json
import socket
import subprocess
import sys
import threading
from collections.abc import Mapping
from contextlib import suppress
from typing import IO

from gateway.errors import Refused
from gateway.gas.balancing.terms import balances
from gateway.instance.home import Instance
from gateway.store import audit_log, blobs, console_work
from gateway.store.console_work import DONE, INTERRUPTED, Work
from gateway.store.database import Connection, StorageUnavailable

BILL = "bill"
IMPORTS = {
    "sites": "site_id, rate; optionally retailer_id, since, residential, energized, address and rating facts",
    "reads": "site_id, start, end, usage; optionally estimated and peak facts. Or Green Button XML",
    "orders": "order_id, result, completed_at; optionally failure, note, forecast_low, exception and fee",
    "visits": "site_id, date, access; optionally purpose, fee, note",
    "forecasts": "date, low; optionally site_id",
    "prices": "name, start, end, price",
    "payments": "retailer_id, date, amount, reference",
}
GAS_IMPORTS = {
    "nominations": "retailer_id, date, quantity; optionally end",
    "load-forecasts": "retailer_id, date, quantity; optionally end",
    "backcasts": "retailer_id, date, quantity; optionally end",
    "market-prices": "date, low, high; optionally index and end",
}
_AT_ONCE = 4
_UPLOAD_KEPT_SECONDS = 86_400


def imports_of(instance: Instance) -> dict[str, str]:
    """Each kind of file, with its columns."""
    return IMPORTS | (GAS_IMPORTS if balances(instance) else {})


def preview(
    instance: Instance, kind: str, options: Mapping[str, object], actor: str, upload: IO[bytes] | None = None
) -> int:
    with instance.database.write(exclusive=False) as db:
        console_work.drop_uploads(db, instance.now(db) - _UPLOAD_KEPT_SECONDS)
        blob_id = blobs.store(db, blobs.pieces_of(upload)) if upload else None
        number = _add(instance, db, Work(kind, json.dumps(options, default=str), blob_id), actor)
    return _launch(instance, number)


def approve(instance: Instance, previewed: int, actor: str) -> int:
    with instance.database.write(exclusive=False) as db:
        task = console_work.task(db, id=previewed)
        if not task or not task.preview or task.state != DONE:
            raise Refused("only a preview that ended without errors can be approved")
        if task.kind != BILL and task.blob_id is None:
            raise Refused("the file is no longer kept; upload it again")
        number = _add(instance, db, Work(task.kind, task.options, task.blob_id, follows=previewed), actor)
    return _launch(instance, number)


def forget_interrupted(instance: Instance) -> None:
    """At start: this node's tasks ended with its last daemon."""
    with instance.database.read() as db:
        running = console_work.running_tasks(db)
    if running:
        _interrupt(instance, node=_node(instance))


def _add(instance: Instance, db: Connection, work: Work, actor: str) -> int:
    if console_work.running_tasks(db, node=_node(instance)) >= _AT_ONCE:
        raise Refused(f"{_AT_ONCE} imports or bill runs are under way; wait for one to end")
    number = console_work.add_task(db, work, actor, _node(instance), instance.now(db))
    if number is None:
        raise Refused("this preview is already approved")
    what = "bill run" if work.kind == BILL else f"import of {work.kind}"
    action = f"{what} {'approved' if work.follows else 'previewed'}"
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
