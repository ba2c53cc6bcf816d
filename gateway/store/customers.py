"""Customer information. Each update is a new row, so the history stays."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any

import sqlalchemy as sa

from gateway.store import bulk
from gateway.store.database import Connection, Row
from gateway.store.tables.site_life import CUSTOMER_FIELDS, customer_details

FIELDS = CUSTOMER_FIELDS

_c = customer_details.c


def add(db: Connection, rows: Iterable[tuple[Any, ...]]) -> None:
    """Each row: site, retailer, request ID, when received, then `FIELDS`."""
    bulk.insert(db, customer_details, ("site_id", "retailer_id", "request_id", "received_at", *FIELDS), rows)


def of_site(db: Connection, site_id: str) -> Sequence[Row]:
    """The latest first."""
    return db.execute(customer_details.select().where(_c.site_id == site_id).order_by(_c.id.desc())).all()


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
