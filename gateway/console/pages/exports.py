"""Tables for the distributor's other systems."""

from gateway.console.chores import Asked, Outcome, Work, chore
from gateway.market import exports
from gateway.market.customers.looks import record_look
from gateway.store.database import Connection
from gateway.web import forms
from gateway.web.routes import download, page
from gateway.web.visit import Data, Download, Visit, as_csv

_READY = "The file is ready."


@page("/exports", "exports.html", "operator", api=False)
def export_list(visit: Visit, db: Connection) -> Data:
    return {}


@chore("/exports/sites", export_list, "Export of sites")
def sites(asked: Asked) -> Work:
    day = asked.form.optional("on", forms.day)

    def work() -> Outcome:
        record_look(asked.instance, asked.actor, "sites exported")
        with asked.instance.database.read() as db:
            return Outcome(_READY, file=as_csv("sites.csv", *exports.catalogue(asked.instance, db, day)))

    return work


@chore("/exports/switches", export_list, "Export of switches")
def switches(asked: Asked) -> Work:
    first, last = asked.form.optional("from", forms.day), asked.form.optional("to", forms.day)

    def work() -> Outcome:
        with asked.instance.database.read() as db:
            return Outcome(
                _READY, file=as_csv("switches.csv", *exports.switches(asked.instance, db, first, last))
            )

    return work


@download("/exports/orders.csv", "operator")
def orders(visit: Visit, db: Connection) -> Download:
    ready = visit.query.flag("ready")
    return as_csv("orders.csv", *exports.open_orders(visit.instance, visit.actor, ready=ready))
