"""A site: its timeline, usage and bills, and apart from those its customer."""

from datetime import date
from itertools import pairwise

from gateway.billing.invoice_views import bill_summary
from gateway.console.pages.orders import without_customer
from gateway.console.pages.search import transaction
from gateway.console.readers import dollars_or_zero
from gateway.market.customers.information import customer_history
from gateway.market.orders import access, confirmations, own_orders
from gateway.market.site_view import site_view
from gateway.meter.usage import usage_between
from gateway.sites.timeline import timelines
from gateway.store import browsing, order_facts, sites, worklists
from gateway.store.database import Connection
from gateway.web import forms
from gateway.web.routes import action, page
from gateway.web.visit import PAGE, Data, Done, Visit, found, paged
from rating.money import plain
from rating.periods import add_months
from transactions.cells import yes_or_no

_MONTHS, _LISTED = 13, 12
_WORK = ("read", "energize", "disconnect", "limiter")


@page("/sites", "sites.html")
def site_list(visit: Visit, db: Connection) -> Data:
    rows, following = paged(sites.page(db, visit.query.text("after"), PAGE + 1), "id")
    today, known = (
        visit.instance.calendar.day_of(visit.instance.now(db)),
        timelines(db, [row.id for row in rows]),
    )
    listed = [
        {
            "site_id": row.id,
            "retailer_id": known[row.id].retailer_on(today),
            "rate": known[row.id].state_on(today).rate,
            "energized": known[row.id].energized,
            "retired": known[row.id].retired,
        }
        for row in rows
    ]
    return {"sites": listed, "next": following}


@page("/sites/<id:site_id>", "site.html")
def site(visit: Visit, db: Connection, site_id: str) -> Data:
    found(sites.get_many(db, [site_id]), f"site {site_id}")
    view = site_view(visit.instance, db, site_id)
    return without_customer(view) | {
        "open_orders": [without_customer(order) for order in view["open_orders"]],
        "reasons": list(own_orders.OWN_REASONS),
        "purposes": access.PURPOSES,
        "kept_temporary": bool(order_facts.kept_temporary(db, [site_id])),
        "unit": visit.instance.tariff.unit,
        "usage": _monthly_usage(visit, db, site_id, view["on"]),
        "bills": [bill_summary(row) for row in worklists.bills_of_site(db, site_id, _LISTED)],
        "transactions": [transaction(visit, r) for r in browsing.transactions_of_site(db, site_id, _LISTED)],
    }


@page("/sites/<id:site_id>/customer", "customer.html", "operator")
def customer(visit: Visit, db: Connection, site_id: str) -> Data:
    listed = found(sites.get_many(db, [site_id]), f"site {site_id}")[site_id]
    history = customer_history(visit.instance, site_id, visit.actor)
    return {"site_id": site_id, "address": listed.address, "customers": history}


@action("/sites/<id:site_id>/orders", site)
def raise_order(visit: Visit, site_id: str) -> Done:
    form = visit.form
    work, reason = form.choice("work", _WORK), form.choice("reason", own_orders.OWN_REASONS)
    order = own_orders.raise_order(visit.instance, site_id, work, reason, form.text("note"), visit.actor)
    return Done(f"/orders/{order['order_id']}", f"Order {order['order_id']} is open.")


@action("/sites/<id:site_id>/visits", site)
def record_visit(visit: Visit, site_id: str) -> Done:
    form = visit.form
    made = access.Visit(
        site_id,
        form.required("on", forms.day),
        form.required("access", yes_or_no),
        form.choice("purpose", access.PURPOSES, "read"),
        form.optional("fee", dollars_or_zero),
        form.text("note"),
    )
    _, months = access.record_visit(visit.instance, made, visit.actor)
    return Done(f"/sites/{site_id}", f"The visit is recorded. Months in a row without access: {months}.")


@action("/sites/<id:site_id>/temporary", site)
def keep_temporary(visit: Visit, site_id: str) -> Done:
    note, withdraw = visit.form.required("note", str), visit.form.flag("withdraw")
    confirmations.keep_temporary(visit.instance, site_id, note, visit.actor, withdraw=withdraw)
    return Done(
        f"/sites/{site_id}", f"A disconnect {'may become permanent' if withdraw else 'stays temporary'}."
    )


def _monthly_usage(visit: Visit, db: Connection, site_id: str, today: date) -> list[Data]:
    firsts = [add_months(today.replace(day=1), n) for n in range(1 - _MONTHS, 2)]
    months: list[Data] = []
    for first, end in pairwise(firsts):
        used = usage_between(visit.instance, db, site_id, first, end)
        amount = plain(used.usage) if used.reads else None
        months.append(
            {
                "month": f"{first:%Y-%m}",
                "label": f"{first:%b %Y}",
                "metered": amount if used.complete and not used.estimated else None,
                "partial_or_estimated": amount if used.estimated or not used.complete else None,
            }
        )
    return months
