"""An invoice as people read it. The HTML and the PDF are drawn from one `Page`."""

import io
import json
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple
from xml.sax.saxutils import escape

from jinja2 import Environment, PackageLoader
from reportlab.lib.pagesizes import LETTER
from reportlab.lib.styles import ParagraphStyle, getSampleStyleSheet
from reportlab.platypus import Paragraph, SimpleDocTemplate, Spacer, Table

from gateway.billing.books.brought_forward import BroughtForward, brought_forward
from gateway.billing.drafts import Tally, tallies
from gateway.billing.terms import billing_terms
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.store import bills, books, invoiced, retailers
from gateway.store.bills import DraftInvoice, IssuedInvoice
from gateway.store.database import Connection
from rating.money import from_integer, plain

_USAGE_PLACES = 3
_templates = Environment(loader=PackageLoader("gateway.billing"), autoescape=True)


class AccountRow(NamedTuple):
    """A `detail` is one of the entries that the row above it sums."""

    label: str
    amount: str
    detail: bool = False


class Page(NamedTuple):
    """Each row is a description, a count and an amount. The `account` ends with what is to be paid."""

    title: str
    facts: list[str]
    rows: list[tuple[str, str, str]]
    sums: list[tuple[str, str, str]]
    note: str
    account: Sequence[AccountRow] = ()


def invoice_page(
    instance: Instance, db: Connection, invoice: IssuedInvoice, draft: DraftInvoice, bill_file: str
) -> Page:
    terms = billing_terms(instance)
    billed = tallies(draft)
    rates = instance.tariff.rates
    groups = {}
    for rate, cancelled in sorted(billed):
        label = f"Rate {rate}, {rates[rate].name}" if rate in rates else f"Rate {rate}"
        groups[f"Cancelled: {label}" if cancelled else label] = billed[rate, cancelled]
    for charge, line in bills.charges_of(db, invoice.number):
        label = line.wording.description
        groups.setdefault(label if charge.taxable else f"{label} (no tax)", Tally()).add(charge.amount)
    sums = {"Subtotal": invoice.subtotal, **json.loads(invoice.taxes), "Total": invoice.total}
    forward = brought_forward(books.entries(db, retailer_id=invoice.retailer_id), invoice.number)
    is_credit = invoice.total < 0
    return Page(
        f"Credit note {invoice.number}" if is_credit else f"Invoice {invoice.number}",
        [
            f"From {instance.terms.name} ({instance.id})",
            *terms.letterhead,
            f"To {retailers.known(db, invoice.retailer_id).name} ({invoice.retailer_id})",
            f"Issued {invoice.issued_on}"
            if is_credit
            else f"Issued {invoice.issued_on}, due {invoice.due_on}",
            *(
                [f"{shown_amount(forward.overdue)} of the amount due is overdue now"]
                if forward.overdue
                else []
            ),
            *([f"For service from {draft.start} to {draft.end - DAY}"] if billed else []),
            *([_usage(invoiced.usage(db, invoice.number), instance.tariff.unit)] if billed else []),
        ],
        [(label, f"{tally.count:,}", shown_amount(tally.cents)) for label, tally in groups.items()],
        [(label, "", shown_amount(cents)) for label, cents in sums.items()],
        f"Every site, line and tariff section is in {bill_file}. Amounts are in Canadian dollars. "
        f"A late payment is charged {terms.payment.late_percent}% a month. A disputed amount is still due.",
        _account(forward),
    )


def _usage(usage: invoiced.Usage, unit: str) -> str:
    def shown(quantity: Decimal) -> str:
        return f"{Decimal(plain(round(quantity, _USAGE_PLACES))):,f} {unit}"

    text = f"Total usage {shown(usage.billed + usage.cancelled)}"
    if usage.cancelled:
        text += f": {shown(usage.billed)} billed, less {shown(-usage.cancelled)} cancelled"
    if usage.estimated:
        text += f". Of what is billed, {shown(usage.estimated)} is estimated"
    return text


def _account(forward: BroughtForward) -> list[AccountRow]:
    rows = [AccountRow("Previous balance", shown_amount(forward.previous))]
    since = {
        "Payments since": forward.payments,
        "Late charges": forward.late_charges,
        "Other adjustments": forward.adjustments,
    }
    for label, items in since.items():
        rows.append(AccountRow(label, shown_amount(sum(item.cents for item in items))))
        rows += [AccountRow(item.description, shown_amount(item.cents), detail=True) for item in items]
    rows.append(AccountRow("Current charges", shown_amount(forward.current)))
    if forward.not_yet_due:
        rows.append(AccountRow("Instalments not yet due", shown_amount(-forward.not_yet_due)))
    due = forward.balance - forward.not_yet_due
    return [
        *rows,
        AccountRow("Amount due (a credit: do not pay)" if due < 0 else "Amount due", shown_amount(due)),
    ]


def as_html(page: Page) -> bytes:
    return _templates.get_template("invoice.html").render(page=page).encode()


def as_pdf(page: Page) -> bytes:
    styles, stream = getSampleStyleSheet(), io.BytesIO()

    def text(words: str, style: str = "Normal") -> Paragraph:
        return Paragraph(escape(words), styles[style])

    rows = [
        ("Current charges", "Items", "Amount"),
        *((text(label), *rest) for label, *rest in page.rows),
        *page.sums,
    ]
    table = Table(rows, colWidths=(300, 60, 96), repeatRows=1)
    table.setStyle(
        [
            ("ALIGN", (1, 0), (-1, -1), "RIGHT"),
            ("LINEBELOW", (0, 0), (-1, 0), 0.5, "grey"),
            ("LINEABOVE", (0, -len(page.sums)), (-1, -len(page.sums)), 0.5, "grey"),
            ("FONTNAME", (0, -1), (-1, -1), "Helvetica-Bold"),
        ]
    )
    SimpleDocTemplate(stream, pagesize=LETTER, title=page.title).build(
        [
            text(page.title, "Heading1"),
            *map(text, page.facts),
            Spacer(1, 18),
            *([_account_table(page.account), Spacer(1, 18)] if page.account else []),
            table,
            Spacer(1, 18),
            text(page.note),
        ]
    )
    return stream.getvalue()


def _account_table(account: Sequence[AccountRow]) -> Table:
    """Details have a column of their own, so that the last column adds up."""
    small = ParagraphStyle("detail", fontSize=8, leading=10, leftIndent=12)
    cells = [
        (Paragraph(escape(row.label), small), row.amount, "") if row.detail else (row.label, "", row.amount)
        for row in account
    ]
    table = Table([("Your account", "", "Amount"), *cells], colWidths=(290, 70, 96), repeatRows=1)
    table.setStyle(
        [
            ("ALIGN", (1, 0), (-1, -1), "RIGHT"),
            ("VALIGN", (0, 0), (-1, -1), "TOP"),
            ("FONTSIZE", (1, 0), (1, -1), 8),
            ("LINEBELOW", (0, 0), (-1, 0), 0.5, "grey"),
            ("BACKGROUND", (0, -1), (-1, -1), "#e8ecf1"),
            ("FONTNAME", (0, -1), (-1, -1), "Helvetica-Bold"),
        ]
    )
    return table


def shown_amount(cents: int) -> str:
    return f"{from_integer(cents):,}"
