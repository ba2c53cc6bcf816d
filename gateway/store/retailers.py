"""Retailers."""

from collections.abc import Sequence

from gateway.store.database import Connection, Row
from gateway.store.tables.market import retailers


def add(db: Connection, retailer_id: str, name: str, qualified: bool, at: int) -> None:
    db.execute(
        retailers.insert().values(
            id=retailer_id, name=name, qualified=qualified, in_default=False, added_at=at
        )
    )


def get(db: Connection, retailer_id: str) -> Row:
    return db.execute(retailers.select().where(retailers.c.id == retailer_id)).first()


def every(db: Connection) -> Sequence[Row]:
    return db.execute(retailers.select().order_by(retailers.c.id)).all()


def update(db: Connection, retailer_id: str, **values: object) -> None:
    db.execute(retailers.update().where(retailers.c.id == retailer_id).values(**values))
