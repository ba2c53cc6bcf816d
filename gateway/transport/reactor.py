"""Twisted's reactor, and the threads that keep SQL and other slow work off it."""

from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from twisted.internet import reactor as _installed
from twisted.internet.threads import deferToThread
from twisted.python.threadpool import ThreadPool

P = ParamSpec("P")
T = TypeVar("T")

# Twisted puts the reactor in the place of a module, and describes it by interfaces that mypy cannot read.
reactor: Any = _installed


async def off_reactor(work: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
    return await deferToThread(work, *args, **kwargs)


def threads_apart(name: str, most: int) -> ThreadPool:
    """For work that must not use up the threads of `off_reactor`."""
    pool = ThreadPool(0, most, name)
    reactor.callWhenRunning(pool.start)
    reactor.addSystemEventTrigger("during", "shutdown", pool.stop)
    return pool
