"""Invoices down to a line's working, the ledger, and security."""

from gateway.own import money, security, sites
from gateway.own.scope import Scope
from gateway.portal.scoped import page
from gateway.portal.visit import PortalVisit
from gateway.web import forms
from gateway.web.charts import day_label
from gateway.web.visit import PAGE, Data

_DISPUTES, _ENTRIES, _STEPS = 50, 200, 30


@page("/portal/invoices", "invoices.html")
def invoice_list(visit: PortalVisit, scope: Scope) -> Data:
    listed = money.invoices(scope, visit.before, PAGE + 1)
    return {
        "invoices": listed[:PAGE],
        "next": listed[PAGE - 1]["number"] if len(listed) > PAGE else None,
        "disputes": money.disputes(scope)[:_DISPUTES],
    }


@page("/portal/invoices/<number:number>", "invoice.html")
def invoice(visit: PortalVisit, scope: Scope, number: int) -> Data:
    after = visit.query.optional("charge", forms.whole) or 0
    contents = money.contents(scope, number, visit.query.text("site"), after, PAGE)
    return {
        **money.invoice(scope, number),
        **contents,
        "own_sites": sites.ever_held(scope, {charge["site_id"] for charge in contents["charges"]}),
        "unit": visit.instance.tariff.unit,
        "bill_file": money.bill_file(scope, number),
        "documents": money.documents(scope, number),
        "disputes": [each for each in money.disputes(scope) if each.invoice_number == number],
    }


@page("/portal/invoices/<number:number>/sites/<id:site_id>", "working.html")
def working(visit: PortalVisit, scope: Scope, number: int, site_id: str) -> Data:
    tariff = visit.instance.tariff
    bills = money.working(scope, number, site_id)
    return {
        "number": number,
        "site_id": site_id,
        "bills": bills,
        "unit": tariff.unit,
        "tariff": tariff.source,
    }


@page("/portal/ledger", "ledger.html")
def ledger(visit: PortalVisit, scope: Scope) -> Data:
    rows = money.statement(scope)[::-1]
    return {
        "aging": money.aging(scope),
        "entries": [row._asdict() | {"reason": reason} for row, reason in rows[:_ENTRIES]],
        "more": len(rows) > _ENTRIES,
    }


@page("/portal/security", "security.html")
def security_position(visit: PortalVisit, scope: Scope) -> Data:
    position = security.position(scope)
    return {
        "position": position,
        "steps": position.steps[:_STEPS] if position else [],
        "history": [
            {**day, "label": day_label(day["day"])} for day in (security.history(scope) if position else [])
        ],
    }
