"""The ways a site leaves a retailer other than by a switch."""

from collections.abc import Collection, Iterable, Sequence
from datetime import date
from typing import Any

import sqlalchemy as sa

from gateway.store import bulk
from gateway.store.database import Connection, Row
from gateway.store.tables.market import service
from gateway.store.tables.site_life import de_enrolments, discontinuances, undone_enrolments

PENDING, DONE, REVOKED, OVERTAKEN = "pending", "done", "revoked", "overtaken"
DISCONTINUED = "discontinued"

_c = de_enrolments.c


def add(db: Connection, rows: Iterable[tuple[Any, ...]]) -> None:
    """Each row: site, retailer, effective date, reason, request ID, when asked."""
    columns = ("site_id", "retailer_id", "effective", "reason", "request_id", "asked_at", "state")
    bulk.insert(db, de_enrolments, columns, [(*row, PENDING) for row in rows])


def pending_of(db: Connection, site_ids: Collection[str]) -> dict[str, Row]:
    """A site's earliest, should it have more than one."""
    query = de_enrolments.select().where(bulk.among(db, _c.site_id, site_ids)).order_by(_c.effective.desc())
    return {row.site_id: row for row in db.execute(query) if row.state == PENDING}


def of_site(db: Connection, site_id: str) -> Sequence[Row]:
    return db.execute(de_enrolments.select().where(_c.site_id == site_id).order_by(_c.id)).all()


def due(db: Connection, day: date, limit: int) -> Sequence[Row]:
    query = de_enrolments.select().where(_c.state == PENDING, _c.effective <= day)
    return db.execute(query.order_by(_c.effective).limit(limit)).all()


def by_discontinuance(db: Connection, retailer_id: str) -> Sequence[Row]:
    """Those that are pending, or that would come back if an enrolment were undone."""
    tests = _c.retailer_id == retailer_id, _c.reason == DISCONTINUED, _c.state.in_([PENDING, OVERTAKEN])
    return db.execute(de_enrolments.select().where(*tests)).all()


def overtaken_on(db: Connection, retailer_id: str, day: date) -> Sequence[Row]:
    tests = _c.retailer_id == retailer_id, _c.state == OVERTAKEN, _c.overtaken_on == day
    return db.execute(de_enrolments.select().where(*tests)).all()


def set_state(db: Connection, ids: Collection[int], state: str, overtaken_on: date | None = None) -> None:
    if ids:
        update = de_enrolments.update().where(bulk.among(db, _c.id, ids))
        db.execute(update.values(state=state, overtaken_on=overtaken_on))


def without_default_supply(db: Connection, default_supplier: str) -> list[str]:
    supplied = sa.exists().where(
        service.c.site_id == _c.site_id,
        service.c.start == _c.effective,
        service.c.retailer_id == default_supplier,
    )
    return list(db.scalars(sa.select(_c.site_id).where(_c.state.in_([PENDING, DONE]), ~supplied)))


def add_undone(db: Connection, **values: object) -> None:
    db.execute(undone_enrolments.insert().values(**values))


def undone_of(db: Connection, site_id: str) -> Sequence[Row]:
    query = undone_enrolments.select().where(undone_enrolments.c.site_id == site_id)
    return db.execute(query.order_by(undone_enrolments.c.id)).all()


def undone_between(db: Connection, first_at: int, end_at: int) -> Sequence[Row]:
    at = undone_enrolments.c.at
    query = undone_enrolments.select().where(at >= first_at, at < end_at)
    return db.execute(query.order_by(undone_enrolments.c.id)).all()


def discontinuance(db: Connection, retailer_id: str) -> Row:
    return db.execute(discontinuances.select().where(discontinuances.c.retailer_id == retailer_id)).first()


def every_discontinuance(db: Connection) -> Sequence[Row]:
    return db.execute(discontinuances.select().order_by(discontinuances.c.retailer_id)).all()


def add_discontinuance(db: Connection, retailer_id: str, at: int, effective: date, reason: str) -> None:
    db.execute(discontinuances.insert().values((retailer_id, at, effective, reason)))


def remove_discontinuance(db: Connection, retailer_id: str) -> None:
    db.execute(discontinuances.delete().where(discontinuances.c.retailer_id == retailer_id))
