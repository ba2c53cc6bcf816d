"""A retailer's sites, and their usage on its own days."""

from itertools import islice

from gateway.own import deadlines, money, orders, requests, settlement, sites, usage
from gateway.own.scope import Scope
from gateway.portal.scoped import download, page
from gateway.portal.visit import PortalVisit
from gateway.web.visit import PAGE, Data, Download, as_csv, paged

_MONTHS, _LISTED = 13, 12
_WHICH: dict[str, sites.Which] = {"": "held", "coming": "coming", "leaving": "leaving", "former": "former"}


@page("/portal/sites", "sites.html")
def site_list(visit: PortalVisit, scope: Scope) -> Data:
    """A search looks through former sites too."""
    query = visit.query
    chosen, text = query.choice("which", _WHICH), query.text("q")
    which = "ever" if text and not chosen else _WHICH[chosen]
    listed, following = paged(sites.page(scope, which, text, query.text("after"), PAGE + 1), "site_id")
    return {"sites": listed, "next": following, "which": chosen, "text": text}


@page("/portal/sites/<id:site_id>", "site.html")
def site(visit: PortalVisit, scope: Scope, site_id: str) -> Data:
    described, tenures = sites.one(scope, site_id)
    return {
        "site": described,
        "tenures": tenures,
        "unit": visit.instance.tariff.unit,
        "usage": list(map(_point, usage.by_month(scope, site_id, _MONTHS))),
        "reads": usage.latest_reads(scope, site_id, _MONTHS, _LISTED),
        "requests": requests.latest(scope, _LISTED, text=site_id),
        "orders": list(islice(orders.latest(scope, site_id=site_id), _LISTED)),
        "deadlines": list(deadlines.listed(scope, subject=site_id, limit=_LISTED)),
        "bills": money.bills_of_site(scope, site_id, _LISTED),
        "settled": settlement.is_done_here(scope),
    }


@page("/portal/sites/<id:site_id>/customer", "customer.html")
def customer(visit: PortalVisit, scope: Scope, site_id: str) -> Data:
    return {"site_id": site_id, "customers": sites.customers(scope, site_id, visit.actor)}


@download("/portal/sites/<id:site_id>/usage.csv")
def usage_export(visit: PortalVisit, scope: Scope, site_id: str) -> Download:
    unit = visit.instance.tariff.unit
    rows = (
        (site_id, read.start, read.end, read.usage, read.exported, unit, read.estimated)
        for read in usage.every_read(scope, site_id)
    )
    header = ("site_id", "start", "end", "usage", "exported", "unit", "estimated")
    return as_csv(f"usage-{site_id}.csv", header, rows)


def _point(month: usage.Month) -> Data:
    return {
        "label": f"{month.first_day:%b %Y}",
        "metered": month.usage if month.exact else None,
        "partial_or_estimated": None if month.exact else month.usage,
    }
