"""A retailer's daily gas imbalance against its tolerance zone."""

from datetime import timedelta

from gateway.console.pages.gas_entries import check_balanced
from gateway.console.pages.retailers import heading
from gateway.gas.balancing import reports
from gateway.store import gas_days
from gateway.store.database import Connection
from gateway.web import forms
from gateway.web.charts import day_label
from gateway.web.routes import page
from gateway.web.visit import Data, Visit

_SPAN = timedelta(30)


@page("/retailers/<id:retailer_id>/gas", "gas.html")
def gas_account(visit: Visit, db: Connection, retailer_id: str) -> Data:
    head = heading(visit, db, retailer_id)
    check_balanced(visit.instance)
    latest = gas_days.latest(db, retailer_id)
    last = visit.query.optional("to", forms.day) or (latest and latest.day)
    days = reports.account_days(db, retailer_id, last - _SPAN, last) if last else []
    return head | {
        "days": [day | {"label": day_label(day["day"])} for day in days],
        "ahead": reports.outlook(visit.instance, db, retailer_id)[: _SPAN.days],
    }
