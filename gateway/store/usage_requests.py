"""The log of usage histories given out."""

from collections.abc import Sequence
from datetime import date

import sqlalchemy as sa

from gateway.store.database import Connection, Row
from gateway.store.tables.meter import usage_requests

FREE, CHARGED, UNPRICED, WAIVED = "free", "charged", "unpriced", "waived"

_c = usage_requests.c


def add(db: Connection, **values: object) -> int:
    return int(db.execute(usage_requests.insert().values(**values).returning(_c.id)).scalar_one())


def had_free(db: Connection, site_id: str, retailer_id: str | None, since: date) -> bool:
    tests = [_c.site_id == site_id, _c.fee == FREE, _c.reads > 0, _c.day >= since]
    if retailer_id:
        tests.append(_c.retailer_id == retailer_id)
    return bool(db.scalar(sa.select(sa.exists().where(*tests))))


def set_fee(db: Connection, number: int, fee: str) -> None:
    db.execute(usage_requests.update().where(_c.id == number).values(fee=fee))


def listed(db: Connection, **equal: object) -> Sequence[Row]:
    return db.execute(usage_requests.select().filter_by(**equal).order_by(_c.id)).all()
