"""A retailer's invoices, disputes and ledger."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal

from gateway.billing import invoice_views, ledger, review
from gateway.instance.market_time import DAY
from gateway.own import files, usage
from gateway.own.scope import NotFound, Scope
from gateway.store import bills, books, own, worklists

STATEMENT_COLUMNS = ledger.COLUMNS


def invoices(scope: Scope, before: int | None, limit: int) -> list[invoice_views.ListedInvoice]:
    """The latest first."""
    return list(
        map(invoice_views.summary, worklists.latest_invoices(scope.db, before, limit, scope.retailer_id))
    )


def invoice(scope: Scope, number: int) -> invoice_views.ListedInvoice:
    return invoice_views.summary(_issued(scope, number))


def contents(
    scope: Scope, number: int, from_site: str, after_charge: int, limit: int
) -> invoice_views.Contents:
    return invoice_views.contents(scope.db, _issued(scope, number), from_site, after_charge, limit)


def bill_file(scope: Scope, number: int) -> books.SentFile | None:
    """The latest, with what the retailer has said of it."""
    sent = books.files(scope.db, invoice_number=number, retailer_id=scope.retailer_id)
    return sent[-1] if sent else None


def documents(scope: Scope, number: int) -> list[files.Sent]:
    return files.written_by(scope, invoice_views.sources(scope.db, number))


def working(scope: Scope, number: int, site_id: str) -> list[Mapping[str, object]]:
    """Each bill and charge of a site, with its lines. The reads behind a bill are cut to its own days."""
    found: list[Mapping[str, object]] = []
    for item in review.explain(scope.instance, scope.db, _issued(scope, number).number, site_id):
        match item:
            case {"first_day": date() as first, "last_day": date() as last}:
                found.append({**item, "reads": usage.behind_bill(scope, site_id, first, last + DAY)})
            case _:
                found.append(item)
    if not found:
        raise NotFound(f"bill for site {site_id} on invoice {number}")
    return found


def bills_of_site(scope: Scope, site_id: str, limit: int) -> list[invoice_views.ListedBill]:
    return list(
        map(invoice_views.bill_summary, own.bills_of_site(scope.db, scope.retailer_id, site_id, limit))
    )


def disputes(scope: Scope) -> list[books.Dispute]:
    """The latest first."""
    return books.find_disputes(scope.db, retailer_id=scope.retailer_id)[::-1]


def statement(scope: Scope) -> list[tuple[ledger.StatementRow, str]]:
    """The earliest first, each with its reason if it is a correction."""
    return ledger.statement_with_reasons(scope.db, scope.retailer_id)


def aging(scope: Scope) -> ledger.Aging:
    return ledger.aging(scope.db, scope.retailer_id, scope.today)


def overdue(scope: Scope) -> Decimal:
    return ledger.overdue(scope.db, scope.retailer_id, scope.today)


def _issued(scope: Scope, number: int) -> bills.IssuedInvoice:
    return scope.own(bills.get_invoice(scope.db, number), f"invoice {number}")
