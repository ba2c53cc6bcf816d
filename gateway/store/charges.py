"""One-time charges as they are looked up to be corrected, and the service charges that recur."""

from datetime import date
from typing import NamedTuple

from gateway.store import rows
from gateway.store.database import Connection
from gateway.store.tables.billing import charge_lines, one_time_charges, wordings
from gateway.store.tables.books import monthly_charges

# The invoice number of a charge that was withdrawn before any invoice carried it, and of its opposite.
NO_INVOICE = 0


class Charge(NamedTuple):
    """`amount` is cents."""

    id: int
    source: str
    retailer_id: str
    site_id: str
    day: date
    description: str
    amount: int
    taxable: bool
    invoice_number: int | None


class MonthlyCharge(NamedTuple):
    """`price` is the operator's figure, in cents. `end` is excluded."""

    id: int
    site_id: str
    fee: str
    quantity: str
    price: int | None
    start: date
    end: date | None


_c = one_time_charges.c
_charges = (
    rows.select(Charge, one_time_charges, wordings)
    .where(charge_lines.c.charge_id == _c.id, charge_lines.c.wording_id == wordings.c.id)
    .order_by(_c.id)
)


def find(db: Connection, **equal: object) -> list[Charge]:
    return rows.every(db, Charge, _charges.where(*(_c[name] == value for name, value in equal.items())))


def latest(db: Connection, retailer_id: str, before: int | None, limit: int) -> list[Charge]:
    """Of every retailer, unless one is named."""
    query = _charges.where(_c.id < before) if before else _charges
    if retailer_id:
        query = query.where(_c.retailer_id == retailer_id)
    return rows.every(db, Charge, query.order_by(None).order_by(_c.id.desc()).limit(limit))


def from_sources(db: Connection, prefix: str) -> list[Charge]:
    return rows.every(db, Charge, _charges.where(_c.source.startswith(prefix, autoescape=True)))


def keep_off_invoices(db: Connection, *sources: str) -> None:
    db.execute(one_time_charges.update().where(_c.source.in_(sources)).values(invoice_number=NO_INVOICE))


def monthly(db: Connection, **equal: object) -> list[MonthlyCharge]:
    return rows.every(db, MonthlyCharge, monthly_charges.select().filter_by(**equal).order_by("id"))


def latest_monthly(db: Connection, site_id: str, before: int | None, limit: int) -> list[MonthlyCharge]:
    """Of every site, unless one is named."""
    c = monthly_charges.c
    query = monthly_charges.select().where(c.id < before) if before else monthly_charges.select()
    if site_id:
        query = query.where(c.site_id == site_id)
    return rows.every(db, MonthlyCharge, query.order_by(c.id.desc()).limit(limit))


def add_monthly(db: Connection, new: MonthlyCharge) -> MonthlyCharge:
    """With the number that it is given."""
    values = {name: value for name, value in new._asdict().items() if name != "id"}
    return rows.one(db, MonthlyCharge, monthly_charges.insert().values(values).returning(monthly_charges))


def end_monthly(db: Connection, number: int, end: date) -> None:
    db.execute(monthly_charges.update().filter_by(id=number).values(end=end))
