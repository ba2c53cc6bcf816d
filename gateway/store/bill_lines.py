"""The lines of bills and one-time charges. Those that differ only in their numbers share a wording."""

import hashlib
import json
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import date
from functools import lru_cache
from typing import NamedTuple

import sqlalchemy as sa

from gateway.store import bulk, rows
from gateway.store.database import Connection
from gateway.store.tables.billing import bill_lines, bills, charge_lines, one_time_charges, wordings


class Wording(NamedTuple):
    """All of a line but its quantity and amount. `end` is excluded."""

    charge: str
    component: str
    description: str
    start: date
    end: date
    unit: str
    days: int
    price: str
    per: str
    rule: str
    section: str


class BillLine(NamedTuple):
    wording: Wording
    quantity: str
    cents: int


class _LineRow(NamedTuple):
    owner_id: int
    wording_id: int
    quantity: str
    amount: int


def add_to_bills(db: Connection, lines: Mapping[int, Sequence[BillLine]]) -> None:
    """`lines` is by bill ID."""
    ids = _wording_ids(db, (line.wording for own in lines.values() for line in own))
    narrow = (
        (bill_id, position, ids[line.wording], line.quantity, line.cents)
        for bill_id, own in lines.items()
        for position, line in enumerate(own, 1)
    )
    bulk.insert(db, bill_lines, ("bill_id", "position", "wording_id", "quantity", "amount"), narrow)


def add_to_charge(db: Connection, charge_id: int, line: BillLine) -> None:
    [wording_id] = _wording_ids(db, [line.wording]).values()
    worded = charge_lines.insert().values(charge_id=charge_id, wording_id=wording_id)
    db.execute(worded.values(quantity=line.quantity, amount=line.cents))


def of_bills(db: Connection, bill_ids: Collection[int]) -> dict[int, list[BillLine]]:
    return _lines(db, bill_lines.c.bill_id, bill_ids)


def of_charges(db: Connection, charge_ids: Collection[int]) -> dict[int, list[BillLine]]:
    return _lines(db, charge_lines.c.charge_id, charge_ids)


def bills_unlike_their_lines(db: Connection) -> Iterator[int]:
    total = _sum(bill_lines.c.bill_id, bills)
    yield from db.scalars(sa.select(bills.c.id).where(bills.c.subtotal != total))


def charges_unlike_their_lines(db: Connection) -> Iterator[int]:
    total = _sum(charge_lines.c.charge_id, one_time_charges)
    yield from db.scalars(sa.select(one_time_charges.c.id).where(one_time_charges.c.amount != total))


def _sum(owner_id: sa.Column[int], owners: sa.Table) -> sa.ScalarSelect[int]:
    """A line that has lost its wording does not count."""
    lines = owner_id.table
    total = sa.select(sa.func.coalesce(sa.func.sum(lines.c.amount), 0))
    return total.where(owner_id == owners.c.id, lines.c.wording_id == wordings.c.id).scalar_subquery()


def _lines(db: Connection, owner_id: sa.Column[int], ids: Collection[int]) -> dict[int, list[BillLine]]:
    if not ids:
        return {}
    table = owner_id.table
    query = rows.select(_LineRow, table, owner_id=owner_id).where(bulk.among(db, owner_id, ids))
    found = rows.every(db, _LineRow, query.order_by(*table.primary_key))
    used = wordings.select().where(bulk.among(db, wordings.c.id, {row.wording_id for row in found}))
    worded = {
        row.id: Wording._make(getattr(row, name) for name in Wording._fields) for row in db.execute(used)
    }
    lines: dict[int, list[BillLine]] = {each: [] for each in ids}
    for row in found:
        lines[row.owner_id].append(BillLine(worded[row.wording_id], row.quantity, row.amount))
    return lines


def _wording_ids(db: Connection, used: Iterable[Wording]) -> dict[Wording, int]:
    """Stores those that are new."""
    by_digest = {_digest(wording): wording for wording in dict.fromkeys(used)}
    stored = sa.select(wordings.c.digest, wordings.c.id).where(bulk.among(db, wordings.c.digest, by_digest))
    ids = {row.digest: row.id for row in db.execute(stored)}
    if new := [
        {"digest": digest, **each._asdict()} for digest, each in by_digest.items() if digest not in ids
    ]:
        db.execute(bulk.upsert(db, wordings).on_conflict_do_nothing(), new)
        ids = {row.digest: row.id for row in db.execute(stored)}
    return {wording: ids[digest] for digest, wording in by_digest.items()}


@lru_cache(maxsize=20_000)
def _digest(wording: Wording) -> str:
    return hashlib.sha256(json.dumps(wording, default=str).encode()).hexdigest()[:32]
