"""What an SFTP client can hold open."""

from collections.abc import Callable
from contextlib import suppress
from tempfile import SpooledTemporaryFile

from twisted.internet import defer

from gateway.errors import Refused
from gateway.exchange.folders import File, Folders
from gateway.exchange.temporary_names import is_doubtful
from gateway.store.database import StorageUnavailable
from gateway.transport.reactor import off_reactor, reactor

_MAX_GAPS = 1024
_RENAME_SECONDS = 5


class Upload:
    """Bytes on their way in. They count only if the client closes the file with every byte written."""

    def __init__(self, folders: Folders, name: str, limit: int) -> None:
        self.folders, self.name, self._limit = folders, name, limit
        self._spool = SpooledTemporaryFile(256 << 10)  # noqa: SIM115
        self._whole_to = self.size = 0
        self._ahead: dict[int, int] = {}
        self._fault = ""

    def write(self, offset: int, data: bytes) -> None:
        end = offset + len(data)
        if end > self._limit:
            self._fault = f"the file is larger than the limit of {self._limit} bytes"
        elif len(self._ahead) > _MAX_GAPS:
            self._fault = "too much of the file was written out of order"
        elif not self._fault:
            try:
                self._spool.seek(offset)
                self._spool.write(data)
            except OSError as error:
                self._fault = f"the gateway cannot store the file: {error.strerror}"
        if self._fault:
            raise Refused(self._fault)
        self.size = max(self.size, end)
        self._ahead[offset] = max(end, self._ahead.get(offset, 0))
        for start in sorted(self._ahead):
            if start > self._whole_to:
                break
            self._whole_to = max(self._whole_to, self._ahead.pop(start))

    async def finish(self) -> None:
        try:
            if self._fault or self._whole_to < self.size:
                raise Refused(self._fault or "part of the file was never written; send it whole")
            if is_doubtful(self.folders.instance.profile, self.folders.area, self.name):
                await off_reactor(self.folders.hold, self.name, self._spool)
                reactor.callLater(_RENAME_SECONDS, lambda: defer.ensureDeferred(self._release()))
            else:
                await off_reactor(self.folders.accept, self.name, self._spool)
        finally:
            self.discard()

    async def _release(self) -> None:
        """After an outage, `unrenamed.follow_up` does this."""
        with suppress(StorageUnavailable):
            await off_reactor(self.folders.release, self.name)

    def discard(self) -> None:
        self._spool.close()


class Download:
    """`chunk_at` gives bytes that hold an offset, and where they begin."""

    def __init__(
        self,
        file: File,
        chunk_at: Callable[[int], tuple[int, bytes]],
        close: Callable[[], None] = lambda: None,
    ) -> None:
        self.file = file
        self.close = close
        self._chunk_at = chunk_at
        self._start, self._chunk = 0, b""

    async def read(self, offset: int, length: int) -> bytes:
        data = b""
        while len(data) < length and (position := offset + len(data)) < self.file.size:
            if not self._start <= position < self._start + len(self._chunk):
                self._start, self._chunk = await off_reactor(self._chunk_at, position)
            piece = self._chunk[position - self._start : offset + length - self._start]
            if not piece:
                raise Refused("the file is no longer stored")
            data += piece
        return data
