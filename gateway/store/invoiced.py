"""Sums of what is on invoices, for the invoice itself and for the general ledger."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

import sqlalchemy as sa

from gateway.store import rows
from gateway.store.bills import IssuedInvoice
from gateway.store.database import Connection
from gateway.store.reads import is_live
from gateway.store.tables.billing import (
    bill_lines,
    bills,
    charge_lines,
    invoices,
    one_time_charges,
    unbilled,
    wordings,
)
from gateway.store.tables.meter import reads


class Usage(NamedTuple):
    """Cancelled usage is negative. `estimated` is the part of `billed` that was not measured."""

    billed: Decimal
    estimated: Decimal
    cancelled: Decimal


class Revenue(NamedTuple):
    """`charge` is empty for the lines of bills, and the code of a one-time charge."""

    component: str
    charge: str
    cents: int


def usage(db: Connection, invoice_number: int) -> Usage:
    """Summed here, because SQLite would do it in floats."""
    billed = estimated = cancelled = Decimal(0)
    query = sa.select(bills.c.usage, bills.c.estimated, bills.c.cancels)
    query = query.where(bills.c.invoice_number == invoice_number, bills.c.usage.is_not(None))
    for used, is_estimate, cancels in db.execute(query):
        if cancels is not None:
            cancelled += Decimal(used)
            continue
        billed += Decimal(used)
        if is_estimate:
            estimated += Decimal(used)
    return Usage(billed, estimated, cancelled)


def issued(db: Connection, numbers: list[int]) -> list[IssuedInvoice]:
    return rows.every(db, IssuedInvoice, invoices.select().where(invoices.c.number.in_(numbers)))


def revenue(db: Connection, numbers: list[int]) -> list[Revenue]:
    """The lines of these invoices, before tax."""
    component, charge = wordings.c.component, wordings.c.charge
    of_bills = (
        sa.select(component, sa.literal(""), sa.func.sum(bill_lines.c.amount))
        .where(bills.c.invoice_number.in_(numbers), bill_lines.c.bill_id == bills.c.id)
        .where(bill_lines.c.wording_id == wordings.c.id)
        .group_by(component)
    )
    of_charges = (
        sa.select(component, charge, sa.func.sum(charge_lines.c.amount))
        .where(one_time_charges.c.invoice_number.in_(numbers))
        .where(charge_lines.c.charge_id == one_time_charges.c.id, charge_lines.c.wording_id == wordings.c.id)
        .group_by(component, charge)
    )
    found = [*db.execute(of_bills), *db.execute(of_charges)]
    return [Revenue(component, charge, int(cents)) for component, charge, cents in found]


def corrected_cents(db: Connection, invoice_number: int) -> int:
    """What an invoice's cancels and rebills come to, before tax."""
    corrects = bills.c.cancels.is_not(None) | bills.c.replaces.is_not(None)
    query = sa.select(sa.func.sum(bills.c.subtotal)).where(bills.c.invoice_number == invoice_number, corrects)
    return int(db.scalar(query) or 0)


def any_read_and_unbilled(db: Connection, first: date, start_at: int, end_at: int) -> bool:
    """Whether a site has a read that ends in a month, and no invoiced bill that reaches into that month."""
    site_id = unbilled.c.site_id
    read = sa.exists().where(
        reads.c.site_id == site_id,
        is_live(),
        reads.c.end_at > start_at,
        reads.c.end_at <= end_at,
        reads.c.end_at > unbilled.c.from_at,
    )
    billed = sa.exists().where(
        bills.c.site_id == site_id, bills.c.end > first, bills.c.invoice_number == invoices.c.number
    )
    return db.scalar(sa.select(site_id).where(read, ~billed).limit(1)) is not None
