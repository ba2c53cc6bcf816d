"""One box for a site, retailer, transaction, file or invoice."""

import re
from contextlib import suppress

from gateway.billing.invoice_views import summary
from gateway.console.pages.files import coded, received, sent
from gateway.errors import Refused
from gateway.sites.catalogue import listed_site, read_site_id, why_not_listed
from gateway.store import bills, browsing, retailers
from gateway.store.database import Connection
from gateway.web.routes import page
from gateway.web.visit import Data, Done, Visit, picked
from transactions.errors import BadValue

_EACH = 20
_SHORTEST = 3
_INVOICE = re.compile(r"(?:inv(?:oice)?)?[ #-]*([0-9]{1,12})", re.IGNORECASE)
_DIGITS = re.compile(r"[0-9]+")


@page("/search", "search.html")
def search(visit: Visit, db: Connection) -> Data | Done:
    text = visit.query.text("q")
    digits = re.sub(r"[ -]", "", text)
    digits = digits if _DIGITS.fullmatch(digits) else ""
    site_id, unknown = _site(visit, db, digits)
    if site_id and visit.user.kind == "user":
        return Done(f"/sites/{site_id}")
    # A refused enrolment may name a site that does not exist.
    requests = [
        *browsing.transactions(db, {text, text.upper(), text.lstrip("0")}),
        *(browsing.transactions_of_site(db, digits, _EACH) if unknown else ()),
    ]
    invoice = (match := _INVOICE.fullmatch(text)) and bills.get_invoice(db, int(match[1]))
    long_enough = len(text) >= _SHORTEST
    files, named = _EACH if long_enough else 0, browsing.Filters(name=text)
    return {
        "q": text,
        "unknown_site": unknown,
        "sites": [{"site_id": site_id, "address": None}] if site_id else _sites(visit, db, text, digits),
        "retailers": [
            {"id": row.id, "name": row.name}
            for row in retailers.every(db)
            if long_enough and text.casefold() in f"{row.id} {row.name}".casefold()
        ],
        "transactions": [transaction(visit, row) for row in requests],
        "invoices": [summary(invoice)] if invoice else [],
        "received": [received(visit, r) for r in browsing.received(db, files, named)],
        "sent": [sent(visit, row) for row in browsing.sent(db, files, named)],
    }


def transaction(visit: Visit, row: browsing.Transaction) -> Data:
    described = picked(row, "retailer_id transaction_id kind site_id arrival line")
    return described | coded(visit, row.reason) | {"received": visit.show(row.received_at)}


def _site(visit: Visit, db: Connection, digits: str) -> tuple[str, str]:
    """The site with that ID, or why there is none if it has an ID's length."""
    with suppress(BadValue):
        site_id = read_site_id(visit.instance, digits)
        try:
            return listed_site(visit.instance, db, site_id), ""
        except Refused:
            return "", why_not_listed(visit.instance.profile, site_id)
    return "", ""


def _sites(visit: Visit, db: Connection, text: str, digits: str) -> list[Data]:
    if len(digits) > len(visit.instance.id):
        return [{"site_id": each, "address": None} for each in browsing.sites_beginning(db, digits, _EACH)]
    if len(text) < _SHORTEST or not visit.sees_customers:
        return []
    addresses = browsing.sites_at(db, text, _EACH)
    if addresses:
        visit.record("addresses viewed", "search", sites=list(addresses))
    return [{"site_id": site_id, "address": address} for site_id, address in addresses.items()]
