"""Long writing that holds nobody up: it is worked out with no lock, and stored unseen in short steps.

One last step publishes it all. What a killed process leaves is cleared by the next, or by the daemon.
"""

import io
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress

from gateway.errors import Refused
from gateway.exchange.outbox import COMPRESSED, Finished, Outbox
from gateway.instance.home import Instance
from gateway.progress import batched
from gateway.store import blobs, counters, formats, mailbox
from gateway.store.database import Busy, Connection
from transactions.convert import as_xml

_STAGED = "staged "
_AS_XML = " as XML"
_CHUNKS_A_STEP = 4


class Stage:
    """Its drafts have its own `source` until the last step gives them theirs."""

    def __init__(self, instance: Instance, name: str) -> None:
        self._instance = instance
        self.source = _STAGED + name
        with instance.database.write() as db:
            [self._turn] = counters.take(db, self.source)
            self.now = instance.now(db)

    @contextmanager
    def step(self) -> Iterator[Connection]:
        """A write. A node that lost its connection has lost the stage, which another may have cleared."""
        with self._instance.database.write() as db:
            if counters.get(db, self.source) != self._turn:
                raise Refused("the connection to the database was lost, and nothing was kept; try again")
            yield db

    def outbox(self, db: Connection) -> Outbox:
        return Outbox(self._instance, db, self.source, self.now)

    def write(self, retailer_id: str, kind: str, pieces: Iterable[bytes], records: int) -> None:
        self._write(self.source, retailer_id, kind, blobs.cut(pieces, deflate=kind in COMPRESSED), records)

    def finish(self, source: str) -> dict[int, Finished]:
        """For `Outbox.publish`: hashes a source's drafts, and turns those into XML that must be."""
        instance = self._instance
        profile = instance.profile_at(self.now)
        with instance.database.read() as db:
            drafts = [draft for draft in mailbox.drafts_of(db, source) if draft.layout == profile.digest]
            wanted = [draft for draft in drafts if formats.of(db, draft.retailer_id).xml]
        for draft in wanted:
            with instance.database.read() as db:
                copy = blobs.open_copy(db, draft.blob_id)
            with io.TextIOWrapper(copy, "utf-8", newline="") as lines:
                chunks = blobs.cut(as_xml(profile.layout(draft.kind), lines), deflate=True)
                self._write(self.source + _AS_XML, draft.retailer_id, draft.kind, chunks, 0)
        with instance.database.read() as db:
            made = {(xml.retailer_id, xml.kind): xml for xml in mailbox.drafts_of(db, self.source + _AS_XML)}
            finished = {}
            for draft in drafts:
                xml = made.get((draft.retailer_id, draft.kind))
                finished[draft.blob_id] = Finished(blobs.digest(db, (xml or draft).blob_id), xml)
        return finished

    def clear(self) -> None:
        with self._instance.database.read() as db:
            drafts = mailbox.drafts_of(db, self.source) + mailbox.drafts_of(db, self.source + _AS_XML)
        for draft in drafts:
            more = True
            while more:
                with self.step() as db:
                    more = blobs.trim(db, draft.blob_id, _CHUNKS_A_STEP)
                    if not more:
                        mailbox.remove_draft(db, draft.id)
                        blobs.delete(db, draft.blob_id)

    def _write(
        self, source: str, retailer_id: str, kind: str, chunks: Iterable[blobs.Chunk], records: int
    ) -> None:
        for some in batched(chunks, _CHUNKS_A_STEP):
            with self.step() as db:
                Outbox(self._instance, db, source, self.now).write_chunks(retailer_id, kind, some, records)
            records = 0


@contextmanager
def staging(instance: Instance, name: str, *, wait: bool = True) -> Iterator[Stage]:
    """One process at a time has the stage of each name. Unless it is to `wait`, another gets `Busy`."""
    with instance.database.one_at_a_time(name, wait=wait):
        stage = Stage(instance, name)
        stage.clear()
        try:
            yield stage
        finally:
            # What cannot be cleared now is left to the daemon, and must not hide how the work ended.
            with suppress(Refused):
                stage.clear()


@contextmanager
def finished_drafts(instance: Instance, name: str, source: str) -> Iterator[Mapping[int, Finished]]:
    with staging(instance, name) as stage:
        yield stage.finish(source)


def clear_abandoned(instance: Instance) -> None:
    with instance.database.read() as db:
        sources = [source for source in mailbox.draft_sources(db) if source.startswith(_STAGED)]
    for name in {source.removeprefix(_STAGED).removesuffix(_AS_XML) for source in sources}:
        with suppress(Busy), staging(instance, name, wait=False):
            pass
