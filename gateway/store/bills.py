"""Site bills and the invoices that gather them."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import date
from typing import NamedTuple

import sqlalchemy as sa

from gateway.store import bulk
from gateway.store.database import Connection, Row
from gateway.store.tables.billing import bills, invoices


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


def add(db: Connection, rows: Iterable[Bill]) -> None:
    bulk.insert(db, bills, Bill._fields, rows)


def periods(db: Connection, site_ids: Collection[str], after: date) -> dict[str, list[Row]]:
    """Each site's billed periods that end after a day, in order."""
    query = sa.select(bills.c.site_id, bills.c.start, bills.c.end).where(
        bulk.among(db, bills.c.site_id, site_ids), bills.c.end > after
    )
    return bulk.grouped(db, query.order_by(bills.c.site_id, bills.c.end))


def retailers_to_invoice(db: Connection) -> list[str]:
    query = sa.select(bills.c.retailer_id).where(bills.c.invoice_number.is_(None)).distinct()
    return sorted(db.scalars(query))


def claim(db: Connection, retailer_id: str, invoice_number: int) -> None:
    waiting = (bills.c.invoice_number.is_(None), bills.c.retailer_id == retailer_id)
    db.execute(bills.update().where(*waiting).values(invoice_number=invoice_number))


def of_invoice(db: Connection, invoice_number: int) -> Iterator[Sequence[Row]]:
    query = bills.select().where(bills.c.invoice_number == invoice_number)
    ordered = query.order_by(bills.c.retailer_id, bills.c.site_id, bills.c.id)
    yield from db.execute(ordered.execution_options(yield_per=2000)).partitions()


def add_invoice(db: Connection, **values: object) -> None:
    db.execute(invoices.insert().values(**values))


def every_invoice(db: Connection) -> Sequence[Row]:
    return db.execute(invoices.select().order_by(invoices.c.number)).all()


def billed_twice(db: Connection) -> Iterator[str]:
    before = sa.func.lag(bills.c.end).over(partition_by=bills.c.site_id, order_by=bills.c.end)
    ordered = sa.select(bills.c.site_id, bills.c.start, before.label("before")).subquery()
    yield from db.scalars(sa.select(ordered.c.site_id).where(ordered.c.start < ordered.c.before).distinct())
