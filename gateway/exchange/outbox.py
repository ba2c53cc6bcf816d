"""Renders files for retailers inside the transaction whose effects they report."""

import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from itertools import chain
from typing import NamedTuple

from gateway.exchange import versions
from gateway.instance.home import Instance
from gateway.store import blobs, counters, formats, mailbox
from gateway.store.database import Connection
from gateway.store.mailbox import Draft
from transactions.convert import XML_EXTENSION, as_xml
from transactions.names import make_name
from transactions.profile import Profile
from transactions.shapes import Columns, Named, columns_of
from transactions.tree_writer import Branch, TreeWriter
from transactions.versions import rewritten
from transactions.writer import Encoder

LIVE, TEST = "live", "test"
# Files of intervals and of settled days are most of what an instance holds.
COMPRESSED = ("DIM", "EXP", "HEX", "WSD")
_EPOCH = datetime(1970, 1, 1)
_SECOND = timedelta(seconds=1)


class Finished(NamedTuple):
    """What was done for a draft ahead of publishing. `sha256` is that of its `xml`, if it has one."""

    sha256: str
    xml: Draft | None


def _row_count(columns: Columns) -> int:
    return len(next(iter(columns.values())))


class Outbox:
    """The files of one `source`: one for each retailer and kind, unseen until `publish`.

    Drafts are stored, so a later transaction may go on with them, even if the layouts have changed.
    """

    def __init__(self, instance: Instance, db: Connection, source: str, now: int, area: str = LIVE) -> None:
        self.instance, self._db, self._source, self._now, self._area = instance, db, source, now, area
        self.profile = instance.profile_at(now)
        self._drafts = {(draft.retailer_id, draft.kind): draft for draft in mailbox.drafts_of(db, source)}

    def new_ids(self, count: int) -> list[str]:
        return list(map(str, self.take_ids(count)))

    def take_ids(self, count: int) -> range:
        return counters.take(self._db, "transaction", count)

    def render_columns(self, retailer_id: str, kind: str, columns: Columns, **fixed: object) -> list[str]:
        """Flat records, each given a new transaction ID, the time and the two parties, unless it has them."""
        encoder, given = self._encoding(retailer_id, kind, columns, fixed)
        return encoder.lines_from_columns(given)

    def render_bytes(self, retailer_id: str, kind: str, columns: Columns, **fixed: object) -> bytes:
        encoder, given = self._encoding(retailer_id, kind, columns, fixed)
        return encoder.bytes_from_columns(given)

    def send_rows(self, retailer_id: str, kind: str, rows: Sequence[Named], **fixed: object) -> None:
        """Each row is a named tuple whose fields have the layout's names. `fixed` is shared by all."""
        if rows:
            self.send_columns(retailer_id, kind, columns_of(rows), **fixed)

    def send_columns(self, retailer_id: str, kind: str, columns: Columns, **fixed: object) -> None:
        content = self.render_bytes(retailer_id, kind, columns, **fixed)
        if content:
            self.write_bytes(retailer_id, kind, [content], _row_count(columns))

    def send_tree(
        self, retailer_id: str, kind: str, header: Mapping[str, object], branches: Sequence[Branch]
    ) -> str:
        """Publish a tree as a file of its own. Its header is also given the time and the two parties."""
        ids = self.take_ids(sum(map(len, branches)) + 2)
        writer = TreeWriter(self.profile, kind, {**self._opening(retailer_id), **header}, ids.start)
        return self.whole(retailer_id, kind, writer.whole(branches))

    def write(self, retailer_id: str, kind: str, lines: Sequence[str]) -> None:
        if lines:
            self.write_bytes(retailer_id, kind, ["".join(lines).encode()], len(lines))

    def write_bytes(self, retailer_id: str, kind: str, pieces: Iterable[bytes], records: int) -> None:
        self.write_chunks(retailer_id, kind, blobs.cut(pieces, deflate=kind in COMPRESSED), records)

    def write_chunks(self, retailer_id: str, kind: str, chunks: Iterable[blobs.Chunk], records: int) -> None:
        if (retailer_id, kind) not in self._drafts:
            blob_id, layout = blobs.create(self._db), versions.remember(self._db, self.profile)
            file_id = self._add(retailer_id, mailbox.DOWNLOAD, kind, blob_id, layout)
            self._drafts[retailer_id, kind] = Draft(file_id, retailer_id, kind, blob_id, layout)
        draft = self._brought_up_to_date(self._drafts[retailer_id, kind])
        blobs.extend(self._db, draft.blob_id, chunks)
        mailbox.count_records(self._db, draft.id, records)

    def has_current_draft(self, retailer_id: str, kind: str) -> bool:
        """Whether a file is begun, and in the layouts now in force."""
        draft = self._drafts.get((retailer_id, kind))
        return draft is not None and draft.layout == self.profile.digest

    def discard(self, retailer_id: str, kind: str) -> None:
        if draft := self._drafts.pop((retailer_id, kind), None):
            mailbox.remove_draft(self._db, draft.id)
            blobs.delete(self._db, draft.blob_id)

    def publish(self, finished: Mapping[int, Finished] | None = None) -> list[str]:
        """Show the drafts to their retailers, and return their names."""
        names = []
        for draft in map(self._brought_up_to_date, list(self._drafts.values())):
            extension = self._extension(draft.retailer_id)
            done = finished.get(draft.blob_id) if finished else None
            if done and bool(done.xml) == bool(extension):
                self._adopt(draft, done)
            elif extension:
                self._rewrite_as_xml(draft)
            else:
                blobs.seal(self._db, draft.blob_id)
            names.append(self._name(draft.retailer_id, draft.kind, extension))
            mailbox.publish(self._db, draft.id, names[-1], self._now)
        self._drafts = {}
        return names

    def whole(self, retailer_id: str, kind: str, lines: Sequence[str]) -> str:
        """Publish these records as a file of their own."""
        extension = self._extension(retailer_id)
        pieces = as_xml(self.profile.layout(kind), lines) if extension else ["".join(lines).encode()]
        layout = versions.remember(self._db, self.profile)
        blob_id = blobs.store(self._db, pieces, deflate=kind in COMPRESSED)
        return self._offer(retailer_id, kind, blob_id, len(lines), extension, layout)

    def is_current(self, file: mailbox.File) -> bool:
        """Whether a file is in the layouts now in force, or is no transaction and so has none."""
        return file.kind not in self.profile.layouts or self._version_of(file).digest == self.profile.digest

    def again_as_of_now(self, file: mailbox.File) -> str:
        """Publish a file's values once more, in the layouts now in force."""
        if self.is_current(file):
            return self.again(file)
        return self.whole(file.retailer_id, file.kind, list(chain.from_iterable(self._rewritten(file))))

    def again(self, file: mailbox.File) -> str:
        """Publish a file once more, under a new name."""
        return self.like(file, file.blob_id)

    def like(self, file: mailbox.File, blob_id: int) -> str:
        """Publish stored bytes with the retailer, kind and encoding of another file."""
        extension = file.name.rpartition(".")[2]
        if extension == self.profile.conventions.extension:
            extension = ""
        if file.layout == self.profile.digest:
            versions.remember(self._db, self.profile)
        return self._offer(file.retailer_id, file.kind, blob_id, file.records, extension, file.layout)

    def document(self, retailer_id: str, kind: str, extension: str, pieces: Iterable[bytes]) -> str:
        """Publish a whole file that is not a transaction, such as an invoice."""
        return self._offer(retailer_id, kind, blobs.store(self._db, pieces), 0, extension)

    def _offer(
        self,
        retailer_id: str,
        kind: str,
        blob_id: int,
        records: int,
        extension: str,
        layout: str | None = None,
    ) -> str:
        """Publish stored bytes under a new name."""
        file_id = self._add(retailer_id, mailbox.DOWNLOAD, kind, blob_id, layout)
        name = self._name(retailer_id, kind, extension)
        mailbox.count_records(self._db, file_id, records)
        mailbox.publish(self._db, file_id, name, self._now)
        return name

    def receipt(self, retailer_id: str, name: str, pieces: Iterable[bytes]) -> None:
        file_id = self._add(retailer_id, mailbox.RECEIPTS, "receipt", blobs.store(self._db, pieces))
        mailbox.publish(self._db, file_id, name, self._now)

    def _encoding(
        self, retailer_id: str, kind: str, columns: Columns, fixed: Mapping[str, object]
    ) -> tuple[Encoder, list[Sequence[object]]]:
        if "transaction_id" not in columns:
            columns = {"transaction_id": self.take_ids(_row_count(columns)), **columns}
        opening = self._opening(retailer_id)
        encoder = Encoder(self.profile, kind, list(columns), record=kind, **opening, **fixed)
        return encoder, list(columns.values())

    def _extension(self, retailer_id: str) -> str:
        """Empty for the profile's own encoding."""
        return XML_EXTENSION if formats.of(self._db, retailer_id).xml else ""

    def _opening(self, retailer_id: str) -> dict[str, object]:
        created_at = self.instance.calendar.local(self._now)
        return {"created_at": created_at, "distributor_id": self.instance.id, "retailer_id": retailer_id}

    def _version_of(self, file: mailbox.File | Draft) -> Profile:
        if file.layout == self.profile.digest:
            return self.profile
        return versions.version_of(self.instance, self._db, file.layout, file.kind, file.blob_id)

    def _rewritten(self, file: mailbox.File | Draft) -> Iterator[list[str]]:
        with blobs.open_copy(self._db, file.blob_id) as stream:
            yield from rewritten(self._version_of(file), self.profile, file.kind, stream)

    def _brought_up_to_date(self, draft: Draft) -> Draft:
        """One file cannot be read by two layouts."""
        if draft.layout == self.profile.digest:
            return draft
        return self._replace(draft, ("".join(lines).encode() for lines in self._rewritten(draft)))

    def _adopt(self, draft: Draft, done: Finished) -> None:
        """The XML's draft is left with the old bytes, for its stage to clear."""
        if done.xml:
            mailbox.replace_blob(self._db, draft.id, done.xml.blob_id, draft.layout)
            mailbox.replace_blob(self._db, done.xml.id, draft.blob_id, draft.layout)
        blobs.seal(self._db, (done.xml or draft).blob_id, done.sha256)

    def _rewrite_as_xml(self, draft: Draft) -> None:
        with io.TextIOWrapper(blobs.open_copy(self._db, draft.blob_id), "utf-8", newline="") as lines:
            converted = self._replace(draft, as_xml(self.profile.layout(draft.kind), lines))
        blobs.seal(self._db, converted.blob_id)

    def _replace(self, draft: Draft, pieces: Iterable[bytes]) -> Draft:
        new = draft._replace(blob_id=blobs.create(self._db), layout=versions.remember(self._db, self.profile))
        blobs.extend(self._db, new.blob_id, blobs.cut(pieces, deflate=draft.kind in COMPRESSED))
        mailbox.replace_blob(self._db, draft.id, new.blob_id, new.layout)
        blobs.delete(self._db, draft.blob_id)
        self._drafts[draft.retailer_id, draft.kind] = new
        return new

    def _add(self, retailer_id: str, folder: str, kind: str, blob_id: int, layout: str | None = None) -> int:
        return mailbox.add_draft(
            self._db, retailer_id, self._area, folder, kind, self._source, blob_id, layout
        )

    def _name(self, retailer_id: str, kind: str, extension: str = "") -> str:
        """A name whose second is taken moves to the next, so names never collide and sort in order."""
        counter = f"stamp {self._area} {retailer_id} {kind} {extension}".strip()
        local = (self.instance.calendar.local(self._now) - _EPOCH) // _SECOND
        stamp = max(local, counters.get(self._db, counter) + 1)
        counters.put(self._db, counter, stamp)
        return make_name(
            self.profile, kind, self.instance.id, retailer_id, _EPOCH + stamp * _SECOND, extension
        )
