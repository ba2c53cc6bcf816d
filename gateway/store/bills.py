"""Site bills, one-time charges, and the invoices that gather them."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date
from operator import attrgetter
from typing import NamedTuple

import sqlalchemy as sa

from gateway.store import bill_lines, bulk, counters, rows
from gateway.store.bill_lines import BillLine
from gateway.store.database import Connection
from gateway.store.tables.billing import bills, draft_invoices, invoices, one_time_charges


class Bill(NamedTuple):
    """`end` is excluded, `facts` is JSON, and `subtotal` is cents."""

    site_id: str
    retailer_id: str
    start: date
    end: date
    rate: str
    usage: str | None
    estimated: bool
    facts: str
    subtotal: int
    lines: Sequence[BillLine] = ()
    cancels: int | None = None
    replaces: int | None = None


# Bills by their IDs, in the order of the query or the run that gave them.
Numbered = dict[int, Bill]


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


class Past(NamedTuple):
    """What a site was billed on one rate, over days on which it used something."""

    site_id: str
    rate: str
    days: int
    cents: int


class OneTimeCharge(NamedTuple):
    """It goes on the first invoice through `day`. `amount` is cents."""

    source: str
    retailer_id: str
    site_id: str
    day: date
    amount: int
    taxable: bool
    id: int = 0


class DraftInvoice(NamedTuple):
    """`summary` is JSON rows of a rate, whether they are cancels, a count and cents."""

    number: int
    retailer_id: str
    file_number: int
    records: int = 0
    summary: str = "[]"
    start: date = date.max
    end: date = date.min
    closed: bool = False
    touched_at: int = 0


class IssuedInvoice(NamedTuple):
    """Amounts are cents. `taxes` is a JSON object of them."""

    number: int
    retailer_id: str
    issued_on: date
    due_on: date
    subtotal: int
    taxes: str
    total: int


_COLUMNS = tuple(name for name in Bill._fields if name != "lines")
_cancel = bills.alias("cancel")
_standing = (bills.c.cancels.is_(None), ~sa.exists().where(_cancel.c.cancels == bills.c.id))
_stored = rows.select(StoredBill, bills)


def take_ids(db: Connection, count: int) -> range:
    """The counter stays locked until commit, so runs that rate side by side write in turn."""
    return counters.take(db, "bill", count)


def last_id(db: Connection) -> int:
    return counters.get(db, "bill")


def add(db: Connection, invoice_number: int, new: Numbered) -> None:
    values = attrgetter(*_COLUMNS)
    own = ((bill_id, *values(bill)) for bill_id, bill in new.items())
    bulk.insert(db, bills, ("id", *_COLUMNS), own, invoice_number=invoice_number)
    bill_lines.add_to_bills(db, {bill_id: bill.lines for bill_id, bill in new.items()})


def billed_since(db: Connection, bill_id: int, site_ids: Collection[str]) -> set[str]:
    """Those of these sites that have a later bill than this."""
    later = sa.select(bills.c.site_id).where(bills.c.id > bill_id, bulk.among(db, bills.c.site_id, site_ids))
    return set(db.scalars(later))


def past(db: Connection, site_ids: Collection[str], after: date) -> dict[str, list[Past]]:
    """Of the bills that end after a day. A cancel takes back its bill's days as well as its cents."""
    c = bills.c
    if db.dialect.name == "sqlite":
        days = sa.cast(sa.func.julianday(c.end) - sa.func.julianday(c.start), sa.Integer)
    else:
        days = sa.cast(c.end - c.start, sa.Integer)
    query = rows.select(
        Past,
        bills,
        days=sa.func.sum(sa.case((c.cancels.is_(None), days), else_=-days)),
        cents=sa.cast(sa.func.sum(c.subtotal), sa.BigInteger),
    ).where(bulk.among(db, c.site_id, site_ids), c.end > after, c.usage != "0")
    return rows.grouped(rows.every(db, Past, query.group_by(c.site_id, c.rate)), attrgetter("site_id"))


def periods(db: Connection, site_ids: Collection[str], after: date) -> dict[str, list[StoredBill]]:
    """Each site's standing bills that end after a day, in order."""
    query = _stored.where(bulk.among(db, bills.c.site_id, site_ids), bills.c.end > after, *_standing)
    found = rows.every(db, StoredBill, query.order_by(bills.c.site_id, bills.c.end))
    return rows.grouped(found, attrgetter("site_id"))


def standing(db: Connection, first: date, end: date) -> Iterator[StoredBill]:
    query = _stored.where(bills.c.start >= first, bills.c.end <= end, *_standing)
    return rows.streamed(db, StoredBill, query.order_by(bills.c.site_id, bills.c.end))


def of_invoice(db: Connection, invoice_number: int, site_id: str | None = None) -> Iterator[Numbered]:
    """Pages of an invoice's bills, by site."""
    query = _stored.where(bills.c.invoice_number == invoice_number)
    if site_id:
        query = query.where(bills.c.site_id == site_id)
    for page in rows.pages(db, StoredBill, query.order_by(bills.c.site_id, bills.c.id)):
        lines = bill_lines.of_bills(db, [row.id for row in page])
        yield {row.id: with_lines(row, lines[row.id]) for row in page}


def with_lines(row: StoredBill, lines: Sequence[BillLine]) -> Bill:
    return Bill(lines=lines, **{name: getattr(row, name) for name in _COLUMNS})


def add_charge(db: Connection, charge: OneTimeCharge, line: BillLine) -> bool:
    """False if its source has already raised one."""
    values = {name: value for name, value in charge._asdict().items() if name != "id"}
    statement = bulk.upsert(db, one_time_charges).values(values).on_conflict_do_nothing()
    charge_id = db.scalar(statement.returning(one_time_charges.c.id))
    if charge_id is not None:
        bill_lines.add_to_charge(db, charge_id, line)
    return charge_id is not None


def charges_due(db: Connection, through: date, last_id: int | None = None) -> list[OneTimeCharge]:
    """Those on no invoice yet. `last_id` leaves out any that were raised after it."""
    return _charges(db, _due(through, last_id))


def claim_charges(
    db: Connection, retailer_id: str, invoice_number: int, through: date, last_id: int | None
) -> None:
    mine = one_time_charges.update().where(
        one_time_charges.c.retailer_id == retailer_id, _due(through, last_id)
    )
    db.execute(mine.values(invoice_number=invoice_number))


def charges_of(
    db: Connection, invoice_number: int, after_id: int = 0, limit: int | None = None
) -> list[tuple[OneTimeCharge, BillLine]]:
    wanted = (one_time_charges.c.invoice_number == invoice_number) & (one_time_charges.c.id > after_id)
    charges = _charges(db, wanted, limit)
    lines = bill_lines.of_charges(db, [charge.id for charge in charges])
    return [(charge, line) for charge in charges for line in lines[charge.id]]


def _charges(db: Connection, wanted: sa.ColumnElement[bool], limit: int | None = None) -> list[OneTimeCharge]:
    query = rows.select(OneTimeCharge, one_time_charges).where(wanted)
    return rows.every(db, OneTimeCharge, query.order_by(one_time_charges.c.id).limit(limit))


def _due(through: date, last_id: int | None) -> sa.ColumnElement[bool]:
    due = one_time_charges.c.invoice_number.is_(None) & (one_time_charges.c.day <= through)
    return due if last_id is None else due & (one_time_charges.c.id <= last_id)


def drafts(db: Connection, **equal: object) -> list[DraftInvoice]:
    return rows.every(db, DraftInvoice, draft_invoices.select().filter_by(**equal).order_by("number"))


def put_draft(db: Connection, draft: DraftInvoice) -> None:
    statement = bulk.upsert(db, draft_invoices).values(draft._asdict())
    db.execute(statement.on_conflict_do_update(index_elements=["number"], set_=draft._asdict()))


def renumber_draft(db: Connection, number: int, new_number: int) -> None:
    """Its file names the old number, so it counts no records until that is written again."""
    db.execute(draft_invoices.update().filter_by(number=number).values(number=new_number, records=0))
    for table in (bills, one_time_charges):
        db.execute(table.update().filter_by(invoice_number=number).values(invoice_number=new_number))


def remove_draft(db: Connection, number: int) -> None:
    db.execute(draft_invoices.delete().filter_by(number=number))


def get_invoice(db: Connection, number: int) -> IssuedInvoice | None:
    return rows.first(db, IssuedInvoice, invoices.select().where(invoices.c.number == number))


def add_invoice(db: Connection, invoice: IssuedInvoice) -> None:
    db.execute(invoices.insert().values(invoice._asdict()))


def invoice_count(db: Connection) -> int:
    return db.scalar(sa.select(sa.func.count()).select_from(invoices)) or 0


def every_invoice(db: Connection) -> list[IssuedInvoice]:
    return rows.every(db, IssuedInvoice, invoices.select().order_by(invoices.c.number))


def cents_on_invoice(db: Connection, number: int) -> int:
    """Its bills and one-time charges, before tax."""
    billed = sa.select(sa.func.sum(bills.c.subtotal)).where(bills.c.invoice_number == number)
    charged = sa.select(sa.func.sum(one_time_charges.c.amount)).where(
        one_time_charges.c.invoice_number == number
    )
    return int(db.scalar(billed) or 0) + int(db.scalar(charged) or 0)


def billed_twice(db: Connection) -> Iterator[str]:
    before = sa.func.lag(bills.c.end).over(partition_by=bills.c.site_id, order_by=bills.c.end)
    ordered = sa.select(bills.c.site_id, bills.c.start, before.label("before")).where(*_standing).subquery()
    yield from db.scalars(sa.select(ordered.c.site_id).where(ordered.c.start < ordered.c.before).distinct())


def uneven_cancels(db: Connection) -> Iterator[int]:
    paired = sa.select(_cancel.c.id).join_from(_cancel, bills, _cancel.c.cancels == bills.c.id)
    yield from db.scalars(paired.where(_cancel.c.subtotal + bills.c.subtotal != 0))
