"""Carries out one of the console's tasks: `python -m gateway.runtime.task_worker HOME NUMBER`."""

import json
import logging
import sys
from pathlib import Path

from gateway.console import bill_tasks, chores, import_tasks
from gateway.console.tasks import REFUSALS, Result, refusal
from gateway.instance.home import Instance
from gateway.runtime.child import follow_daemon
from gateway.runtime.garbage import collect_less
from gateway.store import console_work
from gateway.store.console_work import DONE, REFUSED, Task


def carry_out(instance: Instance, number: int) -> None:
    with instance.database.read() as db:
        task = console_work.task(db, id=number)
    assert task
    try:
        result = _work(instance, task)
    except REFUSALS as error:
        result = refusal(error)
    state = REFUSED if "error_count" in result else DONE
    with instance.database.write(exclusive=False) as db:
        console_work.end_tasks(db, state, json.dumps(result, default=str), id=number)


def _work(instance: Instance, task: Task) -> Result:
    if task.kind == chores.KIND:
        return chores.carry_out(instance, task)
    if task.kind in bill_tasks.KINDS:
        return bill_tasks.KINDS[task.kind](instance, task)
    return import_tasks.carry_out(instance, task)


def main(home: str, number: str) -> None:
    follow_daemon()
    collect_less()
    try:
        carry_out(Instance.open(Path(home)), int(number))
    except Exception:
        logging.getLogger("gateway.console").exception("task %s failed", number)


if __name__ == "__main__":
    main(*sys.argv[1:])
