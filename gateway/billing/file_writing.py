"""Gets an invoice's TBF into the outbox: step by step as a run goes, or else whole from the stored bills.

A file cannot be written in steps if its layout looks ahead, as a header with a total does, or if the
layouts change while it is open. Its draft then counts no `records` until `complete` writes it.
"""

from collections.abc import Iterator, Sequence
from itertools import chain
from operator import attrgetter
from tempfile import TemporaryFile
from typing import IO

from gateway.billing.bill_file import KIND, BillFile, Charges, Heading
from gateway.exchange.outbox import Outbox
from gateway.exchange.staging import Stage
from gateway.instance.home import Instance
from gateway.store import bills, blobs, rows
from gateway.store.bills import DraftInvoice, Numbered
from gateway.store.database import Connection
from rating.money import from_integer
from transactions.tree_writer import Cover

STAGE = "bill file"


def source_of(file_number: int) -> str:
    return f"bill file {file_number}"


def outbox_of(instance: Instance, db: Connection, file_number: int) -> Outbox:
    return Outbox(instance, db, source_of(file_number), instance.now(db))


class FileInSteps:
    """One step's additions to a draft's file. `cents` is what the draft held before, or None if it is new."""

    def __init__(self, instance: Instance, db: Connection, draft: DraftInvoice, cents: int | None) -> None:
        self._retailer_id = draft.retailer_id
        self._outbox = outbox_of(instance, db, draft.file_number)
        written = None if cents is None else Cover(draft.records, from_integer(cents))
        self._file = BillFile(instance, db, self._outbox.profile, _heading(draft), written)
        is_unbroken = cents is None or self._outbox.has_current_draft(draft.retailer_id, KIND)
        self._streams = self._file.can_stream and is_unbroken
        if not self._streams:
            self._outbox.discard(draft.retailer_id, KIND)
        elif cents is None:
            self._write(self._file.tree.header())

    def add(self, new: Numbered) -> int:
        """Returns how many records the file now holds."""
        if not self._streams:
            return 0
        self._write(self._file.body(new))
        return self._file.tree.written.record_count

    def finish(self, charges: Charges) -> int:
        if not self._streams:
            return 0
        self._write(self._file.body({}, charges))
        self._write(self._file.tree.trailer())
        return self._file.tree.record_count

    def _write(self, lines: Sequence[str]) -> None:
        self._outbox.write(self._retailer_id, KIND, lines)


def complete(instance: Instance, draft: DraftInvoice) -> DraftInvoice:
    """Write a closed draft's file, unless it is whole. It is rendered in a read, which holds up no one."""
    with TemporaryFile() as body:
        with instance.database.read() as db:
            outbox = outbox_of(instance, db, draft.file_number)
            if outbox.has_current_draft(draft.retailer_id, KIND) and draft.records:
                return draft
            file = BillFile(instance, db, outbox.profile, _heading(draft))
            pieces = _whole(db, file, draft.number, body)
        draft = draft._replace(records=file.tree.record_count)
        with instance.database.write() as db:
            if not bills.drafts(db, number=draft.number):
                return draft
            outbox = outbox_of(instance, db, draft.file_number)
            if outbox.profile is file.tree.profile:
                outbox.discard(draft.retailer_id, KIND)
                outbox.write_bytes(draft.retailer_id, KIND, pieces, draft.records)
                bills.put_draft(db, draft)
                return draft
    return complete(instance, draft._replace(records=0))


def stage_whole(instance: Instance, stage: Stage, heading: Heading) -> int:
    """A new file for an invoice that stands. Returns how many records it has."""
    with TemporaryFile() as body:
        with instance.database.read() as db:
            file = BillFile(instance, db, stage.outbox(db).profile, heading)
            pieces = _whole(db, file, heading.invoice_number, body)
        stage.write(heading.retailer_id, KIND, pieces, file.tree.record_count)
    return file.tree.record_count


def _heading(draft: DraftInvoice) -> Heading:
    return Heading(draft.file_number, draft.number, draft.retailer_id)


def _whole(db: Connection, file: BillFile, invoice_number: int, body: IO[bytes]) -> Iterator[bytes]:
    """The body is rendered first, into a scratch file, so that the header can cover it."""
    charges = bills.charges_of(db, invoice_number)
    waiting = {} if file.has_charges_at_top else rows.grouped(charges, lambda each: each[0].site_id)
    for page in _whole_sites(bills.of_invoice(db, invoice_number)):
        site_ids = dict.fromkeys(map(attrgetter("site_id"), page.values()))
        own = [charge for site_id in site_ids for charge in waiting.pop(site_id, ())]
        body.write(_bytes(file.body(page, own)))
    rest = charges if file.has_charges_at_top else list(chain.from_iterable(waiting.values()))
    body.write(_bytes(file.body({}, rest)))
    return chain([_bytes(file.tree.header())], blobs.pieces_of(body), [_bytes(file.tree.trailer())])


def _whole_sites(pages: Iterator[Numbered]) -> Iterator[Numbered]:
    """The same bills, in pages that split no site's."""
    held: Numbered = {}
    for page in pages:
        held |= page
        last_site = next(reversed(held.values())).site_id
        yield {number: bill for number, bill in held.items() if bill.site_id != last_site}
        held = {number: bill for number, bill in held.items() if bill.site_id == last_site}
    yield held


def _bytes(lines: Sequence[str]) -> bytes:
    return "".join(lines).encode()
