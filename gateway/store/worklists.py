"""Pages of orders, deadlines, invoices and bills, for people to work through."""

from datetime import date

import sqlalchemy as sa

from gateway.store import rows
from gateway.store.bills import IssuedInvoice, StoredBill
from gateway.store.database import Connection
from gateway.store.field_orders import OPEN, Order
from gateway.store.tables.billing import bills, invoices, unbilled
from gateway.store.tables.site_life import field_orders
from gateway.store.unbilled import Queued


def orders(db: Connection, closed: bool, work: str, after: int | None, limit: int) -> list[Order]:
    """Open orders, the earliest first; or closed ones, the latest first."""
    c = field_orders.c
    query = rows.select(Order, field_orders).where(c.state != OPEN if closed else c.state == OPEN)
    if work:
        query = query.where(c.work == work)
    if after:
        query = query.where(c.id < after if closed else c.id > after)
    return rows.every(db, Order, query.order_by(c.id.desc() if closed else c.id).limit(limit))


def open_orders(db: Connection) -> int:
    return db.scalar(sa.select(sa.func.count()).where(field_orders.c.state == OPEN)) or 0


def set_aside(db: Connection, after_site: str, limit: int) -> list[Queued]:
    query = unbilled.select().where(unbilled.c.set_aside.is_not(None), unbilled.c.site_id > after_site)
    return rows.every(db, Queued, query.order_by(unbilled.c.site_id).limit(limit))


def latest_invoices(
    db: Connection,
    before: int | None,
    limit: int,
    retailer_id: str | None = None,
    first: date | None = None,
    last: date | None = None,
) -> list[IssuedInvoice]:
    """`first` and `last` are days of issue."""
    query = invoices.select().where(
        invoices.c.number < before if before else sa.true(),
        invoices.c.retailer_id == retailer_id if retailer_id else sa.true(),
        invoices.c.issued_on.between(first or date.min, last or date.max),
    )
    return rows.every(db, IssuedInvoice, query.order_by(invoices.c.number.desc()).limit(limit))


def bills_of_invoice(db: Connection, invoice: IssuedInvoice, from_site: str, sites: int) -> list[StoredBill]:
    """Every bill of so many sites."""
    mine = bills.c.invoice_number == invoice.number, bills.c.retailer_id == invoice.retailer_id
    following = sa.select(bills.c.site_id).where(*mine, bills.c.site_id >= from_site).distinct()
    chosen = list(db.scalars(following.order_by(bills.c.site_id).limit(sites)))
    query = rows.select(StoredBill, bills).where(*mine, bills.c.site_id.in_(chosen))
    return rows.every(db, StoredBill, query.order_by(bills.c.site_id, bills.c.id))


def bills_of_site(db: Connection, site_id: str, limit: int) -> list[StoredBill]:
    query = rows.select(StoredBill, bills).where(bills.c.site_id == site_id)
    return rows.every(db, StoredBill, query.order_by(bills.c.end.desc(), bills.c.id.desc()).limit(limit))
