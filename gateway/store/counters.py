"""Named numbers. A counter's row stays locked until commit, so numbers are gapless and in commit order."""

import sqlalchemy as sa

from gateway.store.bulk import upsert
from gateway.store.database import Connection
from gateway.store.tables.exchange import counters

# Nearly every unit of work runs these, so they are built once.
_TAKE = sa.text(
    "INSERT INTO counters (name, value) VALUES (:name, :count) "
    "ON CONFLICT (name) DO UPDATE SET value = counters.value + excluded.value RETURNING value"
)
_GET = sa.select(counters.c.value).where(counters.c.name == sa.bindparam("name"))


def take(db: Connection, name: str, count: int = 1) -> range:
    last: int = db.execute(_TAKE, {"name": name, "count": count}).scalar_one()
    return range(last - count + 1, last + 1)


def get(db: Connection, name: str) -> int:
    return db.scalar(_GET, {"name": name}) or 0


def put(db: Connection, name: str, value: int) -> None:
    statement = upsert(db, counters).values(name=name, value=value)
    db.execute(statement.on_conflict_do_update(index_elements=["name"], set_={"value": value}))
