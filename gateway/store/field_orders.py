"""Field orders, and the forecasts that some wait for."""

from collections.abc import Collection, Iterable
from datetime import date
from decimal import Decimal
from operator import attrgetter
from typing import NamedTuple

import sqlalchemy as sa

from gateway.store import bulk, rows
from gateway.store.database import Connection
from gateway.store.tables.site_life import field_orders, forecasts

ENERGIZE, DISCONNECT, READ, LIMITER = "energize", "disconnect", "read", "limiter"
# A routine visit is recorded afterwards, so it is never open.
VISIT = "visit"
OPEN, DONE, FAILED, WITHDRAWN = "open", "done", "failed", "withdrawn"
ON, OFF, LIMITED = "on", "off", "limited"
EVERYWHERE = ""

# Each low, by the day on which its night begins and by site.
Forecasts = dict[tuple[date, str], Decimal]


class Order(NamedTuple):
    """One of the distributor's own has no retailer and no request."""

    id: int
    site_id: str
    work: str
    reason: str
    retailer_id: str
    request_id: str
    business_function: str
    priority: str
    not_before: date
    contact: str
    phone: str
    message: str
    received_at: int
    state: str = OPEN
    closed_at: int | None = None
    status: str = ""
    note: str = ""
    effect: str = ""
    worked_at: int | None = None
    exception: str = ""
    unpriced_fee: str | None = None
    payer: str = ""
    reached_at: int | None = None
    notice_ends_at: int | None = None
    permitted_at: int | None = None

    @property
    def reference(self) -> str:
        """What stands for the request ID, to a retailer that did not ask."""
        return f"ORDER{self.id}"

    def as_told_to(self, retailer_id: str) -> "Order":
        return self._replace(retailer_id=retailer_id, request_id=self.reference, business_function="")

    @property
    def ended_at(self) -> int:
        """When the work was done, or else when the order was closed."""
        at = self.worked_at or self.closed_at
        assert at is not None, "the order is open"
        return at


_c = field_orders.c
_orders = rows.select(Order, field_orders)


def add(db: Connection, orders: Iterable[Order]) -> None:
    bulk.insert(db, field_orders, Order._fields, orders)


def get(db: Connection, number: int) -> Order | None:
    return rows.first(db, Order, _orders.where(_c.id == number)) if _may_exist(number) else None


def sites_of(db: Connection, numbers: Collection[int]) -> dict[int, str]:
    """A number that no order has is absent."""
    named = bulk.among(db, _c.id, list(filter(_may_exist, numbers)))
    return dict(db.execute(sa.select(_c.id, _c.site_id).where(named)).all())


def _may_exist(number: int) -> bool:
    return 0 < number < 1 << 62


def replace(db: Connection, order: Order) -> None:
    db.execute(field_orders.update().where(_c.id == order.id).values(order._asdict()))


def set_work(db: Connection, number: int, effect: str, at: int, exception: str) -> None:
    values = {"effect": effect, "worked_at": at, "exception": exception}
    db.execute(field_orders.update().where(_c.id == number).values(values))


def set_unpriced_fee(db: Connection, number: int, fee: str | None, payer: str) -> None:
    db.execute(field_orders.update().where(_c.id == number).values(unpriced_fee=fee, payer=payer))


def close(db: Connection, numbers: Collection[int], state: str, at: int, status: str, note: str) -> None:
    values = {"state": state, "closed_at": at, "status": status, "note": note}
    db.execute(field_orders.update().where(bulk.among(db, _c.id, numbers)).values(values))


def of_sites(db: Connection, site_ids: Collection[str]) -> dict[str, list[Order]]:
    """The earliest first. A site with no orders is absent."""
    query = _orders.where(bulk.among(db, _c.site_id, site_ids)).order_by(_c.id)
    return rows.grouped(rows.every(db, Order, query), attrgetter("site_id"))


def listed(
    db: Connection,
    *,
    closed: bool = False,
    retailer_id: str = "",
    site_id: str = "",
    limit: int | None = None,
) -> list[Order]:
    """Open orders, the earliest first; with `closed`, all orders, the latest first."""
    query = _orders.where(sa.true() if closed else _c.state == OPEN)
    for column, wanted in ((_c.retailer_id, retailer_id), (_c.site_id, site_id)):
        query = query.where(column == wanted) if wanted else query
    return rows.every(db, Order, query.order_by(_c.id.desc() if closed else _c.id).limit(limit))


def sites_to_review(db: Connection, site_ids: Collection[str] | None) -> set[str]:
    """Those with an open order, or that ever had a limiter or a disconnect for safety. None is all sites."""
    hazard = sa.and_(_c.effect == OFF, sa.or_(_c.reason == "safety", _c.exception == "safety"))
    query = sa.select(_c.site_id).where(sa.or_(_c.state == OPEN, _c.effect == LIMITED, hazard))
    return set(db.scalars(query if site_ids is None else query.where(bulk.among(db, _c.site_id, site_ids))))


def sites_failed_for(db: Connection, status: str) -> set[str]:
    return set(db.scalars(sa.select(_c.site_id).where(_c.state == FAILED, _c.status == status)))


def withdrawn_since(db: Connection, at: int) -> list[Order]:
    tests = _c.state == WITHDRAWN, _c.work == DISCONNECT, _c.closed_at >= at, _c.effect == ""
    return rows.every(db, Order, _orders.where(*tests).order_by(_c.id))


def unpriced(db: Connection) -> list[Order]:
    return rows.every(db, Order, _orders.where(_c.unpriced_fee.is_not(None)).order_by(_c.id))


def still_off(db: Connection, before_at: int) -> list[Order]:
    """The last work at each site that it left temporarily disconnected, where that was before an instant."""
    later = field_orders.alias()
    after = sa.tuple_(later.c.worked_at, later.c.id) > sa.tuple_(_c.worked_at, _c.id)
    changed = sa.exists().where(later.c.site_id == _c.site_id, later.c.effect != "", after)
    tests = _c.effect == OFF, _c.reason != "permanent", _c.worked_at < before_at, ~changed
    return rows.every(db, Order, _orders.where(*tests).order_by(_c.worked_at))


def put_forecasts(db: Connection, lows: Forecasts) -> None:
    if lows:
        insert = bulk.upsert(db, forecasts)
        upsert = insert.on_conflict_do_update(
            index_elements=["day", "site_id"], set_={"low": insert.excluded.low}
        )
        db.execute(
            upsert,
            [{"day": day, "site_id": site, "low": format(low, "f")} for (day, site), low in lows.items()],
        )


def forecasts_of(db: Connection, days: Collection[date]) -> Forecasts:
    found = db.execute(forecasts.select().where(forecasts.c.day.in_(days)))
    return {(row.day, row.site_id): Decimal(row.low) for row in found}
