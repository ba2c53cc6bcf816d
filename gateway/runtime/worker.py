"""A child of the daemon that does one kind of slow work: `python -m gateway.runtime.worker HOME ROLE`.

`journal` answers files with the capabilities' handlers. `jobs` does the capabilities' dated work, and
on a second thread their slow work.
"""

import logging
import os
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from gateway.errors import Refused
from gateway.instance.home import Instance
from gateway.runtime import capabilities
from gateway.runtime.child import follow_daemon
from gateway.runtime.garbage import collect_less
from gateway.store.database import Database, StorageUnavailable

log = logging.getLogger("gateway.runtime.worker")

# How often each role looks for work that nobody announced, in seconds.
ROLES = {"journal": 1.0, "jobs": 2.0}


def _tasks(instance: Instance, role: str) -> dict[str, Callable[[], object]]:
    if role == "journal":
        return {"the journal": capabilities.processor(instance).drain}
    return {
        name: partial(job, instance) for each in capabilities.CAPABILITIES for name, job in each.jobs.items()
    }


def _follow_other_nodes(database: Database, role: str, wake: threading.Event) -> None:
    while True:
        with suppress(StorageUnavailable):
            for _ in database.listen(role):
                wake.set()
        time.sleep(ROLES[role])


def _attempt(database: Database, role: str, name: str, task: Callable[[], object]) -> None:
    """The journal is worked by one node at a time. Jobs decide inside their transactions, so any may run."""
    if role != "journal":
        task()
        return
    with database.alone(name) as ours:
        done = ours and task()
    # An arrival's own node may have found the duty taken just as it was being let go.
    if done:
        database.announce(role)


def main(home: str, role: str, after_crash: str = "") -> None:
    wake = follow_daemon()
    try:
        instance = Instance.open(Path(home))
        tasks = _tasks(instance, role)
    except Refused as error:
        log.error("the %s worker cannot start: %s", role, error)
        os._exit(1)
    database = instance.database
    if role == "journal" and not database.is_sqlite:
        threading.Thread(target=_follow_other_nodes, args=(database, role, wake), daemon=True).start()
    if role == "journal" and after_crash:
        with suppress(StorageUnavailable):
            capabilities.processor(instance).note_crash()
    collect_less()
    if role == "jobs":
        slow = {
            name: partial(job, instance)
            for each in capabilities.CAPABILITIES
            for name, job in each.slow_jobs.items()
        }
        threading.Thread(target=_keep_at, args=(database, role, slow, threading.Event()), daemon=True).start()
    _keep_at(database, role, tasks, wake)


def _keep_at(
    database: Database, role: str, tasks: dict[str, Callable[[], object]], wake: threading.Event
) -> None:
    failing: dict[str, str] = {}
    while True:
        wake.clear()
        for name, task in tasks.items():
            try:
                _attempt(database, role, name, task)
                failing.pop(name, None)
            except Exception as error:
                if failing.get(name) != repr(error):
                    expected = isinstance(error, Refused | OSError)
                    log.error("%s is held up: %s", name, error, exc_info=not expected)
                failing[name] = repr(error)
        wake.wait(ROLES[role])


if __name__ == "__main__":
    main(*sys.argv[1:])
