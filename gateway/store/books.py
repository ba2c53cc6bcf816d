"""Bill files, disputes, the ledger, cycles and imported prices."""

from collections.abc import Collection
from datetime import date, timedelta
from typing import NamedTuple

import sqlalchemy as sa

from gateway.store import bulk, counters, rows, unbilled
from gateway.store.database import Connection
from gateway.store.tables.billing import bill_files, cycle_sites, cycles, disputes, prices
from gateway.store.tables.books import ledger

# The sum of the ledger, and of each retailer's part, kept apart from it so that an altered entry shows.
CONTROL_TOTAL = "ledger total"
_DAYS_CLOSED = "days closed in the books"


class SentFile(NamedTuple):
    """A bill file, with what its retailer said of it."""

    number: int
    invoice_number: int
    retailer_id: str
    name: str
    records: int
    state: str = "sent"
    reason: str = ""


class Dispute(NamedTuple):
    id: int
    retailer_id: str
    invoice_number: int
    record_id: str
    reason: str
    opened_on: date
    settled_on: date | None
    outcome: str | None


class LedgerEntry(NamedTuple):
    """`amount` is cents, and positive if the retailer owes it."""

    id: int
    retailer_id: str
    day: date
    kind: str
    reference: str
    amount: int
    due_on: date
    booked_on: date
    reason: str
    undoes: int | None


class Cycle(NamedTuple):
    name: str
    day: int
    next_run: date


class ImportedPrice(NamedTuple):
    """`end` is excluded."""

    name: str
    start: date
    end: date
    price: str


def add_file(db: Connection, file: SentFile) -> None:
    db.execute(bill_files.insert().values(file._asdict()))


def files(db: Connection, **equal: object) -> list[SentFile]:
    return rows.every(db, SentFile, bill_files.select().filter_by(**equal).order_by("number"))


def update_file(db: Connection, number: int, **values: object) -> None:
    db.execute(bill_files.update().filter_by(number=number).values(**values))


def add_dispute(
    db: Connection, retailer_id: str, invoice_number: int, record_id: str, reason: str, day: date
) -> Dispute:
    disputed = disputes.insert().values(retailer_id=retailer_id, invoice_number=invoice_number)
    disputed = disputed.values(record_id=record_id, reason=reason, opened_on=day)
    return rows.one(db, Dispute, disputed.returning(disputes))


def find_disputes(db: Connection, **equal: object) -> list[Dispute]:
    return rows.every(db, Dispute, disputes.select().filter_by(**equal).order_by("id"))


def settle_dispute(db: Connection, dispute_id: int, day: date, outcome: str) -> None:
    db.execute(disputes.update().filter_by(id=dispute_id).values(settled_on=day, outcome=outcome))


def post(
    db: Connection,
    retailer_id: str,
    day: date,
    kind: str,
    reference: str,
    cents: int,
    due_on: date,
    *,
    reason: str = "",
    undoes: int | None = None,
) -> LedgerEntry:
    entry = ledger.insert().values(
        retailer_id=retailer_id,
        day=day,
        kind=kind,
        reference=reference,
        amount=cents,
        due_on=due_on,
        booked_on=max(day, first_open_day(db)),
        reason=reason,
        undoes=undoes,
    )
    counters.take(db, CONTROL_TOTAL, cents)
    counters.take(db, f"{CONTROL_TOTAL} {retailer_id}", cents)
    return rows.one(db, LedgerEntry, entry.returning(ledger))


def last_entry(db: Connection) -> int:
    return db.scalar(sa.select(sa.func.max(ledger.c.id))) or 0


def first_open_day(db: Connection) -> date:
    """The days before it have gone to the general ledger, and take no more entries there."""
    return date.min + timedelta(counters.get(db, _DAYS_CLOSED))


def close_before(db: Connection, day: date) -> None:
    counters.put(db, _DAYS_CLOSED, (day - date.min).days)


def entries(db: Connection, **equal: object) -> list[LedgerEntry]:
    query = rows.select(LedgerEntry, ledger).filter_by(**equal)
    return rows.every(db, LedgerEntry, query.order_by(ledger.c.day, ledger.c.id))


def put_cycle(db: Connection, name: str, day: int, next_run: date) -> None:
    values = {"day": day, "next_run": next_run}
    statement = bulk.upsert(db, cycles).values(name=name, **values)
    db.execute(statement.on_conflict_do_update(index_elements=["name"], set_=values))


def every_cycle(db: Connection) -> list[Cycle]:
    return rows.every(db, Cycle, cycles.select().order_by("day", "name"))


def join_cycle(db: Connection, name: str, site_ids: Collection[str]) -> None:
    db.execute(cycle_sites.delete().where(bulk.among(db, cycle_sites.c.site_id, site_ids)))
    bulk.insert(db, cycle_sites, ("site_id", "cycle"), [(site_id, name) for site_id in site_ids])


def every_price(db: Connection) -> list[ImportedPrice]:
    return rows.every(db, ImportedPrice, prices.select().order_by("name", "start"))


def put_price(db: Connection, name: str, start: date, end: date, price: str) -> None:
    """The days of other prices that this one does not cover keep theirs."""
    touched = sa.and_(prices.c.name == name, prices.c.start < end, prices.c.end > start)
    parts = [ImportedPrice(name, start, end, price)]
    for old in rows.every(db, ImportedPrice, prices.select().where(touched)):
        parts += old._replace(end=start), old._replace(start=end)
    db.execute(prices.delete().where(touched))
    db.execute(prices.insert(), [part._asdict() for part in parts if part.start < part.end])
    unbilled.note_change(db)
