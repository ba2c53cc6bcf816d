"""Sends a new bill file, in today's layout, for an invoice that stands."""

from gateway.billing.bill_file import Heading
from gateway.billing.file_writing import STAGE, outbox_of, source_of, stage_whole
from gateway.errors import Refused
from gateway.exchange.staging import Stage, staging
from gateway.instance.home import Instance
from gateway.store import audit_log, bills, books, counters, mailbox
from gateway.store.database import Connection

# A retailer that rejects this many files for one invoice needs a person, not another copy.
MAX_FILES = 3


def replace_rejected(instance: Instance) -> None:
    with instance.database.read() as db:
        numbers = [file.invoice_number for file in books.files(db, state="rejected")]
        due = [number for number in numbers if _replaceable(db, number)]
    for number in due:
        with staging(instance, STAGE) as stage:
            with instance.database.read() as db:
                still_due = _replaceable(db, number)
            if still_due:
                _resend(instance, stage, number, "gateway")


def resend(instance: Instance, invoice_number: int, actor: str) -> str:
    with staging(instance, STAGE) as stage:
        return _resend(instance, stage, invoice_number, actor)


def _resend(instance: Instance, stage: Stage, invoice_number: int, actor: str) -> str:
    """An invoice's bills never change, so nothing needs checking again."""
    with stage.step() as db:
        invoice = bills.get_invoice(db, invoice_number)
        if invoice is None:
            raise Refused(f"there is no invoice {invoice_number}")
        [number] = counters.take(db, "bill file")
    records = stage_whole(instance, stage, Heading(number, invoice_number, invoice.retailer_id))
    finished = stage.finish(stage.source)
    with stage.step() as db:
        for earlier in books.files(db, invoice_number=invoice_number):
            books.update_file(db, earlier.number, state="replaced")
        mailbox.move_drafts(db, stage.source, source_of(number))
        [name] = outbox_of(instance, db, number).publish(finished)
        books.add_file(db, books.SentFile(number, invoice_number, invoice.retailer_id, name, records))
        audit_log.record(
            db, instance.now(db), actor, "bill file replaced", f"invoice {invoice_number}", file=name
        )
    return name


def _replaceable(db: Connection, invoice_number: int) -> bool:
    sent = books.files(db, invoice_number=invoice_number)
    return len(sent) < MAX_FILES and sent[-1].state == "rejected"
