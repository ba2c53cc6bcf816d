"""Invoices, down to each line's working, and disputes of them."""

from itertools import islice

from gateway.billing import invoice_views, resending, review
from gateway.billing.books import disputes
from gateway.billing.books.terms import books_terms
from gateway.billing.invoice_list import Wanted, latest_first, unpaid_of
from gateway.billing.invoice_views import summary
from gateway.console.pages.files import sent
from gateway.errors import about
from gateway.operations import invoice_numbers
from gateway.operations.awards import award_from
from gateway.store import bills, books, browsing, retailers
from gateway.store.database import Connection
from gateway.web import forms
from gateway.web.routes import action, page
from gateway.web.visit import PAGE, Data, Done, Visit, found

_SETTLED_SHOWN = 100


@page("/invoices", "invoices.html")
def invoice_list(visit: Visit, db: Connection) -> Data:
    query, names = visit.query, visit.retailer_names
    first, last = query.optional("from", forms.day), query.optional("to", forms.day)
    wanted = Wanted(query.choice("retailer", names), first, last, query.flag("unpaid"))
    rows = list(islice(latest_first(db, visit.instance.today(db), wanted, visit.before), PAGE + 1))
    return {
        "invoices": [
            {**summary(invoice), "retailer": names[invoice.retailer_id], "unpaid": unpaid}
            for invoice, unpaid in rows[:PAGE]
        ],
        "next": rows[PAGE - 1].invoice.number if len(rows) > PAGE else None,
    }


@action("/invoices/numbering", invoice_list)
def continue_numbers(visit: Visit) -> Done:
    with about("last"):
        last = visit.form.required("last", str)
        following = invoice_numbers.continue_after(visit.instance, last, visit.actor)
    return Done("/invoices", f"The next invoice is number {following}.")


@page("/invoices/<number:number>", "invoice.html")
def invoice(visit: Visit, db: Connection, number: int) -> Data:
    row, query = found(bills.get_invoice(db, number), f"invoice {number}"), visit.query
    after = query.optional("charge", forms.whole) or 0
    return {
        **summary(row),
        **invoice_views.contents(db, row, query.text("site"), after, PAGE),
        "retailer": retailers.known(db, row.retailer_id).name,
        "unpaid": unpaid_of(db, row, visit.instance.today(db)),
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


@action("/invoices/<number:number>/dispute", invoice)
def record_letter(visit: Visit, number: int) -> Done:
    with visit.instance.database.read() as db:
        row = found(bills.get_invoice(db, number), f"invoice {number}")
    reason, day = visit.form.required("reason", str), visit.form.optional("on", forms.day)
    opened = disputes.open_by_letter(visit.instance, row.retailer_id, number, reason, day, visit.actor)
    return Done(f"/disputes/{opened.id}", "The dispute is recorded, and its clock has started.")


@page("/disputes", "disputes.html")
def dispute_list(visit: Visit, db: Connection) -> Data:
    every = books.find_disputes(db)
    settled = [each for each in reversed(every) if each.settled_on][:_SETTLED_SHOWN]
    return {"disputes": [each._asdict() for each in [e for e in every if not e.settled_on] + settled]}


@page("/disputes/<number:number>", "dispute.html")
def dispute(visit: Visit, db: Connection, number: int) -> Data:
    [row] = found(books.find_disputes(db, id=number), f"dispute {number}")
    return row._asdict() | {"awards_interest": bool(books_terms(visit.instance).disputes.award_interest)}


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
        award=award_from(visit.instance, form.optional("interest_from", forms.day)),
    )
    return Done(f"/disputes/{number}", "Settled. The retailer is told.")
