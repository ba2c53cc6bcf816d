"""The work of bill runs, and of questioning bills, in the task process."""

import json
from collections.abc import Callable
from dataclasses import asdict
from datetime import date
from heapq import nlargest
from itertools import islice

from gateway.billing import review, run
from gateway.billing.file_check import FileCheck
from gateway.console import tasks
from gateway.console.tasks import BILL, LISTED, Result
from gateway.errors import Refused
from gateway.instance.home import Instance
from gateway.store import console_work
from gateway.store.console_work import Task
from rating.tariff import Tariff, load_tariff

COMPARISON, FILE_CHECK = "tariff comparison", "bill file check"


def _bill(instance: Instance, task: Task) -> Result:
    if task.preview:
        options = json.loads(task.options)
        if options.get("recheck") or options.get("own_tariff"):
            run.recheck(instance, task.actor, own_tariff=options["own_tariff"])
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


def _summary(result: run.Run) -> Result:
    summary = asdict(result)
    for name in ("set_aside", "unusual", "dropped"):
        summary[f"{name}_count"] = len(summary[name])
        summary[name] = dict(islice(summary[name].items(), LISTED))
    return summary


def _compare(instance: Instance, task: Task) -> Result:
    """It lists the bills that cannot be priced, and then those that change most."""
    options = json.loads(task.options)
    first, last = date.fromisoformat(options["from"]), date.fromisoformat(options["to"])
    proposed = _proposed_tariff(instance, task)
    with instance.database.read() as db:
        compared = review.compare(instance, db, first, last, proposed, options["rate"], options["site"])
    listed = nlargest(LISTED, compared.bills, key=lambda row: (bool(row["error"]), abs(row["change"] or 0)))
    return compared._asdict() | {"bills": listed, "bill_count": len(compared.bills)}


def _proposed_tariff(instance: Instance, task: Task) -> Tariff:
    if task.blob_id is None:
        return instance.config.tariff(json.loads(task.options)["tariff"])
    with tasks.file_of(instance, task) as path:
        return load_tariff(path)


def _check_file(instance: Instance, task: Task) -> Result:
    with tasks.file_of(instance, task) as path, path.open("rb") as stream:
        checker = FileCheck(instance.config, instance.profile, stream, instance.terms.tariff)
        found = list(checker.differences())
    return {"periods": checker.periods, "differences": found[:LISTED], "difference_count": len(found)}


KINDS: dict[str, Callable[[Instance, Task], Result]] = {
    BILL: _bill,
    COMPARISON: _compare,
    FILE_CHECK: _check_file,
}
