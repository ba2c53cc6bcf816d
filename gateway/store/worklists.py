"""Pages of orders, deadlines, invoices and bills, for people to work through."""

from collections.abc import Sequence

import sqlalchemy as sa

from gateway.store.database import Connection, Row
from gateway.store.field_orders import OPEN
from gateway.store.tables.billing import bills, invoices, one_time_charges, unbilled
from gateway.store.tables.site_life import field_orders


def orders(db: Connection, closed: bool, work: str, after: int | None, limit: int) -> Sequence[Row]:
    """Open orders, the earliest first; or closed ones, the latest first."""
    c = field_orders.c
    query = field_orders.select().where(c.state != OPEN if closed else c.state == OPEN)
    if work:
        query = query.where(c.work == work)
    if after:
        query = query.where(c.id < after if closed else c.id > after)
    return db.execute(query.order_by(c.id.desc() if closed else c.id).limit(limit)).all()


def open_orders(db: Connection) -> int:
    return db.scalar(sa.select(sa.func.count()).where(field_orders.c.state == OPEN)) or 0


def set_aside(db: Connection, after_site: str, limit: int) -> Sequence[Row]:
    query = unbilled.select().where(unbilled.c.set_aside.is_not(None), unbilled.c.site_id > after_site)
    return db.execute(query.order_by(unbilled.c.site_id).limit(limit)).all()


def latest_invoices(db: Connection, before: int | None, limit: int) -> Sequence[Row]:
    query = invoices.select().where(invoices.c.number < before if before else sa.true())
    return db.execute(query.order_by(invoices.c.number.desc()).limit(limit)).all()


def bills_of_invoice(db: Connection, invoice: Row, from_site: str, sites: int) -> Sequence[Row]:
    """Every bill of so many sites."""
    mine = bills.c.invoice_number == invoice.number, bills.c.retailer_id == invoice.retailer_id
    following = sa.select(bills.c.site_id).where(*mine, bills.c.site_id >= from_site).distinct()
    chosen = list(db.scalars(following.order_by(bills.c.site_id).limit(sites)))
    query = bills.select().where(*mine, bills.c.site_id.in_(chosen))
    return db.execute(query.order_by(bills.c.site_id, bills.c.id)).all()


def charges_of_invoice(db: Connection, number: int, after: int, limit: int) -> Sequence[Row]:
    c = one_time_charges.c
    query = one_time_charges.select().where(c.invoice_number == number, c.id > after)
    return db.execute(query.order_by(c.id).limit(limit)).all()


def bills_of_site(db: Connection, site_id: str, limit: int) -> Sequence[Row]:
    query = bills.select().where(bills.c.site_id == site_id)
    return db.execute(query.order_by(bills.c.end.desc(), bills.c.id.desc()).limit(limit)).all()
