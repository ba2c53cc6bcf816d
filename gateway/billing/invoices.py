"""Gathers each retailer's new bills and charges into a numbered invoice and its bill file."""

import json
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal

from gateway.billing.bill_file import BillFile
from gateway.billing.terms import billing_terms
from gateway.errors import Refused
from gateway.exchange.outbox import Outbox
from gateway.instance import Instance
from gateway.store import audit_log, bills, books, counters
from gateway.store.database import Connection
from rating.engine import Rater
from rating.money import as_integer, from_integer

# A retailer that rejects this many files for one invoice needs a person, not another copy.
MAX_FILES = 3


@dataclass
class Invoice:
    retailer_id: str
    subtotal: Decimal
    taxes: dict[str, Decimal]
    total: Decimal
    number: int | None = None
    files: list[str] = field(default_factory=list)


@dataclass
class Totals:
    """In cents."""

    subtotal: int = 0
    taxable: int = 0

    def add(self, cents: int, taxable: bool = True) -> None:
        self.subtotal += cents
        self.taxable += cents * taxable

    def invoice(self, instance: Instance, retailer_id: str) -> Invoice:
        subtotal, taxes = (
            from_integer(self.subtotal),
            Rater(instance.tariff).taxes(from_integer(self.taxable)),
        )
        return Invoice(retailer_id, subtotal, taxes, sum(taxes.values(), subtotal))


def issue_invoices(instance: Instance, through: date, actor: str) -> list[Invoice]:
    issued: list[Invoice] = []
    while True:
        with instance.database.write() as db:
            waiting = bills.retailers_to_invoice(db, through)
            if not waiting:
                return issued
            issued.append(_issue(instance, db, waiting[0], through, actor))


def replace_rejected(instance: Instance) -> None:
    with instance.database.read() as db:
        rejected = books.files(db, state="rejected")
    for file in rejected:
        with instance.database.write() as db:
            sent = books.files(db, invoice_number=file.invoice_number)
            if len(sent) < MAX_FILES and sent[-1].state == "rejected":
                resend(instance, db, file.invoice_number, "gateway")


def resend(instance: Instance, db: Connection, invoice_number: int, actor: str) -> str:
    """A new bill file, in today's layout, for the same invoice. The invoice itself stands."""
    invoice = bills.get_invoice(db, invoice_number)
    if invoice is None:
        raise Refused(f"there is no invoice {invoice_number}")
    for file in books.files(db, invoice_number=invoice_number):
        books.update_file(db, file.number, state="replaced")
    name, _ = _send_bill_file(instance, db, invoice_number, invoice.retailer_id)
    audit_log.record(
        db, instance.now(db), actor, "bill file replaced", f"invoice {invoice_number}", file=name
    )
    return name


def _issue(instance: Instance, db: Connection, retailer_id: str, through: date, actor: str) -> Invoice:
    from gateway.billing import documents

    now, number = instance.now(db), counters.take(db, "invoice")[0]
    bills.claim(db, retailer_id, number, through)
    name, summary = _send_bill_file(instance, db, number, retailer_id)
    totals = Totals()
    totals.add(sum(cents for _, cents in summary.values()))
    for charge in bills.charges_of(db, number):
        totals.add(charge.amount, charge.taxable)
    invoice = totals.invoice(instance, retailer_id)
    issued_on = instance.calendar.local(now).date()
    due_on = issued_on + timedelta(billing_terms(instance).payment.days)
    bills.add_invoice(
        db,
        number=number,
        retailer_id=retailer_id,
        issued_on=issued_on,
        due_on=due_on,
        subtotal=totals.subtotal,
        taxes=json.dumps({tax: as_integer(amount) for tax, amount in invoice.taxes.items()}),
        total=as_integer(invoice.total),
    )
    books.post(db, retailer_id, issued_on, "invoice", str(number), as_integer(invoice.total), due_on)
    page = documents.invoice_page(instance, db, number, name, summary)
    outbox = Outbox(instance, db, f"invoice {number}", now)
    invoice.number, invoice.files = number, [name]
    for extension, render in (("html", documents.as_html), ("pdf", documents.as_pdf)):
        invoice.files.append(outbox.document(retailer_id, "INV", extension, [render(page)]))
    audit_log.record(db, now, actor, "invoice issued", f"invoice {number}", total=invoice.total)
    return invoice


def _send_bill_file(
    instance: Instance, db: Connection, invoice_number: int, retailer_id: str
) -> tuple[str, dict[tuple[str, bool], list[int]]]:
    """Its name, and the count and cents of its bills by rate and by whether they are cancels."""
    now, number = instance.now(db), counters.take(db, "bill file")[0]
    outbox = Outbox(instance, db, f"bill file {number}", now)
    file = BillFile(instance, number, invoice_number, retailer_id, now)
    summary: dict[tuple[str, bool], list[int]] = {}
    for page in bills.of_invoice(db, invoice_number):
        file.add_bills(page)
        outbox.write(retailer_id, "TBF", file.take())
        for item in page:
            row = summary.setdefault((item[4], item[10] is not None), [0, 0])
            row[:] = row[0] + 1, row[1] + item[9]
    file.finish(bills.charges_of(db, invoice_number))
    outbox.write(retailer_id, "TBF", file.take())
    [name] = outbox.publish()
    values = {"invoice_number": invoice_number, "retailer_id": retailer_id, "records": file.records}
    books.add_file(db, number=number, name=name, **values)
    return name, summary
