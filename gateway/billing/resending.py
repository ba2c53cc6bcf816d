"""Sends a new bill file, in today's layout, for an invoice that stands."""

from gateway.billing.bill_file import Heading
from gateway.billing.file_writing import send_whole
from gateway.errors import Refused
from gateway.instance.home import Instance
from gateway.store import audit_log, bills, books, counters
from gateway.store.database import Connection

# A retailer that rejects this many files for one invoice needs a person, not another copy.
MAX_FILES = 3


def replace_rejected(instance: Instance) -> None:
    with instance.database.read() as db:
        numbers = [file.invoice_number for file in books.files(db, state="rejected")]
        due = [number for number in numbers if _replaceable(db, number)]
    for number in due:
        with instance.database.write() as db:
            if _replaceable(db, number):
                resend(instance, db, number, "gateway")


def resend(instance: Instance, db: Connection, invoice_number: int, actor: str) -> str:
    invoice = bills.get_invoice(db, invoice_number)
    if invoice is None:
        raise Refused(f"there is no invoice {invoice_number}")
    for earlier in books.files(db, invoice_number=invoice_number):
        books.update_file(db, earlier.number, state="replaced")
    now = instance.now(db)
    retailer_id = invoice.retailer_id
    [number] = counters.take(db, "bill file")
    name, records = send_whole(instance, db, Heading(number, invoice_number, retailer_id))
    books.add_file(db, books.SentFile(number, invoice_number, retailer_id, name, records))
    audit_log.record(db, now, actor, "bill file replaced", f"invoice {invoice_number}", file=name)
    return name


def _replaceable(db: Connection, invoice_number: int) -> bool:
    sent = books.files(db, invoice_number=invoice_number)
    return len(sent) < MAX_FILES and sent[-1].state == "rejected"
