"""Invoices, down to each line's working, and disputes of them."""

from gateway.billing import invoice_views, resending, review
from gateway.billing.books import disputes
from gateway.billing.invoice_views import summary
from gateway.console.pages.files import sent
from gateway.store import bills, books, browsing, retailers, worklists
from gateway.store.database import Connection
from gateway.web import forms
from gateway.web.routes import action, page
from gateway.web.visit import PAGE, Data, Done, Visit, found, paged

_SETTLED_SHOWN = 100


@page("/invoices", "invoices.html")
def invoice_list(visit: Visit, db: Connection) -> Data:
    rows, following = paged(worklists.latest_invoices(db, visit.before, PAGE + 1), "number")
    names = visit.retailer_names
    return {"invoices": [{**summary(r), "retailer": names[r.retailer_id]} for r in rows], "next": following}


@page("/invoices/<number:number>", "invoice.html")
def invoice(visit: Visit, db: Connection, number: int) -> Data:
    row, query = found(bills.get_invoice(db, number), f"invoice {number}"), visit.query
    after = query.optional("charge", forms.whole) or 0
    return {
        **summary(row),
        **invoice_views.contents(db, row, query.text("site"), after, PAGE),
        "retailer": retailers.known(db, row.retailer_id).name,
        "unit": visit.instance.tariff.unit,
        "bill_files": [file._asdict() for file in books.files(db, invoice_number=number)],
        "files": [sent(visit, file) for file in browsing.sent_from(db, invoice_views.sources(db, number))],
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
