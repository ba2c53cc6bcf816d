"""The site catalogue, with each site's retailers and states through time."""

from collections.abc import Collection, Iterable, Sequence
from datetime import date
from typing import Any

import sqlalchemy as sa

from gateway.store import bulk
from gateway.store.database import Connection, Row
from gateway.store.tables.market import service, site_states, sites

# The first day of a history that was imported without one.
ALWAYS = date(1900, 1, 1)


def add(db: Connection, rows: Iterable[tuple[Any, ...]]) -> None:
    """Each row: ID, residential, address, profile class, loss class, day added."""
    bulk.insert(db, sites, ("id", "residential", "address", "profile_class", "loss_class", "added_on"), rows)


def update(db: Connection, site_id: str, **values: object) -> None:
    db.execute(sites.update().where(sites.c.id == site_id).values(**values))


def get_many(db: Connection, site_ids: Collection[str]) -> dict[str, Row]:
    return {
        row[0]: row for row in db.execute(sites.select().where(bulk.among(db, sites.c.id, site_ids))).all()
    }


def count(db: Connection) -> int:
    return db.scalar(sa.select(sa.func.count()).select_from(sites)) or 0


def add_service(db: Connection, rows: Iterable[tuple[Any, ...]]) -> None:
    """Each row: site, first day, retailer, account number, business function, request ID."""
    columns = ("site_id", "start", "retailer_id", "account_number", "business_function", "request_id")
    bulk.insert(db, service, columns, rows)


def service_of(db: Connection, site_ids: Collection[str]) -> dict[str, list[Row]]:
    """Each site's retailers, earliest first. A site that is not in the catalogue is absent."""
    return _histories(db, service, site_ids)


def add_states(db: Connection, rows: Iterable[tuple[Any, ...]]) -> None:
    """Each row: site, first day, rate, energized, facts."""
    bulk.insert(db, site_states, ("site_id", "start", "rate", "energized", "facts"), rows)


def put_state(db: Connection, site_id: str, start: date, rate: str, energized: bool, facts: str) -> None:
    values = {"rate": rate, "energized": energized, "facts": facts}
    statement = bulk.upsert(db, site_states).values(site_id=site_id, start=start, **values)
    db.execute(statement.on_conflict_do_update(index_elements=["site_id", "start"], set_=values))


def states_of(db: Connection, site_ids: Collection[str]) -> dict[str, list[Row]]:
    return _histories(db, site_states, site_ids)


def in_force(history: Sequence[Row], day: date) -> Row:
    """The row of a history that covers `day`, or None before it begins."""
    for row in reversed(history):
        if row[1] <= day:
            return row
    return None


def served_counts(db: Connection, day: date) -> dict[str, int]:
    later = service.alias()
    replaced = sa.exists().where(
        later.c.site_id == service.c.site_id, later.c.start > service.c.start, later.c.start <= day
    )
    query = sa.select(service.c.retailer_id, sa.func.count()).where(service.c.start <= day, ~replaced)
    return {retailer_id: n for retailer_id, n in db.execute(query.group_by(service.c.retailer_id))}  # noqa: C416


def without_history(db: Connection) -> list[str]:
    lacking = sa.or_(*(~sa.exists().where(t.c.site_id == sites.c.id) for t in (service, site_states)))
    return list(db.scalars(sa.select(sites.c.id).where(lacking)))


def _histories(db: Connection, table: sa.Table, site_ids: Collection[str]) -> dict[str, list[Row]]:
    query = table.select().where(bulk.among(db, table.c.site_id, site_ids))
    return bulk.grouped(db, query.order_by(table.c.site_id, table.c.start))
