"""Renders files for retailers inside the transaction whose effects they report."""

import io
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime, timedelta

from gateway.instance.home import Instance
from gateway.store import blobs, counters, formats, mailbox
from gateway.store.database import Connection
from transactions.convert import XML_EXTENSION, as_xml
from transactions.names import make_name
from transactions.shapes import Columns, Named, columns_of
from transactions.writer import Encoder

LIVE, TEST = "live", "test"
_EPOCH = datetime(1970, 1, 1)
_SECOND = timedelta(seconds=1)


class Outbox:
    """The files of one `source`: one for each retailer and kind, unseen until `publish`.

    Drafts are stored, so a later transaction may go on with them.
    """

    def __init__(self, instance: Instance, db: Connection, source: str, now: int, area: str = LIVE) -> None:
        self.instance, self._db, self._source, self._now, self._area = instance, db, source, now, area
        self._drafts = {
            (row.retailer_id, row.kind): (row.id, row.blob_id) for row in mailbox.drafts_of(db, source)
        }

    def render_columns(self, retailer_id: str, kind: str, columns: Columns, **fixed: object) -> list[str]:
        """Flat records, each given a new transaction ID, the time and the two parties."""
        encoder = Encoder(
            self.instance.profile,
            kind,
            ("transaction_id", *columns),
            record=kind,
            created_at=self.instance.calendar.local(self._now),
            distributor_id=self.instance.id,
            retailer_id=retailer_id,
            **fixed,
        )
        numbers = counters.take(self._db, "transaction", len(next(iter(columns.values()))))
        return encoder.lines_from_columns([numbers, *columns.values()])

    def send_rows(self, retailer_id: str, kind: str, rows: Sequence[Named], **fixed: object) -> None:
        """Each row is a named tuple whose fields have the layout's names. `fixed` is shared by all."""
        if rows:
            self.send_columns(retailer_id, kind, columns_of(rows), **fixed)

    def send_columns(self, retailer_id: str, kind: str, columns: Columns, **fixed: object) -> None:
        self.write(retailer_id, kind, self.render_columns(retailer_id, kind, columns, **fixed))

    def write(self, retailer_id: str, kind: str, lines: Sequence[str]) -> None:
        if not lines:
            return
        if (retailer_id, kind) not in self._drafts:
            blob_id = blobs.create(self._db)
            self._drafts[retailer_id, kind] = self._add(retailer_id, mailbox.DOWNLOAD, kind, blob_id), blob_id
        file_id, blob_id = self._drafts[retailer_id, kind]
        blobs.append(self._db, blob_id, "".join(lines).encode())
        mailbox.count_records(self._db, file_id, len(lines))

    def publish(self, digests: Mapping[int, str] | None = None) -> list[str]:
        """Show the drafts to their retailers, and return their names."""
        names = []
        for (retailer_id, kind), (file_id, blob_id) in self._drafts.items():
            extension = self._extension(retailer_id)
            if extension:
                self._rewrite_as_xml(kind, file_id, blob_id)
            else:
                blobs.seal(self._db, blob_id, digests[blob_id] if digests else None)
            names.append(self._name(retailer_id, kind, extension))
            mailbox.publish(self._db, file_id, names[-1], self._now)
        self._drafts = {}
        return names

    def digests(self) -> dict[int, str]:
        """The hash of each finished draft. Taken in a read, it keeps a large file's publishing short."""
        return {blob_id: blobs.digest(self._db, blob_id) for _, blob_id in self._drafts.values()}

    def whole(self, retailer_id: str, kind: str, lines: Sequence[str]) -> str:
        """Publish these records as a file of their own."""
        extension = self._extension(retailer_id)
        pieces = as_xml(self.instance.profile.layout(kind), lines) if extension else ["".join(lines).encode()]
        return self._offer(retailer_id, kind, blobs.store(self._db, pieces), len(lines), extension)

    def again(self, file: mailbox.File) -> str:
        """Publish a file once more, under a new name."""
        return self.like(file, file.blob_id)

    def like(self, file: mailbox.File, blob_id: int) -> str:
        """Publish stored bytes with the retailer, kind and encoding of another file."""
        extension = file.name.rpartition(".")[2]
        own = extension == self.instance.profile.conventions.extension
        return self._offer(file.retailer_id, file.kind, blob_id, file.records, "" if own else extension)

    def document(self, retailer_id: str, kind: str, extension: str, pieces: Iterable[bytes]) -> str:
        """Publish a whole file that is not a transaction, such as an invoice."""
        return self._offer(retailer_id, kind, blobs.store(self._db, pieces), 0, extension)

    def _offer(self, retailer_id: str, kind: str, blob_id: int, records: int, extension: str = "") -> str:
        """Publish stored bytes under a new name."""
        file_id = self._add(retailer_id, mailbox.DOWNLOAD, kind, blob_id)
        name = self._name(retailer_id, kind, extension)
        mailbox.count_records(self._db, file_id, records)
        mailbox.publish(self._db, file_id, name, self._now)
        return name

    def receipt(self, retailer_id: str, name: str, pieces: Iterable[bytes]) -> None:
        file_id = self._add(retailer_id, mailbox.RECEIPTS, "receipt", blobs.store(self._db, pieces))
        mailbox.publish(self._db, file_id, name, self._now)

    def _extension(self, retailer_id: str) -> str:
        """Empty for the profile's own encoding."""
        return XML_EXTENSION if formats.of(self._db, retailer_id).xml else ""

    def _rewrite_as_xml(self, kind: str, file_id: int, blob_id: int) -> None:
        with io.TextIOWrapper(blobs.open_copy(self._db, blob_id), "utf-8", newline="") as lines:
            converted = blobs.store(self._db, as_xml(self.instance.profile.layout(kind), lines))
        mailbox.replace_blob(self._db, file_id, converted)
        blobs.delete(self._db, blob_id)

    def _add(self, retailer_id: str, folder: str, kind: str, blob_id: int) -> int:
        return mailbox.add_draft(self._db, retailer_id, self._area, folder, kind, self._source, blob_id)

    def _name(self, retailer_id: str, kind: str, extension: str = "") -> str:
        """A name whose second is taken moves to the next, so names never collide and sort in order."""
        counter = f"stamp {self._area} {retailer_id} {kind} {extension}".strip()
        local = (self.instance.calendar.local(self._now) - _EPOCH) // _SECOND
        stamp = max(local, counters.get(self._db, counter) + 1)
        counters.put(self._db, counter, stamp)
        instance = self.instance
        return make_name(
            instance.profile, kind, instance.id, retailer_id, _EPOCH + stamp * _SECOND, extension
        )
