"""Tells whether a daemon is using a home, by a lock that ends with its process."""

import fcntl
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from gateway.errors import Refused


def daemon_running(home: Path) -> AbstractContextManager[None]:
    return _hold(home, fcntl.LOCK_SH, "the instance is being moved; start the daemon when that ends")


def daemon_stopped(home: Path) -> AbstractContextManager[None]:
    return _hold(home, fcntl.LOCK_EX, "the daemon is running; stop it first")


@contextmanager
def _hold(home: Path, mode: int, otherwise: str) -> Iterator[None]:
    with (home / "daemon.lock").open("ab") as lock:
        try:
            fcntl.flock(lock, mode | fcntl.LOCK_NB)
        except BlockingIOError:
            raise Refused(otherwise) from None
        yield
