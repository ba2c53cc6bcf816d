"""Invoices as plain data, for the console and the portal."""

import json
from datetime import date
from decimal import Decimal
from typing import TypedDict

from gateway.billing.file_writing import source_of
from gateway.instance.market_time import DAY
from gateway.store import bills, books, worklists
from gateway.store.bills import IssuedInvoice, StoredBill
from gateway.store.database import Connection
from gateway.tariffs.charges import ShownLine, shown
from rating.money import from_integer


class ListedInvoice(TypedDict):
    number: int
    retailer_id: str
    issued_on: date
    due_on: date
    subtotal: Decimal
    taxes: dict[str, Decimal]
    total: Decimal


class ListedBill(TypedDict):
    id: int
    site_id: str
    invoice_number: int
    rate: str
    usage: str | None
    estimated: bool
    cancels: int | None
    replaces: int | None
    first_day: date
    last_day: date
    subtotal: Decimal


class ListedCharge(ShownLine):
    site_id: str
    source: str


class Contents(TypedDict):
    """A page of each. `next` is the site that follows, and `next_charge` the last charge if more follow."""

    bills: list[ListedBill]
    next: str | None
    charges: list[ListedCharge]
    next_charge: int | None


def summary(row: IssuedInvoice) -> ListedInvoice:
    return {
        "number": row.number,
        "retailer_id": row.retailer_id,
        "issued_on": row.issued_on,
        "due_on": row.due_on,
        "subtotal": from_integer(row.subtotal),
        "taxes": {name: from_integer(cents) for name, cents in json.loads(row.taxes).items()},
        "total": from_integer(row.total),
    }


def bill_summary(row: StoredBill) -> ListedBill:
    return {
        "id": row.id,
        "site_id": row.site_id,
        "invoice_number": row.invoice_number,
        "rate": row.rate,
        "usage": row.usage,
        "estimated": row.estimated,
        "cancels": row.cancels,
        "replaces": row.replaces,
        "first_day": row.start,
        "last_day": row.end - DAY,
        "subtotal": from_integer(row.subtotal),
    }


def contents(db: Connection, row: IssuedInvoice, from_site: str, after_charge: int, limit: int) -> Contents:
    """The bills of so many sites, and so many one-time charges."""
    rated = worklists.bills_of_invoice(db, row, from_site, limit + 1)
    site_ids = list(dict.fromkeys(bill.site_id for bill in rated))
    following = site_ids[limit] if len(site_ids) > limit else None
    charged = bills.charges_of(db, row.number, after_charge, limit + 1)
    charge_ids = [charge.id for charge, _ in charged]
    return {
        "bills": [bill_summary(bill) for bill in rated if bill.site_id != following],
        "next": following,
        "charges": [
            {"site_id": charge.site_id, "source": charge.source, **shown(line)}
            for charge, line in charged[:limit]
        ],
        "next_charge": charge_ids[limit - 1] if len(charge_ids) > limit else None,
    }


def sources(db: Connection, number: int) -> list[str]:
    """By which the mailbox knows an invoice's documents and its bill files."""
    return [f"invoice {number}", *(source_of(file.number) for file in books.files(db, invoice_number=number))]
