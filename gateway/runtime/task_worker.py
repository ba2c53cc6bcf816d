"""Carries out one of the console's tasks: `python -m gateway.runtime.task_worker HOME NUMBER`."""

import json
import logging
import sys
from dataclasses import asdict
from datetime import date
from itertools import islice
from pathlib import Path
from tempfile import NamedTemporaryFile

from gateway.billing import run
from gateway.console.tasks import BILL
from gateway.errors import Refused
from gateway.imports.importing import ImportRefused
from gateway.imports.mappings import save_mapping
from gateway.imports.source import Source
from gateway.instance.home import Instance
from gateway.operations import import_kinds
from gateway.runtime.child import follow_daemon
from gateway.runtime.garbage import collect_less
from gateway.store import blobs, console_work
from gateway.store.console_work import DONE, REFUSED, Task
from rating.errors import RatingError, TariffError
from transactions.errors import BadValue, LayoutError, Unreadable

_LISTED = 500


def carry_out(instance: Instance, number: int) -> None:
    with instance.database.read() as db:
        task = console_work.task(db, id=number)
    assert task
    try:
        state, result = DONE, (_bill if task.kind == BILL else _import)(instance, task)
    except ImportRefused as error:
        errors = [{"line": line, "text": text} for line, text in error.problems[:_LISTED]]
        state, result = REFUSED, {"errors": errors, "error_count": error.count}
    except (Refused, BadValue, LayoutError, Unreadable, RatingError, TariffError) as error:
        state, result = REFUSED, {"errors": [{"line": None, "text": str(error)}], "error_count": 1}
    with instance.database.write(exclusive=False) as db:
        console_work.end_tasks(db, state, json.dumps(result, default=str), id=number)


def _import(instance: Instance, task: Task) -> dict[str, object]:
    assert task.blob_id is not None
    options = json.loads(task.options)
    given = {name: options[name] for name in ("site", "effective") if options.get(name)}
    if "effective" in given:
        given["effective"] = date.fromisoformat(given["effective"])
    with NamedTemporaryFile(prefix="gateway-import-") as file:
        with instance.database.read() as db:
            file.writelines(blobs.chunks(db, task.blob_id))
        file.flush()
        kind = import_kinds.KINDS[task.kind]
        how = {name: options[name] for name in Source._fields if options.get(name)}
        source = Source(Path(file.name), **how)
        if not task.preview:
            report = kind.load(instance, source, task.actor, **given)
            if options.get("save_mapping"):
                save_mapping(instance, source, options["save_mapping"], task.actor)
            return asdict(report)
        return asdict(import_kinds.preview(instance, kind, source, task.actor, given))


def _bill(instance: Instance, task: Task) -> dict[str, object]:
    if task.preview:
        options = json.loads(task.options)
        through = date.fromisoformat(options["through"])
        return _summary(
            run.bill(instance, through, task.actor, dry_run=True, keep=True, cycle=options["cycle"] or None)
        )
    with instance.database.read() as db:
        previewed = console_work.task(db, id=task.follows)
    assert previewed
    kept = json.loads(previewed.result).get("kept")
    if not kept:
        raise Refused("this dry run's bills were not kept, so nothing was billed; do another dry run")
    return _summary(run.bill_approved(instance, kept, task.actor))


def _summary(result: run.Run) -> dict[str, object]:
    summary = asdict(result)
    for name in ("set_aside", "unusual", "dropped"):
        summary[f"{name}_count"] = len(summary[name])
        summary[name] = dict(islice(summary[name].items(), _LISTED))
    return dict(json.loads(json.dumps(summary, default=str)))


def main(home: str, number: str) -> None:
    follow_daemon()
    collect_less()
    try:
        carry_out(Instance.open(Path(home)), int(number))
    except Exception:
        logging.getLogger("gateway.console").exception("task %s failed", number)


if __name__ == "__main__":
    main(*sys.argv[1:])
