"""How each retailer wants its files."""

from typing import NamedTuple

import sqlalchemy as sa

from gateway.store import bulk
from gateway.store.database import Connection
from gateway.store.tables.market import formats


class Formats(NamedTuple):
    xml: bool = False
    green_button: bool = False


def of(db: Connection, retailer_id: str) -> Formats:
    query = sa.select(*formats.c[Formats._fields]).where(formats.c.retailer_id == retailer_id)
    return Formats(*(db.execute(query).first() or ()))


def put(db: Connection, retailer_id: str, chosen: Formats) -> None:
    statement = bulk.upsert(db, formats).values(retailer_id=retailer_id, **chosen._asdict())
    db.execute(statement.on_conflict_do_update(index_elements=["retailer_id"], set_=chosen._asdict()))
