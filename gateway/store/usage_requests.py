"""The log of usage histories given out."""

from datetime import date
from typing import NamedTuple

import sqlalchemy as sa

from gateway.store import rows
from gateway.store.database import Connection
from gateway.store.tables.meter import usage_requests

FREE, CHARGED, UNPRICED, WAIVED = "free", "charged", "unpriced", "waived"

_c = usage_requests.c


class UsageRequest(NamedTuple):
    """`end` is excluded, and `reads` is how many were sent. `id` is set once the request is stored."""

    id: int
    at: int
    day: date
    retailer_id: str
    request_id: str
    site_id: str
    consent: str
    start: date
    end: date
    reads: int
    fee: str


def add(db: Connection, request: UsageRequest) -> int:
    values = {name: value for name, value in request._asdict().items() if name != "id"}
    return int(db.execute(usage_requests.insert().values(**values).returning(_c.id)).scalar_one())


def had_free(db: Connection, site_id: str, retailer_id: str | None, since: date) -> bool:
    tests = [_c.site_id == site_id, _c.fee == FREE, _c.reads > 0, _c.day >= since]
    if retailer_id:
        tests.append(_c.retailer_id == retailer_id)
    return bool(db.scalar(sa.select(sa.exists().where(*tests))))


def set_fee(db: Connection, number: int, fee: str) -> None:
    db.execute(usage_requests.update().where(_c.id == number).values(fee=fee))


def listed(db: Connection, **equal: object) -> list[UsageRequest]:
    query = rows.select(UsageRequest, usage_requests).filter_by(**equal)
    return rows.every(db, UsageRequest, query.order_by(_c.id))


def latest(db: Connection, limit: int, before: int | None, **equal: object) -> list[UsageRequest]:
    query = rows.select(UsageRequest, usage_requests).filter_by(**equal)
    if before is not None:
        query = query.where(_c.id < before)
    return rows.every(db, UsageRequest, query.order_by(_c.id.desc()).limit(limit))
