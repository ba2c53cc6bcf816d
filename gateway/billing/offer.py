"""What billing offers the rest of the gateway."""

import json
from collections.abc import Iterator

from gateway.billing import cycles, ledger
from gateway.billing.answers import HANDLERS
from gateway.billing.books import disputes, general_ledger, issuing, monthly
from gateway.billing.drafts import numbers_used
from gateway.billing.ledger import PAYMENTS
from gateway.billing.resending import replace_rejected
from gateway.errors import Refused
from gateway.exchange.capability import Attention, Capability
from gateway.instance.home import Instance
from gateway.store import bill_lines, bills, books, counters, retailers, tariffs_used, unbilled
from gateway.store.database import Connection
from gateway.tariffs.in_force import in_force
from rating.errors import TariffError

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
        overdue = ledger.overdue(db, retailer.id, instance.today(db))
        if overdue and retailer.id != instance.settings.default_supplier:
            remedy = "Enter any payments, then run `gateway ledger late`"
            yield Attention(
                "warning", f"overdue {retailer.id}", f"{retailer.id} is ${overdue:,} overdue", remedy
            )


def _tariff_file(instance: Instance, db: Connection, now: int) -> Iterator[Attention]:
    if not tariffs_used.latest_digest(db):
        return
    try:
        passed_over = in_force(instance, db).warning
    except (Refused, TariffError) as error:
        text = f"This node cannot bill, since its tariff file does not load: {error}"
        yield Attention("warning", "tariff unreadable", text, "Mend the file")
        return
    if passed_over:
        text = "This node's tariff file is older than the recorded one, which its bill runs use"
        remedy = "Copy the newer file here, or go back to this one with `gateway bill --own-tariff`"
        yield Attention("warning", "tariff older", text, remedy)


def _books(instance: Instance, db: Connection) -> Iterator[str]:
    yield from (f"site {site_id} has a day billed twice" for site_id in bills.billed_twice(db))
    yield from (f"cancel {bill_id} does not negate its bill" for bill_id in bills.uneven_cancels(db))
    invoices = bills.every_invoice(db)
    if len(invoices) + len(bills.drafts(db)) != numbers_used(db):
        yield "an invoice is missing"
    for bill_id in bill_lines.bills_unlike_their_lines(db):
        yield f"the lines of bill {bill_id} do not add up to it"
    for charge_id in bill_lines.charges_unlike_their_lines(db):
        yield f"one-time charge {charge_id} differs from its line"
    for invoice in invoices:
        cents = bills.cents_on_invoice(db, invoice.number)
        taxes = sum(json.loads(invoice.taxes).values())
        if invoice.subtotal != cents or invoice.total != cents + taxes:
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
    jobs={
        "abandoned payment imports": PAYMENTS.steps.settle_abandoned,
        "bill cycles": cycles.run_due,
        "rejected bill files": replace_rejected,
        "bill clock": issuing.review,
        "dispute clocks": disputes.start_missing_clocks,
    },
    attention=[monthly.attention, _attention, _tariff_file],
    audits={
        "bills, invoices and the ledger agree": _books,
        "the general ledger reconciles": general_ledger.discrepancies,
    },
)
