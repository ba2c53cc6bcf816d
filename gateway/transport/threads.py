"""Keeps SQL and other slow work off the reactor."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar

from twisted.internet.threads import deferToThread

P = ParamSpec("P")
T = TypeVar("T")


async def off_reactor(work: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
    return await deferToThread(work, *args, **kwargs)
