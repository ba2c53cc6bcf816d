"""Issues each retailer's numbered invoice with its bill file, and enters it in the ledger."""

import json
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal

from gateway.billing import drafts
from gateway.billing.file_writing import STAGE, complete, outbox_of, source_of
from gateway.billing.terms import billing_terms
from gateway.exchange.outbox import Outbox
from gateway.exchange.staging import finished_drafts
from gateway.instance.home import Instance
from gateway.store import audit_log, bills, books
from gateway.store.bills import DraftInvoice, IssuedInvoice
from gateway.store.database import Connection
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
        if taxable:
            self.taxable += cents

    def invoice(self, instance: Instance, retailer_id: str) -> Invoice:
        subtotal = from_integer(self.subtotal)
        taxes = Rater(instance.tariff).taxes(from_integer(self.taxable))
        return Invoice(retailer_id, subtotal, taxes, sum(taxes.values(), subtotal))


def issue_invoices(
    instance: Instance, through: date, actor: str, last_charge: int | None = None
) -> list[Invoice]:
    """Close every draft, with the one-time charges that are due, and send them in order."""
    with instance.database.write() as db:
        begun = [draft.retailer_id for draft in bills.drafts(db, closed=False)]
        charged = sorted({charge.retailer_id for charge in bills.charges_due(db, through, last_charge)})
        for retailer_id in dict.fromkeys(begun + charged):
            drafts.close(instance, db, retailer_id, through, last_charge)
        closed = bills.drafts(db)
    return [invoice for draft in closed if (invoice := _issue(instance, draft, actor))]


def _issue(instance: Instance, draft: DraftInvoice, actor: str) -> Invoice | None:
    """None if another run has sent it."""
    from gateway.billing import documents

    draft = complete(instance, draft)
    with (
        finished_drafts(instance, STAGE, source_of(draft.file_number)) as finished,
        instance.database.write() as db,
    ):
        if not bills.drafts(db, number=draft.number):
            return None
        [name] = outbox_of(instance, db, draft.file_number).publish(finished)
        books.add_file(
            db, books.SentFile(draft.file_number, draft.number, draft.retailer_id, name, draft.records)
        )
        invoice = _total(instance, db, draft)
        page = documents.invoice_page(instance, db, _book(instance, db, draft, invoice), draft, name)
        now = instance.now(db)
        outbox = Outbox(instance, db, f"invoice {draft.number}", now)
        invoice.number = draft.number
        invoice.files = [
            name,
            outbox.document(draft.retailer_id, "INV", "html", [documents.as_html(page)]),
            outbox.document(draft.retailer_id, "INV", "pdf", [documents.as_pdf(page)]),
        ]
        audit_log.record(db, now, actor, "invoice issued", f"invoice {draft.number}", total=invoice.total)
    return invoice


def _total(instance: Instance, db: Connection, draft: DraftInvoice) -> Invoice:
    totals = Totals()
    totals.add(drafts.billed_cents(draft))
    for charge, _ in bills.charges_of(db, draft.number):
        totals.add(charge.amount, charge.taxable)
    return totals.invoice(instance, draft.retailer_id)


def _book(instance: Instance, db: Connection, draft: DraftInvoice, invoice: Invoice) -> IssuedInvoice:
    today = instance.today(db)
    issued = IssuedInvoice(
        number=draft.number,
        retailer_id=draft.retailer_id,
        issued_on=today,
        due_on=today + timedelta(billing_terms(instance).payment.days),
        subtotal=as_integer(invoice.subtotal),
        taxes=json.dumps({tax: as_integer(amount) for tax, amount in invoice.taxes.items()}),
        total=as_integer(invoice.total),
    )
    bills.remove_draft(db, draft.number)
    bills.add_invoice(db, issued)
    books.post(db, draft.retailer_id, today, "invoice", str(draft.number), issued.total, issued.due_on)
    return issued
