"""Retailers, and each one's ledger."""

from gateway.billing import ledger
from gateway.compliance.checklist import is_qualified
from gateway.console import uploads
from gateway.console.pages.files import received
from gateway.console.pages.keys import described
from gateway.console.pages.overview import attention, standing
from gateway.console.visit import ConsoleVisit
from gateway.exchange import credentials
from gateway.exchange.retailers import add_retailer
from gateway.gas.balancing.terms import balances
from gateway.store import browsing, de_enrolments, retailers
from gateway.store.database import Connection
from gateway.web.routes import action, page
from gateway.web.visit import Data, Done, Visit, found

_FILES = 8


def heading(visit: Visit, db: Connection, retailer_id: str) -> Data:
    """What every page about one retailer begins with."""
    row = found(retailers.get(db, retailer_id), f"retailer {retailer_id}")
    standing = {"qualified": is_qualified(visit.instance, db, row.id), "in_default": row.in_default}
    standing["discontinued"] = bool(de_enrolments.discontinuance(db, row.id))
    return {"retailer": {"id": row.id, "name": row.name, **standing, "gas": balances(visit.instance)}}


@page("/retailers", "retailers.html")
def retailer_list(visit: ConsoleVisit, db: Connection) -> Data:
    today = visit.instance.today(db)
    return {
        "retailers": [
            standing(visit, each) | {"balance": ledger.aging(db, each.id, today)["balance"]}
            for each in visit.outlooks.current().retailers
        ]
    }


@page("/retailers/new", "retailer_new.html", "operator", api=False)
def new(visit: Visit, db: Connection) -> Data:
    return {"id_digits": visit.instance.profile.fields["retailer_id"].size}


@action("/retailers/new", new)
def add(visit: Visit) -> Done:
    retailer_id, name = visit.form.required("id", str), visit.form.required("name", str)
    keys, certificates = uploads.ssh_keys(visit), uploads.certificates(visit)
    qualified = visit.form.flag("qualified")
    with uploads.judging("certificate"):
        add_retailer(visit.instance, retailer_id, name, keys, qualified, visit.actor, certificates)
    caveat = "" if qualified else " It cannot enrol sites until it is qualified."
    return Done(f"/retailers/{retailer_id}", f"Retailer {retailer_id} is added.{caveat}")


@page("/retailers/<id:retailer_id>", "retailer.html")
def retailer(visit: ConsoleVisit, db: Connection, retailer_id: str) -> Data:
    outlook = visit.outlooks.current()
    return heading(visit, db, retailer_id) | {
        "standing": next((standing(visit, r) for r in outlook.retailers if r.id == retailer_id), None),
        "attention": [item for item in attention(outlook) if item["retailer_id"] == retailer_id],
        "balance": ledger.aging(db, retailer_id, visit.instance.today(db))["balance"],
        "credentials": [described(visit, each) for each in credentials.of_holder(db, retailer_id)],
        "files": [
            received(visit, row)
            for row in browsing.received(db, _FILES, browsing.Filters(retailer_id=retailer_id))
        ],
    }
