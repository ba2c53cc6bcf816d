"""Retailers."""

from typing import NamedTuple

from gateway.errors import Refused
from gateway.store import rows
from gateway.store.database import Connection
from gateway.store.tables.market import retailers
from transactions.errors import shown


class Retailer(NamedTuple):
    id: str
    name: str
    qualified: bool
    in_default: bool
    added_at: int


_retailers = rows.select(Retailer, retailers)


def add(db: Connection, retailer_id: str, name: str, qualified: bool, at: int) -> None:
    db.execute(retailers.insert().values(Retailer(retailer_id, name, qualified, False, at)._asdict()))


def get(db: Connection, retailer_id: str) -> Retailer | None:
    # PostgreSQL would fail on text that holds a NUL.
    return (
        rows.first(db, Retailer, _retailers.where(retailers.c.id == retailer_id))
        if retailer_id.isalnum()
        else None
    )


def known(db: Connection, retailer_id: str) -> Retailer:
    """The retailer that someone named, or a refusal."""
    if retailer := get(db, retailer_id):
        return retailer
    raise Refused(f"there is no retailer {shown(retailer_id)}")


def every(db: Connection) -> list[Retailer]:
    return rows.every(db, Retailer, _retailers.order_by(retailers.c.id))


def update(db: Connection, retailer_id: str, **values: object) -> None:
    db.execute(retailers.update().where(retailers.c.id == retailer_id).values(**values))
