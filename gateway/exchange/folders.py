"""One retailer's view of the gateway: what it has sent, and what waits for it. Every transport uses this."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import IO, NamedTuple

from gateway.errors import Refused
from gateway.exchange.temporary_names import is_temporary
from gateway.instance.home import Instance
from gateway.store import blobs, journal, mailbox
from gateway.store.database import Connection

UPLOAD = "upload"
FOLDERS = (UPLOAD, mailbox.DOWNLOAD, mailbox.RECEIPTS)
MAX_STAGED = 100
# Clients check a file after sending it, so it stays listed for a while.
LISTED_SECONDS = 600


class NoSuchFile(Refused):
    """No such name in the retailer's own folder."""


class File(NamedTuple):
    name: str
    size: int
    at: int
    blob_id: int
    sha256: str | None = ""


@dataclass(frozen=True)
class Folders:
    """Each method is one unit of database work, and returns only once it is durable."""

    instance: Instance
    retailer_id: str
    area: str
    via: str
    on_arrival: Callable[[], None] = lambda: None

    def accept(self, name: str, content: IO[bytes]) -> int | None:
        """Store a complete upload. Returns its arrival number, or None while its name is temporary."""
        with self.instance.database.upload() as db:
            arrival = self._place(db, name, blobs.store(db, blobs.pieces_of(content)))
        self.on_arrival()
        return arrival

    def hold(self, name: str, content: IO[bytes]) -> None:
        """Store a complete upload that may yet be renamed. If it is not, `release` takes it as it is."""
        with self.instance.database.upload() as db:
            self._release(db, name)
            blob_id = blobs.store(db, blobs.pieces_of(content))
            if self._can_stage(db):
                journal.stage(db, self.retailer_id, self.area, name, blob_id, self.instance.now(db))
            else:
                self._place(db, name, blob_id)

    def release(self, name: str) -> None:
        with self.instance.database.write(exclusive=False) as db:
            self._release(db, name)
        self.on_arrival()

    def enter(self, db: Connection, name: str, pieces: Iterable[bytes]) -> int:
        """Journal a file in the caller's transaction, for a transport that has no temporary names."""
        blob_id = blobs.store(db, pieces)
        return journal.add(db, self.retailer_id, self.area, name, self.via, blob_id, self.instance.now(db))

    def rename_upload(self, old: str, new: str) -> None:
        """A file already taken is taken again under the new name, which cannot repeat its effects."""
        with self.instance.database.write(exclusive=False) as db:
            blob_id = journal.unstage(db, self.retailer_id, self.area, old)
            if blob_id is None:
                blob_id = self._unlist(db, old)
                if is_temporary(self.instance.profile, new):
                    raise Refused(f"{old} has been received, and cannot be given a temporary name")
            self._place(db, new, blob_id)
        self.on_arrival()

    def listing(self, folder: str, name: str | None = None) -> list[File]:
        with self.instance.database.read() as db:
            if folder != UPLOAD:
                rows = mailbox.waiting(db, self.retailer_id, self.area, folder, name)
                return [File(row.name, row.size, row.published_at, row.blob_id, row.sha256) for row in rows]
            since = self.instance.now(db) - LISTED_SECONDS
            files = {
                entry.name: File(entry.name, entry.size, entry.received_at, entry.blob_id, entry.sha256)
                for entry in journal.listed(db, self.retailer_id, self.area, since, name)
            }
            for row in journal.staged_files(db, self.retailer_id):
                if row.area == self.area and name in (None, row.name):
                    files[row.name] = File(row.name, row.size, row.at, row.blob_id)
            return list(files.values())

    def find(self, folder: str, name: str) -> File:
        if files := self.listing(folder, name):
            return files[0]
        raise NoSuchFile(f"there is no {name} in {folder}")

    def chunk(self, file: File, offset: int) -> tuple[int, bytes]:
        with self.instance.database.read() as db:
            return blobs.chunk_at(db, file.blob_id, offset)

    def remove(self, folder: str, name: str) -> None:
        """Marks a download collected. A received upload leaves the listing, but is not withdrawn."""
        with self.instance.database.write(exclusive=False) as db:
            if folder == UPLOAD:
                if not self._discard_staged(db, name):
                    self._unlist(db, name)
            elif rows := mailbox.waiting(db, self.retailer_id, self.area, folder, name):
                mailbox.mark_collected(db, rows[0].id, self.instance.now(db))
            else:
                raise NoSuchFile(f"there is no {name} in {folder}")

    def _place(self, db: Connection, name: str, blob_id: int) -> int | None:
        now = self.instance.now(db)
        if not is_temporary(self.instance.profile, name):
            return journal.add(db, self.retailer_id, self.area, name, self.via, blob_id, now)
        self._discard_staged(db, name)
        if not self._can_stage(db):
            raise Refused(f"{MAX_STAGED} uploads still have temporary names; rename or delete them")
        journal.stage(db, self.retailer_id, self.area, name, blob_id, now)
        return None

    def _can_stage(self, db: Connection) -> bool:
        return len(journal.staged_files(db, self.retailer_id)) < MAX_STAGED

    def _release(self, db: Connection, name: str) -> None:
        blob_id = journal.unstage(db, self.retailer_id, self.area, name)
        if blob_id is not None:
            self._place(db, name, blob_id)

    def _discard_staged(self, db: Connection, name: str) -> bool:
        blob_id = journal.unstage(db, self.retailer_id, self.area, name)
        if blob_id is not None:
            blobs.delete(db, blob_id)
        return blob_id is not None

    def _unlist(self, db: Connection, name: str) -> int:
        rows = journal.listed(db, self.retailer_id, self.area, self.instance.now(db) - LISTED_SECONDS, name)
        if not rows:
            raise NoSuchFile(f"there is no {name} in {UPLOAD}")
        for row in rows:
            journal.update(db, row.arrival, listed=False)
        return rows[-1].blob_id


def in_chunks(pieces: Iterable[bytes | memoryview]) -> Iterator[bytes]:
    """Bytes that are already in memory, as the store takes them."""
    for piece in (memoryview(each) for each in pieces):
        yield from (bytes(piece[n : n + blobs.CHUNK]) for n in range(0, len(piece), blobs.CHUNK))
