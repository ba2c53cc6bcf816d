"""Customer information. Each update is a new row, so the history stays."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

import sqlalchemy as sa

from gateway.store import bulk
from gateway.store.database import Connection
from gateway.store.tables.site_life import CUSTOMER_FIELDS, customer_details
from transactions.requests import CustomerUpdate

_c = customer_details.c


class Entry(NamedTuple):
    retailer_id: str
    received_at: int
    details: dict[str, str]


def add(db: Connection, retailer_id: str, at: int, updates: Iterable[CustomerUpdate]) -> None:
    rows = (
        (update.site_id, update.transaction_id, *(getattr(update, name) or "" for name in CUSTOMER_FIELDS))
        for update in updates
    )
    columns = ("site_id", "request_id", *CUSTOMER_FIELDS)
    bulk.insert(db, customer_details, columns, rows, retailer_id=retailer_id, received_at=at)


def of_site(db: Connection, site_id: str) -> list[Entry]:
    """The latest first."""
    query = customer_details.select().where(_c.site_id == site_id).order_by(_c.id.desc())
    return [
        Entry(row["retailer_id"], row["received_at"], {name: row[name] for name in CUSTOMER_FIELDS})
        for row in db.execute(query).mappings()
    ]


def updated_since(db: Connection, site_ids: Collection[str], retailer_id: str, since: int) -> set[str]:
    tests = bulk.among(db, _c.site_id, site_ids), _c.retailer_id == retailer_id, _c.received_at >= since
    return set(db.scalars(sa.select(_c.site_id).where(*tests)))


def critical(db: Connection, site_ids: Collection[str]) -> set[str]:
    """Sites whose last word on the matter was that someone depends on the supply."""
    query = sa.select(_c.site_id, _c.critical_supply).where(
        bulk.among(db, _c.site_id, site_ids), _c.critical_supply != ""
    )
    latest = {row.site_id: row.critical_supply for row in db.execute(query.order_by(_c.id))}
    return {site_id for site_id, answer in latest.items() if answer == "yes"}
