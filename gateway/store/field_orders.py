"""Field orders, and the forecasts that some wait for."""

from collections.abc import Collection, Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

import sqlalchemy as sa

from gateway.store import bulk
from gateway.store.database import Connection, Row
from gateway.store.tables.site_life import field_orders, forecasts

ENERGIZE, DISCONNECT, READ, LIMITER = "energize", "disconnect", "read", "limiter"
OPEN, DONE, FAILED, WITHDRAWN = "open", "done", "failed", "withdrawn"
ON, OFF, LIMITED = "on", "off", "limited"
EVERYWHERE = ""

_c = field_orders.c


def add(db: Connection, rows: Iterable[Sequence[Any]]) -> None:
    """Each row has every column, in the table's order."""
    bulk.insert(db, field_orders, _c.keys(), rows)


def get(db: Connection, number: int) -> Row:
    return db.execute(field_orders.select().where(_c.id == number)).first() if 0 < number < 1 << 62 else None


def update(db: Connection, number: int, **values: object) -> None:
    db.execute(field_orders.update().where(_c.id == number).values(**values))


def close(db: Connection, numbers: Collection[int], state: str, at: int, status: str, note: str) -> None:
    values = {"state": state, "closed_at": at, "status": status, "note": note}
    db.execute(field_orders.update().where(bulk.among(db, _c.id, numbers)).values(values))


def of_sites(db: Connection, site_ids: Collection[str]) -> dict[str, list[Row]]:
    """The earliest first. A site with no orders is absent."""
    found: dict[str, list[Row]] = {}
    for row in db.execute(field_orders.select().where(bulk.among(db, _c.site_id, site_ids)).order_by(_c.id)):
        found.setdefault(row.site_id, []).append(row)
    return found


def listed(
    db: Connection,
    *,
    closed: bool = False,
    retailer_id: str = "",
    site_id: str = "",
    limit: int | None = None,
) -> Sequence[Row]:
    """Open orders, the earliest first; with `closed`, all orders, the latest first."""
    query = field_orders.select().where(sa.true() if closed else _c.state == OPEN)
    for column, wanted in ((_c.retailer_id, retailer_id), (_c.site_id, site_id)):
        query = query.where(column == wanted) if wanted else query
    return db.execute(query.order_by(_c.id.desc() if closed else _c.id).limit(limit)).all()


def withdrawn_since(db: Connection, at: int) -> Sequence[Row]:
    tests = _c.state == WITHDRAWN, _c.work == DISCONNECT, _c.closed_at >= at, _c.effect == ""
    return db.execute(field_orders.select().where(*tests).order_by(_c.id)).all()


def unpriced(db: Connection) -> Sequence[Row]:
    return db.execute(field_orders.select().where(_c.unpriced_fee.is_not(None)).order_by(_c.id)).all()


def still_off(db: Connection, before_at: int) -> Sequence[Row]:
    """The last work at each site that it left temporarily disconnected, where that was before an instant."""
    later = field_orders.alias()
    changed = sa.exists().where(later.c.site_id == _c.site_id, later.c.effect != "", _after(later))
    tests = _c.effect == OFF, _c.reason != "permanent", _c.worked_at < before_at, ~changed
    return db.execute(field_orders.select().where(*tests).order_by(_c.worked_at)).all()


def _after(later: Any) -> Any:
    return sa.tuple_(later.c.worked_at, later.c.id) > sa.tuple_(_c.worked_at, _c.id)


def put_forecasts(db: Connection, rows: Collection[tuple[date, str, Decimal]]) -> None:
    """Each row: the day on which the night begins, site, low."""
    if rows:
        insert = bulk.upsert(db, forecasts)
        upsert = insert.on_conflict_do_update(
            index_elements=["day", "site_id"], set_={"low": insert.excluded.low}
        )
        db.execute(
            upsert, [{"day": day, "site_id": site, "low": format(low, "f")} for day, site, low in rows]
        )


def forecasts_of(db: Connection, days: Collection[date]) -> dict[tuple[date, str], Decimal]:
    rows = db.execute(forecasts.select().where(forecasts.c.day.in_(days)))
    return {(row.day, row.site_id): Decimal(row.low) for row in rows}
