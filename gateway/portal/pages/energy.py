"""Load settlement, and the gas account."""

from collections.abc import Sequence
from datetime import date

from gateway.errors import Refused
from gateway.instance.market_time import DAY
from gateway.own import gas, settlement
from gateway.own.scope import Scope
from gateway.portal.scoped import download, page
from gateway.portal.visit import PortalVisit
from gateway.web import forms
from gateway.web.charts import day_label
from gateway.web.visit import Data, Download, as_csv, found
from rating.periods import add_months
from transactions.errors import shown

_RUNS = 12


@page("/portal/settlement", "settlement.html")
def settled_month(visit: PortalVisit, scope: Scope) -> Data:
    runs = settlement.runs(scope)
    first = _month(visit, scope, runs)
    day = visit.query.optional("day", forms.day)
    return _month_of(visit, first, settlement.by_day(scope, first, add_months(first, 1))) | {
        "runs": runs[:_RUNS],
        "day": day,
        "hours": settlement.by_period(scope, day, day + DAY) if day else [],
        "hourly": not gas.is_balanced(scope),
    }


@download("/portal/settlement/results.csv")
def settled_export(visit: PortalVisit, scope: Scope) -> Download:
    first = _month(visit, scope, settlement.runs(scope))
    header = ("day", "start", "load", "loss", "ufe", "exported", "stage", "run")
    return as_csv(
        f"settlement-{first:%Y-%m}.csv", header, settlement.by_period(scope, first, add_months(first, 1))
    )


@page("/portal/sites/<id:site_id>/settlement", "site_settlement.html")
def settled_site(visit: PortalVisit, scope: Scope, site_id: str) -> Data:
    first = _month(visit, scope, settlement.runs(scope))
    days = settlement.of_site(scope, site_id, first, add_months(first, 1))
    return _month_of(visit, first, days) | {"site_id": site_id}


@page("/portal/gas", "gas.html")
def gas_account(visit: PortalVisit, scope: Scope) -> Data:
    found(gas.is_balanced(scope), "daily gas balancing in this distributor's terms")
    days = gas.days(scope, visit.query.optional("to", forms.day))
    return {
        "days": [{**day, "label": day_label(day["day"])} for day in days],
        "ahead": gas.ahead(scope),
        "settlements": gas.settlements(scope)[::-1][:_RUNS],
    }


def _month(visit: PortalVisit, scope: Scope, runs: Sequence[settlement.OwnRun]) -> date:
    """Its first day. Unless one is asked for, it is that of the latest settled day."""
    latest = max((run.last_day for run in runs), default=scope.market_day)
    return (visit.query.optional("month", _read_month) or latest).replace(day=1)


def _read_month(text: str) -> date:
    try:
        return forms.day(date.fromisoformat(f"{text}-01").isoformat())
    except ValueError:
        raise Refused(f"{shown(text)} is not a month, such as 2025-01") from None


def _month_of(visit: PortalVisit, first: date, days: Sequence[settlement.Settled]) -> Data:
    return {
        "month": first,
        "earlier": f"{add_months(first, -1):%Y-%m}",
        "later": f"{add_months(first, 1):%Y-%m}",
        "unit": visit.instance.tariff.unit,
        "days": days,
        "points": [{"label": day_label(each.day), "load": each.load} for each in days],
    }
