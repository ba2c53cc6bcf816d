"""Tables for the distributor's other systems."""

from gateway.market import exports
from gateway.store.database import Connection
from gateway.web import forms
from gateway.web.routes import download, page
from gateway.web.visit import Data, Download, Visit, as_csv


@page("/exports", "exports.html", "operator", api=False)
def export_list(visit: Visit, db: Connection) -> Data:
    return {}


@download("/exports/sites.csv", "operator")
def sites(visit: Visit, db: Connection) -> Download:
    day = visit.query.optional("on", forms.day)
    visit.record("sites exported", "")
    return as_csv("sites.csv", *exports.catalogue(visit.instance, db, day))


@download("/exports/switches.csv", "operator")
def switches(visit: Visit, db: Connection) -> Download:
    first, last = visit.query.optional("from", forms.day), visit.query.optional("to", forms.day)
    return as_csv("switches.csv", *exports.switches(visit.instance, db, first, last))


@download("/exports/orders.csv", "operator")
def orders(visit: Visit, db: Connection) -> Download:
    ready = visit.query.flag("ready")
    return as_csv("orders.csv", *exports.open_orders(visit.instance, visit.actor, ready=ready))
