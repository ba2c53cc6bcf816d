"""An invoice as people read it. The HTML and the PDF are drawn from one `Page`."""

import io
import json
from typing import NamedTuple
from xml.sax.saxutils import escape

from jinja2 import Environment, PackageLoader
from reportlab.lib.pagesizes import LETTER
from reportlab.lib.styles import getSampleStyleSheet
from reportlab.platypus import Paragraph, SimpleDocTemplate, Spacer, Table

from gateway.billing.drafts import Tally, tallies
from gateway.billing.terms import billing_terms
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.store import bills, retailers
from gateway.store.bills import DraftInvoice, IssuedInvoice
from gateway.store.database import Connection
from rating.money import from_integer

_templates = Environment(loader=PackageLoader("gateway.billing"), autoescape=True)


class Page(NamedTuple):
    """Each row is a description, a count and an amount."""

    title: str
    facts: list[str]
    rows: list[tuple[str, str, str]]
    sums: list[tuple[str, str, str]]
    note: str


def invoice_page(
    instance: Instance, db: Connection, invoice: IssuedInvoice, draft: DraftInvoice, bill_file: str
) -> Page:
    terms = billing_terms(instance)
    billed = tallies(draft)
    groups = {}
    for rate, cancelled in sorted(billed):
        label = f"Rate {rate}, {instance.tariff.rates[rate].name}"
        groups[f"Cancelled: {label}" if cancelled else label] = billed[rate, cancelled]
    for charge, line in bills.charges_of(db, invoice.number):
        label = line.wording.description
        groups.setdefault(label if charge.taxable else f"{label} (no tax)", Tally()).add(charge.amount)
    sums = {"Subtotal": invoice.subtotal, **json.loads(invoice.taxes), "Total": invoice.total}
    return Page(
        f"Invoice {invoice.number}",
        [
            f"From {instance.terms.name} ({instance.id})",
            *terms.letterhead,
            f"To {retailers.known(db, invoice.retailer_id).name} ({invoice.retailer_id})",
            f"Issued {invoice.issued_on}, due {invoice.due_on}",
            *([f"For service from {draft.start} to {draft.end - DAY}"] if billed else []),
        ],
        [(label, f"{tally.count:,}", _dollars(tally.cents)) for label, tally in groups.items()],
        [(label, "", _dollars(cents)) for label, cents in sums.items()],
        f"Every site, line and tariff section is in {bill_file}. Amounts are in Canadian dollars. "
        f"A late payment is charged {terms.payment.late_percent}% a month. A disputed amount is still due.",
    )


def as_html(page: Page) -> bytes:
    return _templates.get_template("invoice.html").render(page=page).encode()


def as_pdf(page: Page) -> bytes:
    styles, stream = getSampleStyleSheet(), io.BytesIO()

    def text(words: str, style: str = "Normal") -> Paragraph:
        return Paragraph(escape(words), styles[style])

    rows = [("Charges", "Items", "Amount"), *((text(label), *rest) for label, *rest in page.rows), *page.sums]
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
            table,
            Spacer(1, 18),
            text(page.note),
        ]
    )
    return stream.getvalue()


def _dollars(cents: int) -> str:
    return f"{from_integer(cents):,}"
