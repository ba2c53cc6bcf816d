"""A site: its timeline, usage and bills, and apart from those its customer."""

from datetime import date
from itertools import pairwise

from gateway.billing.invoice_views import bill_summary
from gateway.console.pages.orders import without_customer
from gateway.console.pages.search import transaction
from gateway.market.customers.information import customer_history
from gateway.market.orders import own_orders
from gateway.market.site_view import site_view
from gateway.meter.usage import usage_between
from gateway.store import browsing, sites, worklists
from gateway.store.database import Connection
from gateway.web.routes import action, page
from gateway.web.visit import Data, Done, Visit, found
from rating.money import plain
from rating.periods import add_months

_MONTHS, _LISTED = 13, 12
_WORK = ("read", "energize", "disconnect", "limiter")


@page("/sites/<id:site_id>", "site.html")
def site(visit: Visit, db: Connection, site_id: str) -> Data:
    found(sites.get_many(db, [site_id]), f"site {site_id}")
    view = site_view(visit.instance, db, site_id)
    return without_customer(view) | {
        "open_orders": [without_customer(order) for order in view["open_orders"]],
        "reasons": list(own_orders.OWN_REASONS),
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
