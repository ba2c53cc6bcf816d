"""Issues each retailer's numbered invoice with its bill file, and enters it in the ledger."""

import json
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal

from gateway.billing.drafts import Draft
from gateway.billing.terms import billing_terms
from gateway.exchange.outbox import Outbox
from gateway.instance.home import Instance
from gateway.store import audit_log, bills, books
from gateway.store.database import Connection, Row
from rating.engine import Rater
from rating.money import as_integer, from_integer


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
    """Close every draft, with the one-time charges that are due, and send them in order."""
    with instance.database.write() as db:
        begun = [row.retailer_id for row in bills.drafts(db, closed=False)]
        for retailer_id in dict.fromkeys([*begun, *bills.retailers_charged(db, through)]):
            Draft.open(instance, db, retailer_id).close(through)
        closed = bills.drafts(db)
    return [invoice for row in closed if (invoice := _issue(instance, row, actor))]


def _issue(instance: Instance, row: Row, actor: str) -> Invoice | None:
    """None if another run has sent it."""
    from gateway.billing import documents

    retailer_id, number = row.retailer_id, row.number
    with instance.database.read() as db:
        digests = Draft(instance, db, retailer_id, row).outbox.digests()
    with instance.database.write() as db:
        if not bills.drafts(db, number=number):
            return None
        draft, now = Draft(instance, db, retailer_id, row), instance.now(db)
        [name] = draft.outbox.publish(digests)
        books.add_file(db, books.SentFile(row.file_number, number, retailer_id, name, row.records))
        invoice = _book(instance, db, draft, instance.calendar.local(now).date())
        page = documents.invoice_page(instance, db, draft, name)
        outbox = Outbox(instance, db, f"invoice {number}", now)
        invoice.number, invoice.files = number, [name]
        for extension, render in (("html", documents.as_html), ("pdf", documents.as_pdf)):
            invoice.files.append(outbox.document(retailer_id, "INV", extension, [render(page)]))
        audit_log.record(db, now, actor, "invoice issued", f"invoice {number}", total=invoice.total)
    return invoice


def _book(instance: Instance, db: Connection, draft: Draft, issued_on: date) -> Invoice:
    totals = Totals(draft.cents, draft.cents)
    for charge in bills.charges_of(db, draft.number):
        totals.add(charge.amount, charge.taxable)
    invoice = totals.invoice(instance, draft.retailer_id)
    due_on, cents = issued_on + timedelta(billing_terms(instance).payment.days), as_integer(invoice.total)
    bills.remove_draft(db, draft.number)
    bills.add_invoice(
        db,
        number=draft.number,
        retailer_id=draft.retailer_id,
        issued_on=issued_on,
        due_on=due_on,
        subtotal=totals.subtotal,
        taxes=json.dumps({tax: as_integer(amount) for tax, amount in invoice.taxes.items()}),
        total=cents,
    )
    books.post(db, draft.retailer_id, issued_on, "invoice", str(draft.number), cents, due_on)
    return invoice
