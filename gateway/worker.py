"""A child of the daemon that does one kind of slow work: `python -m gateway.worker HOME ROLE`.

A byte on standard input wakes it. When that closes the daemon is gone and the worker exits at once,
which is safe because all its work commits in steps.
"""

import gc
import logging
import os
import signal
import sys
import threading
from collections.abc import Callable
from functools import partial
from pathlib import Path

from gateway import wiring
from gateway.errors import Refused
from gateway.instance import Instance
from gateway.logs import start_logging

log = logging.getLogger("gateway.worker")

# How often each role looks for work that nobody announced, in seconds.
ROLES = {"journal": 1.0, "jobs": 2.0}


def _tasks(instance: Instance, role: str) -> dict[str, Callable[[], object]]:
    if role == "journal":
        return {"the journal": wiring.processor(instance).drain}
    return {name: partial(job, instance) for each in wiring.capabilities() for name, job in each.jobs.items()}


def _listen(wake: threading.Event) -> None:
    while os.read(0, 4096):
        wake.set()
    os._exit(0)


def main(home: str, role: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    start_logging()
    wake = threading.Event()
    threading.Thread(target=_listen, args=(wake,), daemon=True).start()
    try:
        tasks = _tasks(Instance.open(Path(home)), role)
    except Refused as error:
        log.error("the %s worker cannot start: %s", role, error)
        sys.exit(1)
    gc.freeze()
    gc.set_threshold(50_000)
    failing: dict[str, str] = {}
    while True:
        wake.clear()
        for name, task in tasks.items():
            try:
                task()
                failing.pop(name, None)
            except Exception as error:
                if failing.get(name) != repr(error):
                    log.error(
                        "%s is held up: %s", name, error, exc_info=not isinstance(error, Refused | OSError)
                    )
                failing[name] = repr(error)
        wake.wait(ROLES[role])


if __name__ == "__main__":
    main(*sys.argv[1:])
