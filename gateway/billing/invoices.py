"""Gathers each retailer's new bills into a numbered invoice and its bill file."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import timedelta
from decimal import Decimal

from jinja2 import Environment, PackageLoader

from gateway.billing.bill_file import BillFile
from gateway.configuration import Model
from gateway.exchange.outbox import Outbox
from gateway.instance import Instance
from gateway.store import audit_log, bills, counters, retailers
from gateway.store.database import Connection
from rating.engine import Rater
from rating.money import as_integer, from_integer

_templates = Environment(loader=PackageLoader("gateway.billing"), autoescape=True)


class Payment(Model):
    days: int
    section: str


class BillingTerms(Model):
    payment: Payment


@dataclass
class Invoice:
    retailer_id: str
    subtotal: Decimal
    taxes: dict[str, Decimal]
    total: Decimal
    number: int | None = None
    files: list[str] = field(default_factory=list)


def totals(rater: Rater, retailer_id: str, cents: int) -> Invoice:
    subtotal = from_integer(cents)
    taxes = rater.taxes(subtotal)
    return Invoice(retailer_id, subtotal, taxes, sum(taxes.values(), subtotal))


def issue_invoices(instance: Instance, rater: Rater, actor: str) -> list[Invoice]:
    issued: list[Invoice] = []
    while True:
        with instance.database.write() as db:
            waiting = bills.retailers_to_invoice(db)
            if not waiting:
                return issued
            issued.append(_issue(instance, db, rater, waiting[0], actor))


def _issue(instance: Instance, db: Connection, rater: Rater, retailer_id: str, actor: str) -> Invoice:
    now, number = instance.now(db), counters.take(db, "invoice")[0]
    bills.claim(db, retailer_id, number)
    outbox, file = Outbox(instance, db, f"invoice {number}", now), BillFile(instance, number)
    outbox.write(retailer_id, "TBF", file.header(retailer_id, now))
    for page in bills.of_invoice(db, number):
        outbox.write(retailer_id, "TBF", file.body(page))
    outbox.write(retailer_id, "TBF", file.trailer())
    invoice = totals(rater, retailer_id, file.subtotal)
    invoice.number, invoice.files = number, outbox.publish()
    issued_on = instance.calendar.local(now).date()
    due_on = issued_on + timedelta(instance.topic("billing", BillingTerms).payment.days)
    bills.add_invoice(
        db,
        number=number,
        retailer_id=retailer_id,
        issued_on=issued_on,
        due_on=due_on,
        subtotal=file.subtotal,
        taxes=json.dumps({name: as_integer(amount) for name, amount in invoice.taxes.items()}),
        total=as_integer(invoice.total),
    )
    html = _templates.get_template("invoice.html").render(
        invoice=invoice,
        terms=instance.terms,
        retailer=retailers.get(db, retailer_id),
        issued_on=issued_on,
        due_on=due_on,
    )
    invoice.files.append(outbox.document(retailer_id, "INV", "html", [html.encode()]))
    audit_log.record(db, now, actor, "invoice issued", f"invoice {number}", total=invoice.total)
    return invoice


def discrepancies(instance: Instance, db: Connection) -> Iterator[str]:
    yield from (f"site {site_id} has a day billed twice" for site_id in bills.billed_twice(db))
    for invoice in bills.every_invoice(db):
        subtotal = 0
        for page in bills.of_invoice(db, invoice.number):
            for bill in page:
                subtotal += bill.subtotal
                if (
                    sum(as_integer(Decimal(line["amount"])) for line in json.loads(bill.lines))
                    != bill.subtotal
                ):
                    yield f"the lines of bill {bill.id} do not add up to it"
        if (
            subtotal != invoice.subtotal
            or subtotal + sum(json.loads(invoice.taxes).values()) != invoice.total
        ):
            yield f"invoice {invoice.number} differs from its bills"
