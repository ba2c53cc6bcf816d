"""Each request once, with its answer; and each refused line."""

from collections.abc import Collection, Iterable, Iterator
from typing import Any, NamedTuple

import sqlalchemy as sa

from gateway.store import bulk, rows
from gateway.store.database import Connection
from gateway.store.tables.exchange import journal, refusals, requests


class Refusal(NamedTuple):
    arrival: int
    line: int
    field: str
    reason: str
    detail: str


def known(db: Connection, retailer_id: str, ids: Collection[str]) -> dict[str, tuple[str, str]]:
    """The digest and answer of each ID already used."""
    query = sa.select(requests.c.transaction_id, requests.c.digest, requests.c.answer).where(
        requests.c.retailer_id == retailer_id, bulk.among(db, requests.c.transaction_id, ids)
    )
    return {transaction_id: (digest, answer) for transaction_id, digest, answer in db.execute(query)}


def add(db: Connection, retailer_id: str, arrival: int, kind: str, rows: Iterable[tuple[Any, ...]]) -> None:
    """Each row: transaction ID, digest, line, site, reason, answer."""
    columns = ("transaction_id", "digest", "line", "site_id", "reason", "answer")
    bulk.insert(db, requests, columns, rows, retailer_id=retailer_id, arrival=arrival, kind=kind)


def add_refusals(db: Connection, rows: Iterable[tuple[int, int, str, str, str]]) -> None:
    """Each row: arrival, line, field, reason, detail."""
    bulk.insert(db, refusals, refusals.c.keys(), rows)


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

    def counted(table: sa.Table, *where: Any) -> dict[int, int]:
        query = sa.select(table.c.arrival, sa.func.count()).where(*where).group_by(table.c.arrival)
        return {arrival: count for arrival, count in db.execute(query)}  # noqa: C416

    accepted, refused = counted(requests, requests.c.reason == success), counted(refusals)
    for entry in db.execute(journal.select().where(journal.c.area == area)):
        if (entry.accepted, entry.refused) != (accepted.get(entry.arrival, 0), refused.get(entry.arrival, 0)):
            yield entry.arrival
