"""The first page, and the reports."""

from gateway.own import deadlines, files, money, orders, qualification, requests, security, sites
from gateway.own.scope import Scope
from gateway.portal.scoped import download, page
from gateway.portal.visit import PortalVisit
from gateway.transport.reports.tables import REPORTS, written
from gateway.web.visit import Data, Download

_LISTED = 5


@page("/portal", "overview.html")
def overview(visit: PortalVisit, scope: Scope) -> Data:
    return {
        "name": scope.name,
        "qualified": qualification.is_qualified(scope),
        "sites": sites.counts(scope),
        "open_orders": orders.open_count(scope),
        "owed": deadlines.counts(scope),
        "deadlines": list(deadlines.listed(scope, limit=_LISTED)),
        "balance": money.aging(scope)["balance"],
        "overdue": money.overdue(scope),
        "security": security.position(scope),
        "requests": requests.latest(scope, _LISTED),
        "invoices": money.invoices(scope, None, _LISTED),
        "files": files.sent(scope, "", None, _LISTED),
    }


@page("/portal/reports", "reports.html")
def report_list(visit: PortalVisit, scope: Scope) -> Data:
    return {"reports": {name: report.about for name, report in REPORTS.items()}}


@download("/portal/reports/<id:report>")
def report(visit: PortalVisit, scope: Scope, report: str) -> Download:
    """With the byte order mark by which Excel knows UTF-8."""
    return Download(report, written(scope, report, "utf-8-sig"), "text/csv; charset=utf-8")
