"""Invoices, down to each line's working, and disputes of them."""

import json

from gateway.billing import resending, review
from gateway.billing.books import disputes
from gateway.console.pages.files import sent
from gateway.instance.market_time import DAY
from gateway.store import bills, books, browsing, retailers, worklists
from gateway.store.bills import IssuedInvoice, StoredBill
from gateway.store.database import Connection
from gateway.tariffs.charges import shown
from gateway.web import forms
from gateway.web.routes import action, page
from gateway.web.visit import PAGE, Data, Done, Visit, found, paged, picked
from rating.money import from_integer

_SETTLED_SHOWN = 100


def summary(row: IssuedInvoice) -> Data:
    return dict(row._asdict()) | {
        "subtotal": from_integer(row.subtotal),
        "taxes": {name: from_integer(cents) for name, cents in json.loads(row.taxes).items()},
        "total": from_integer(row.total),
    }


def bill_summary(row: StoredBill) -> Data:
    period = {"first_day": row.start, "last_day": row.end - DAY, "subtotal": from_integer(row.subtotal)}
    return picked(row, "id site_id invoice_number rate usage estimated cancels replaces") | period


@page("/invoices", "invoices.html")
def invoice_list(visit: Visit, db: Connection) -> Data:
    rows, following = paged(worklists.latest_invoices(db, visit.before, PAGE + 1), "number")
    names = visit.retailer_names
    return {"invoices": [summary(r) | {"retailer": names[r.retailer_id]} for r in rows], "next": following}


@page("/invoices/<number:number>", "invoice.html")
def invoice(visit: Visit, db: Connection, number: int) -> Data:
    row, query = found(bills.get_invoice(db, number), f"invoice {number}"), visit.query
    rated = worklists.bills_of_invoice(db, row, query.text("site"), PAGE + 1)
    site_ids = list(dict.fromkeys(bill.site_id for bill in rated))
    following = site_ids[PAGE] if len(site_ids) > PAGE else None
    after = query.optional("charge", forms.whole) or 0
    charged = dict(bills.charges_of(db, number, after, PAGE + 1))
    charges, more_charges = paged(list(charged), "id")
    files = books.files(db, invoice_number=number)
    sources = [f"invoice {number}", *(f"bill file {file.number}" for file in files)]
    return summary(row) | {
        "retailer": retailers.known(db, row.retailer_id).name,
        "unit": visit.instance.tariff.unit,
        "bills": [bill_summary(bill) for bill in rated if bill.site_id != following],
        "next": following,
        "charges": [
            {"site_id": charge.site_id, "source": charge.source, **shown(charged[charge])}
            for charge in charges
        ],
        "next_charge": more_charges,
        "bill_files": [file._asdict() for file in files],
        "files": [sent(visit, file) for file in browsing.sent_from(db, sources)],
        "disputes": [each._asdict() for each in books.find_disputes(db, invoice_number=number)],
    }


@page("/invoices/<number:number>/sites/<id:site_id>", "working.html")
def working(visit: Visit, db: Connection, number: int, site_id: str) -> Data:
    found(bills.get_invoice(db, number), f"invoice {number}")
    items = list(review.explain(visit.instance, db, number, site_id))
    return {
        "number": number,
        "site_id": site_id,
        "unit": visit.instance.tariff.unit,
        "tariff": visit.instance.tariff.source,
        "bills": found(items, f"bill for site {site_id} on invoice {number}"),
    }


@action("/invoices/<number:number>/resend", invoice)
def replace_bill_file(visit: Visit, number: int) -> Done:
    name = resending.resend(visit.instance, number, visit.actor)
    return Done(f"/invoices/{number}", f"Sent {name}.")


@page("/disputes", "disputes.html")
def dispute_list(visit: Visit, db: Connection) -> Data:
    every = books.find_disputes(db)
    settled = [each for each in reversed(every) if each.settled_on][:_SETTLED_SHOWN]
    return {"disputes": [each._asdict() for each in [e for e in every if not e.settled_on] + settled]}


@page("/disputes/<number:number>", "dispute.html")
def dispute(visit: Visit, db: Connection, number: int) -> Data:
    [row] = found(books.find_disputes(db, id=number), f"dispute {number}")
    return dict(row._asdict())


@action("/disputes/<number:number>/settle", dispute)
def settle(visit: Visit, number: int) -> Done:
    form = visit.form
    disputes.settle(
        visit.instance,
        number,
        form.required("outcome", str),
        visit.actor,
        refund=form.optional("refund", forms.number),
        review_fee=form.optional("review_fee", forms.number),
    )
    return Done(f"/disputes/{number}", "Settled. The retailer is told.")
