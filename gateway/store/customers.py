"""Customer information. Each update is a new row, so the history stays."""

from collections.abc import Collection, Iterable
from operator import attrgetter
from typing import NamedTuple

import sqlalchemy as sa

from gateway.store import bulk
from gateway.store import rows as typed
from gateway.store.database import Connection
from gateway.store.tables.site_life import CUSTOMER_FIELDS, customer_details
from transactions.requests import CustomerUpdate

_c = customer_details.c


class Entry(NamedTuple):
    retailer_id: str
    received_at: int
    details: dict[str, str]


class Declaration(NamedTuple):
    """A retailer's word on whether someone's health depends on the supply."""

    site_id: str
    retailer_id: str
    received_at: int
    critical_supply: str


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


def declarations(db: Connection, site_ids: Collection[str]) -> dict[str, list[Declaration]]:
    """The earliest first."""
    query = typed.select(Declaration, customer_details).where(
        bulk.among(db, _c.site_id, site_ids), _c.critical_supply != ""
    )
    return typed.grouped(typed.every(db, Declaration, query.order_by(_c.id)), attrgetter("site_id"))
