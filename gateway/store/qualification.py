"""What is on file for each item of a retailer's checklist."""

from datetime import date
from typing import NamedTuple

from gateway.store import retailers, rows
from gateway.store.database import Connection
from gateway.store.tables.compliance import qualification_items as items

USAGE_WARRANTY = "usage-warranty"


class Filed(NamedTuple):
    retailer_id: str
    item: str
    dated: date
    expires: date | None
    evidence: str
    withdrawn: bool


def add(db: Connection, entry: Filed) -> None:
    db.execute(items.insert().values(entry._asdict()))


def on_file(db: Connection, retailer_id: str, day: date) -> dict[str, Filed]:
    """For each item, the last entry made that is dated by `day`."""
    query = rows.select(Filed, items).where(items.c.retailer_id == retailer_id, items.c.dated <= day)
    return {row.item: row for row in rows.every(db, Filed, query.order_by(items.c.id))}


def holds(entry: Filed, day: date) -> bool:
    return not entry.withdrawn and (entry.expires is None or day <= entry.expires)


def in_force(db: Connection, retailer_id: str, item: str, day: date) -> bool:
    """A retailer that was brought over has every item until an entry says otherwise."""
    if entry := on_file(db, retailer_id, day).get(item):
        return holds(entry, day)
    retailer = retailers.get(db, retailer_id)
    return bool(retailer and retailer.qualified)
