"""Bill files, disputes, the ledger, cycles and imported prices."""

from collections.abc import Collection, Sequence
from datetime import date

import sqlalchemy as sa

from gateway.store import bulk, counters
from gateway.store.database import Connection, Row
from gateway.store.tables.billing import bill_files, cycle_sites, cycles, disputes, ledger, prices

# The sum of the ledger, and of each retailer's part, kept apart from it so that an altered entry shows.
CONTROL_TOTAL = "ledger total"


def add_file(db: Connection, **values: object) -> None:
    db.execute(bill_files.insert().values(state="sent", reason="", **values))


def files(db: Connection, **equal: object) -> Sequence[Row]:
    return db.execute(bill_files.select().filter_by(**equal).order_by("number")).all()


def update_file(db: Connection, number: int, **values: object) -> None:
    db.execute(bill_files.update().filter_by(number=number).values(**values))


def add_dispute(db: Connection, **values: object) -> None:
    db.execute(disputes.insert().values(**values))


def find_disputes(db: Connection, **equal: object) -> Sequence[Row]:
    return db.execute(disputes.select().filter_by(**equal).order_by("id")).all()


def settle_dispute(db: Connection, dispute_id: int, day: date, outcome: str) -> None:
    db.execute(disputes.update().filter_by(id=dispute_id).values(settled_on=day, outcome=outcome))


def post(
    db: Connection, retailer_id: str, day: date, kind: str, reference: str, cents: int, due_on: date
) -> None:
    values = {"retailer_id": retailer_id, "day": day, "kind": kind, "reference": reference}
    db.execute(ledger.insert().values(amount=cents, due_on=due_on, **values))
    counters.take(db, CONTROL_TOTAL, cents)
    counters.take(db, f"{CONTROL_TOTAL} {retailer_id}", cents)


def entries(db: Connection, **equal: object) -> Sequence[Row]:
    return db.execute(ledger.select().filter_by(**equal).order_by("day", "id")).all()


def put_cycle(db: Connection, name: str, day: int, next_run: date) -> None:
    values = {"day": day, "next_run": next_run}
    statement = bulk.upsert(db, cycles).values(name=name, **values)
    db.execute(statement.on_conflict_do_update(index_elements=["name"], set_=values))


def every_cycle(db: Connection) -> Sequence[Row]:
    return db.execute(cycles.select().order_by("day", "name")).all()


def join_cycle(db: Connection, name: str, site_ids: Collection[str]) -> None:
    db.execute(cycle_sites.delete().where(bulk.among(db, cycle_sites.c.site_id, site_ids)))
    bulk.insert(db, cycle_sites, ("site_id", "cycle"), [(site_id, name) for site_id in site_ids])


def every_price(db: Connection) -> Sequence[Row]:
    return db.execute(prices.select().order_by("name", "start")).all()


def put_price(db: Connection, name: str, start: date, end: date, price: str) -> None:
    """The days of other prices that this one does not cover keep theirs."""
    touched = sa.and_(prices.c.name == name, prices.c.start < end, prices.c.end > start)
    rows = [(name, start, end, price)]
    for old in db.execute(prices.delete().where(touched).returning(*prices.c)).all():
        rows += [(name, a, b, old.price) for a, b in ((old.start, start), (end, old.end)) if a < b]
    bulk.insert(db, prices, prices.c.keys(), rows)
