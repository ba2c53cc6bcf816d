"""What billing offers the rest of the gateway."""

import json
from collections.abc import Iterator
from decimal import Decimal
from itertools import chain

from gateway.billing import cycles, ledger
from gateway.billing.answers import HANDLERS
from gateway.billing.invoices import Totals
from gateway.billing.resending import replace_rejected
from gateway.exchange.capability import Attention, Capability
from gateway.instance.home import Instance
from gateway.store import bills, books, counters, retailers, unbilled
from gateway.store.database import Connection
from gateway.tariffs.charges import load_lines
from rating.money import as_integer

_REASONS_SHOWN = 20
_STALLED_SECONDS = 3600


def _attention(instance: Instance, db: Connection, now: int) -> Iterator[Attention]:
    reasons = unbilled.set_aside(db)
    for row in reasons[:_REASONS_SHOWN]:
        text = f"{row.sites} sites are set aside, {row.example} among them: {row.reason}"
        yield Attention(
            "warning", f"set aside {row.reason}", text, "Mend the cause and run `gateway bill` again"
        )
    if more := sum(row.sites for row in reasons[_REASONS_SHOWN:]):
        yield Attention(
            "warning", "set aside", f"{more} more sites are set aside", "See `gateway bill --dry-run`"
        )
    if any(now - draft.touched_at > _STALLED_SECONDS for draft in bills.drafts(db)):
        text = "A bill run was cut short, and its invoices are not yet sent"
        yield Attention("warning", "bill run unfinished", text, "Run `gateway bill` again")
    for file in books.files(db, state="rejected"):
        text = f"{file.retailer_id} rejected {file.name}: {file.reason}"
        yield Attention(
            "warning", f"bill file {file.number}", text, f"`gateway bill resend {file.invoice_number}`"
        )
    for dispute in books.find_disputes(db, settled_on=None):
        text = f"{dispute.retailer_id} disputes invoice {dispute.invoice_number}: {dispute.reason}"
        yield Attention(
            "notice", f"dispute {dispute.id}", text, f"End it with `gateway dispute settle {dispute.id}`"
        )
    for retailer in retailers.every(db):
        ages = ledger.aging(db, retailer.id, instance.today(db))
        overdue = sum(ages[age] for age in ledger.AGES if age != "current")
        if overdue and retailer.id != instance.settings.default_supplier:
            remedy = "Enter any payments, then run `gateway ledger late`"
            yield Attention(
                "warning", f"overdue {retailer.id}", f"{retailer.id} is ${overdue:,} overdue", remedy
            )


def _sum_of(lines: str) -> int:
    return sum(as_integer(Decimal(line.amount)) for line in load_lines(lines))


def _books(instance: Instance, db: Connection) -> Iterator[str]:
    yield from (f"site {site_id} has a day billed twice" for site_id in bills.billed_twice(db))
    yield from (f"cancel {bill_id} does not negate its bill" for bill_id in bills.uneven_cancels(db))
    invoices = bills.every_invoice(db)
    if len(invoices) + len(bills.drafts(db)) != counters.get(db, "invoice"):
        yield "an invoice is missing"
    for invoice in invoices:
        totals = Totals()
        for bill in chain.from_iterable(bills.of_invoice(db, invoice.number)):
            totals.add(bill.subtotal)
            if _sum_of(bill.lines) != bill.subtotal:
                yield f"the lines of bill {bill.id} do not add up to it"
        for charge in bills.charges_of(db, invoice.number):
            totals.add(charge.amount, charge.taxable)
            if _sum_of(charge.line) != charge.amount:
                yield f"one-time charge {charge.id} differs from its line"
        if (totals.subtotal, totals.subtotal + sum(json.loads(invoice.taxes).values())) != (
            invoice.subtotal,
            invoice.total,
        ):
            yield f"invoice {invoice.number} differs from its bills"
    posted = {(e.retailer_id, e.reference, e.amount) for e in books.entries(db, kind="invoice")}
    for _, number, _ in posted ^ {(i.retailer_id, str(i.number), i.total) for i in invoices}:
        yield f"invoice {number} differs from the ledger"
    for retailer in retailers.every(db):
        balance = sum(entry.amount for entry in books.entries(db, retailer_id=retailer.id))
        if balance != counters.get(db, f"{books.CONTROL_TOTAL} {retailer.id}"):
            yield f"the ledger of {retailer.id} differs from its control total"


BILLING = Capability(
    handlers=HANDLERS,
    jobs={"bill cycles": cycles.run_due, "rejected bill files": replace_rejected},
    attention=[_attention],
    audits={"bills, invoices and the ledger agree": _books},
)
