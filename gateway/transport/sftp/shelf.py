"""The reports that one SFTP session has asked about, and not yet opened.

A client asks a file's size, often twice, and then opens it. The bytes must be those whose size it was told.
"""

import time
from dataclasses import dataclass

from gateway.exchange.folders import File, Folders
from gateway.transport.reports.serving import Copy, copy_of
from gateway.transport.reports.tables import REPORTS

_SECONDS_TO_OPEN = 1
_SLOW_SECONDS = 0.5


@dataclass
class _Kept:
    """One that was slow to make is fresh for as long again, since a new one would be as old when ready."""

    copy: Copy
    fresh_until: float
    promised_until: float = 0


class Shelf:
    def __init__(self) -> None:
        self._kept: dict[str, _Kept] = {}

    async def listing(self, folders: Folders) -> list[File]:
        return [(await self._fresh(folders, name)).copy.file for name in REPORTS]

    async def find(self, folders: Folders, name: str) -> File:
        kept = await self._fresh(folders, name)
        kept.promised_until = time.monotonic() + _SECONDS_TO_OPEN
        return kept.copy.file

    async def take(self, folders: Folders, name: str) -> Copy:
        kept = self._kept.get(name)
        if not kept or kept.promised_until < time.monotonic():
            await self._fresh(folders, name)
        return self._kept.pop(name).copy

    def clear(self) -> None:
        for kept in self._kept.values():
            kept.copy.content.close()
        self._kept.clear()

    async def _fresh(self, folders: Folders, name: str) -> _Kept:
        began, old = time.monotonic(), self._kept.get(name)
        if old and began < old.fresh_until:
            return old
        copy = await copy_of(folders, name)
        ready = time.monotonic()
        took = ready - began
        self._kept[name] = _Kept(copy, ready + took if took > _SLOW_SECONDS else ready)
        if old:
            old.copy.content.close()
        return self._kept[name]
