"""A report as a file that SFTP and HTTPS can serve."""

import hashlib
from typing import IO, NamedTuple

from twisted.internet import defer

from gateway.exchange.folders import File, Folders, NoSuchFile
from gateway.own.scope import scope_of
from gateway.transport.reactor import off_reactor
from gateway.transport.reports.tables import REPORTS, written

READ_ONLY = "a report is made afresh each time, and cannot be changed or deleted"
_CHUNK = 1 << 20
# A large report takes seconds, and must leave threads for uploads.
_turns = defer.DeferredSemaphore(3)


class Copy(NamedTuple):
    """A report as it stood at one moment. Whoever has it closes its `content`."""

    file: File
    content: IO[bytes]

    def chunk(self, offset: int) -> tuple[int, bytes]:
        self.content.seek(offset)
        return offset, self.content.read(_CHUNK)


async def copy_of(folders: Folders, name: str) -> Copy:
    if name not in REPORTS:
        raise NoSuchFile(f"there is no {name} in reports, only {', '.join(REPORTS)}")
    async with _turns:
        return await off_reactor(_make, folders, name)


def _make(folders: Folders, name: str) -> Copy:
    with scope_of(folders.instance, folders.retailer_id) as scope:
        content, at = written(scope, name), scope.now
    digest = hashlib.sha256()
    while chunk := content.read(_CHUNK):
        digest.update(chunk)
    return Copy(File(name, content.tell(), at, 0, digest.hexdigest()), content)
