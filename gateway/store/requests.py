"""Each request once, with its answer; and each refused line."""

from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

import sqlalchemy as sa

from gateway.store import bulk, rows
from gateway.store.database import Connection
from gateway.store.tables.exchange import journal, refusals, requests, value_names


class Refusal(NamedTuple):
    arrival: int
    line: int
    field: str
    reason: str
    detail: str


class ValueNames(NamedTuple):
    request: tuple[str, ...]
    answer: tuple[str, ...]


class NewRequest(NamedTuple):
    """`answer` is the name of its answer's file, if it has one of its own."""

    transaction_id: str
    line: int = 0
    site_id: str = ""
    reason: str = ""
    answer: str = ""
    request_values: str = ""
    answer_values: str = ""


class StoredRequest(NamedTuple):
    transaction_id: str
    kind: str
    reason: str
    answer: str
    names_id: int | None
    request_values: str | None
    answer_values: str | None
    digest: str


def known(db: Connection, retailer_id: str, ids: Collection[str]) -> dict[str, StoredRequest]:
    """Those of the IDs that are already used."""
    query = rows.select(StoredRequest, requests).where(
        requests.c.retailer_id == retailer_id, bulk.among(db, requests.c.transaction_id, ids)
    )
    return {request.transaction_id: request for request in rows.every(db, StoredRequest, query)}


def add(
    db: Connection, retailer_id: str, arrival: int, kind: str, names: ValueNames, new: Iterable[NewRequest]
) -> None:
    shared = {"retailer_id": retailer_id, "arrival": arrival, "kind": kind, "names_id": _names_id(db, names)}
    bulk.insert(db, requests, NewRequest._fields, new, digest="", **shared)


def names_with_id(db: Connection, names_id: int) -> ValueNames:
    row = db.execute(value_names.select().filter_by(id=names_id)).one()
    return ValueNames(tuple(row.request.split()), tuple(row.answer.split()))


def _names_id(db: Connection, names: ValueNames) -> int:
    written = {"request": " ".join(names.request), "answer": " ".join(names.answer)}
    found = db.scalar(sa.select(value_names.c.id).filter_by(**written))
    return int(
        found or db.execute(value_names.insert().values(written).returning(value_names.c.id)).scalar_one()
    )


def add_refusals(db: Connection, new: Iterable[Refusal]) -> None:
    bulk.insert(db, refusals, Refusal._fields, new)


def refusals_of(db: Connection, arrival: int, limit: int | None = None) -> Iterator[Refusal]:
    query = (
        rows.select(Refusal, refusals)
        .where(refusals.c.arrival == arrival)
        .order_by(refusals.c.line)
        .limit(limit)
    )
    return rows.streamed(db, Refusal, query)


def miscounted(db: Connection, area: str, success: str) -> Iterator[int]:
    """Arrivals whose counts differ from the requests and refusals stored for them."""

    def counted(table: sa.Table, *where: sa.ColumnElement[bool]) -> dict[int, int]:
        query = sa.select(table.c.arrival, sa.func.count()).where(*where).group_by(table.c.arrival)
        return {arrival: count for arrival, count in db.execute(query)}  # noqa: C416

    accepted, refused = counted(requests, requests.c.reason == success), counted(refusals)
    for entry in db.execute(journal.select().where(journal.c.area == area)):
        if (entry.accepted, entry.refused) != (accepted.get(entry.arrival, 0), refused.get(entry.arrival, 0)):
            yield entry.arrival
