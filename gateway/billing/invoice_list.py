"""Invoices, each with what is still owed of it."""

from collections import Counter
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from gateway.billing import ledger
from gateway.errors import Refused
from gateway.store import retailers, worklists
from gateway.store.bills import IssuedInvoice
from gateway.store.database import Connection
from rating import accounts
from rating.accounts import INSTALMENT, INVOICE
from rating.money import from_integer

_PAGE = 500


class Wanted(NamedTuple):
    """`first` and `last` are days of issue."""

    retailer_id: str | None = None
    first: date | None = None
    last: date | None = None
    unpaid: bool = False


class Listed(NamedTuple):
    invoice: IssuedInvoice
    unpaid: Decimal


def latest_first(db: Connection, today: date, wanted: Wanted, before: int | None = None) -> Iterator[Listed]:
    if wanted.first and wanted.last and wanted.last < wanted.first:
        raise Refused(f"--to {wanted.last} is before --from {wanted.first}", field="to")
    if wanted.retailer_id:
        retailers.known(db, wanted.retailer_id)
    owed: dict[str, Counter[str]] = {}
    while page := worklists.latest_invoices(db, before, _PAGE, wanted.retailer_id, wanted.first, wanted.last):
        for invoice in page:
            if invoice.retailer_id not in owed:
                owed[invoice.retailer_id] = _cents_unpaid(db, invoice.retailer_id, today)
            cents = owed[invoice.retailer_id][str(invoice.number)]
            if cents or not wanted.unpaid:
                yield Listed(invoice, from_integer(cents))
        before = page[-1].number


def unpaid_of(db: Connection, invoice: IssuedInvoice, today: date) -> Decimal:
    return from_integer(_cents_unpaid(db, invoice.retailer_id, today)[str(invoice.number)])


def _cents_unpaid(db: Connection, retailer_id: str, today: date) -> Counter[str]:
    """By invoice, with its instalments and without its late charges."""
    cents = Counter[str]()
    for debt in accounts.unpaid(ledger.account(db, retailer_id), today):
        if debt.kind in (INVOICE, INSTALMENT):
            cents[debt.reference.partition("-")[0]] += debt.cents
    return cents
