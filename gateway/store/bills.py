"""Site bills and the invoices that gather them."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date
from operator import itemgetter
from typing import Any, NamedTuple

import sqlalchemy as sa

from gateway.store import bulk
from gateway.store import rows as typed
from gateway.store.database import Connection, Row
from gateway.store.tables.billing import bills, draft_invoices, invoices, one_time_charges


class Bill(NamedTuple):
    """`end` is excluded, `facts` and `lines` are JSON, and `subtotal` is cents."""

    site_id: str
    retailer_id: str
    start: date
    end: date
    rate: str
    usage: str | None
    estimated: bool
    facts: str
    lines: str
    subtotal: int
    cancels: int | None = None
    replaces: int | None = None


class StoredBill(NamedTuple):
    """A bill's own row, without its lines."""

    id: int
    invoice_number: int
    site_id: str
    retailer_id: str
    start: date
    end: date
    rate: str
    usage: str | None
    estimated: bool
    facts: str
    subtotal: int
    cancels: int | None
    replaces: int | None


class IssuedInvoice(NamedTuple):
    """Amounts are cents. `taxes` is a JSON object of them."""

    number: int
    retailer_id: str
    issued_on: date
    due_on: date
    subtotal: int
    taxes: str
    total: int


# The driver is slow to bind None, so columns that are empty throughout are left out.
_unlinked = itemgetter(*range(10), 12)
_cancel = bills.alias("cancel")
_standing = (bills.c.cancels.is_(None), ~sa.exists().where(_cancel.c.cancels == bills.c.id))
_rows = sa.select(*(bills.c[name] for name in (*Bill._fields, "id")))


def add(db: Connection, invoice_number: int, rows: Sequence[tuple[Any, ...]]) -> None:
    """Each row: `Bill`'s fields, then its ID."""
    columns = (*Bill._fields, "id")
    if any(row[10] or row[11] for row in rows):
        bulk.insert(db, bills, columns, rows, invoice_number=invoice_number)
    else:
        bulk.insert(db, bills, _unlinked(columns), map(_unlinked, rows), invoice_number=invoice_number)


def periods(db: Connection, site_ids: Collection[str], after: date) -> dict[str, list[Row]]:
    """Each site's standing bills that end after a day, in order: `Bill`'s fields and `id`."""
    query = _rows.where(bulk.among(db, bills.c.site_id, site_ids), bills.c.end > after, *_standing)
    return bulk.grouped(db, query.order_by(bills.c.site_id, bills.c.end))


def standing(db: Connection, first: date, end: date) -> Iterator[Row]:
    query = _rows.where(bills.c.start >= first, bills.c.end <= end, *_standing).order_by(
        bills.c.site_id, bills.c.end
    )
    yield from db.execute(query.execution_options(yield_per=2000))


def retailers_charged(db: Connection, through: date) -> list[str]:
    """Those with a one-time charge that is due and on no invoice."""
    return sorted(db.scalars(sa.select(one_time_charges.c.retailer_id).where(*_due(through)).distinct()))


def claim_charges(db: Connection, retailer_id: str, invoice_number: int, through: date) -> None:
    mine = one_time_charges.update().where(one_time_charges.c.retailer_id == retailer_id, *_due(through))
    db.execute(mine.values(invoice_number=invoice_number))


def drafts(db: Connection, **equal: object) -> Sequence[Row]:
    return db.execute(draft_invoices.select().filter_by(**equal).order_by("number")).all()


def put_draft(db: Connection, number: int, **values: object) -> None:
    statement = bulk.upsert(db, draft_invoices).values(number=number, **values)
    db.execute(statement.on_conflict_do_update(index_elements=["number"], set_=values))


def remove_draft(db: Connection, number: int) -> None:
    db.execute(draft_invoices.delete().filter_by(number=number))


def of_invoice(db: Connection, invoice_number: int, site_id: str | None = None) -> Iterator[Sequence[Row]]:
    """Pages of an invoice's bills, by site."""
    query = _rows.where(
        bills.c.invoice_number == invoice_number, *([bills.c.site_id == site_id] if site_id else [])
    )
    ordered = query.order_by(bills.c.site_id, bills.c.id)
    yield from db.execute(ordered.execution_options(yield_per=2000)).partitions()


def add_charge(db: Connection, **values: object) -> bool:
    """False if its source has already raised one."""
    statement = bulk.upsert(db, one_time_charges).values(**values).on_conflict_do_nothing()
    return db.scalar(statement.returning(one_time_charges.c.id)) is not None


def charges_of(db: Connection, invoice_number: int | None) -> Sequence[Row]:
    query = one_time_charges.select().where(one_time_charges.c.invoice_number == invoice_number)
    return db.execute(query.order_by(one_time_charges.c.id)).all()


def _due(through: date) -> list[sa.ColumnElement[bool]]:
    return [one_time_charges.c.invoice_number.is_(None), one_time_charges.c.day <= through]


def get_invoice(db: Connection, number: int) -> IssuedInvoice | None:
    return typed.first(db, IssuedInvoice, invoices.select().where(invoices.c.number == number))


def add_invoice(db: Connection, **values: object) -> None:
    db.execute(invoices.insert().values(**values))


def every_invoice(db: Connection) -> list[IssuedInvoice]:
    return typed.every(db, IssuedInvoice, invoices.select().order_by(invoices.c.number))


def billed_twice(db: Connection) -> Iterator[str]:
    before = sa.func.lag(bills.c.end).over(partition_by=bills.c.site_id, order_by=bills.c.end)
    ordered = sa.select(bills.c.site_id, bills.c.start, before.label("before")).where(*_standing).subquery()
    yield from db.scalars(sa.select(ordered.c.site_id).where(ordered.c.start < ordered.c.before).distinct())


def uneven_cancels(db: Connection) -> Iterator[int]:
    paired = sa.select(_cancel.c.id).join_from(_cancel, bills, _cancel.c.cancels == bills.c.id)
    yield from db.scalars(paired.where(_cancel.c.subtotal + bills.c.subtotal != 0))
