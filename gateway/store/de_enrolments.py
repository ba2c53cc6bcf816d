"""The ways a site leaves a retailer other than by a switch."""

from collections.abc import Collection, Iterable
from datetime import date
from typing import NamedTuple

import sqlalchemy as sa

from gateway.store import bulk, rows
from gateway.store.database import Connection
from gateway.store.tables.market import service
from gateway.store.tables.site_life import de_enrolments, discontinuances, undone_enrolments

PENDING, DONE, REVOKED, OVERTAKEN = "pending", "done", "revoked", "overtaken"
AMENDED = "amended"
DISCONTINUED = "discontinued"


class Fall(NamedTuple):
    """A site's fall to default supply, as it is asked for."""

    site_id: str
    retailer_id: str
    effective: date
    reason: str
    request_id: str
    asked_at: int


class DeEnrolment(NamedTuple):
    """A fall, and what became of it. `overtaken_on` is the first day of the service that displaced it."""

    id: int
    site_id: str
    retailer_id: str
    effective: date
    reason: str
    asked_at: int
    state: str
    overtaken_on: date | None


class Undone(NamedTuple):
    """With no request ID, it stands for days that an amendment took from the retailer."""

    site_id: str
    start: date
    retailer_id: str
    request_id: str
    restored_to: str
    at: int
    reason: str


class Discontinuance(NamedTuple):
    retailer_id: str
    noticed_at: int
    effective: date
    reason: str


_c = de_enrolments.c
_falls = rows.select(DeEnrolment, de_enrolments)
_undone = rows.select(Undone, undone_enrolments).order_by(undone_enrolments.c.id)
_notices = rows.select(Discontinuance, discontinuances).order_by(discontinuances.c.retailer_id)


def add(db: Connection, falls: Iterable[Fall]) -> None:
    bulk.insert(db, de_enrolments, Fall._fields, falls, state=PENDING)


def pending_of(db: Connection, site_ids: Collection[str]) -> dict[str, DeEnrolment]:
    """A site's earliest, should it have more than one."""
    query = _falls.where(bulk.among(db, _c.site_id, site_ids)).order_by(_c.effective.desc())
    return {fall.site_id: fall for fall in rows.every(db, DeEnrolment, query) if fall.state == PENDING}


def of_site(db: Connection, site_id: str) -> list[DeEnrolment]:
    return rows.every(db, DeEnrolment, _falls.where(_c.site_id == site_id).order_by(_c.id))


def due(db: Connection, day: date, limit: int) -> list[DeEnrolment]:
    query = _falls.where(_c.state == PENDING, _c.effective <= day)
    return rows.every(db, DeEnrolment, query.order_by(_c.effective).limit(limit))


def by_discontinuance(db: Connection, retailer_id: str) -> list[DeEnrolment]:
    """Those that are pending, or that would come back if an enrolment were undone."""
    tests = _c.retailer_id == retailer_id, _c.reason == DISCONTINUED, _c.state.in_([PENDING, OVERTAKEN])
    return rows.every(db, DeEnrolment, _falls.where(*tests))


def overtaken_on(db: Connection, retailer_id: str, day: date) -> list[DeEnrolment]:
    tests = _c.retailer_id == retailer_id, _c.state == OVERTAKEN, _c.overtaken_on == day
    return rows.every(db, DeEnrolment, _falls.where(*tests))


def set_state(
    db: Connection, falls: Collection[DeEnrolment], state: str, overtaken_on: date | None = None
) -> None:
    if falls:
        update = de_enrolments.update().where(bulk.among(db, _c.id, [fall.id for fall in falls]))
        db.execute(update.values(state=state, overtaken_on=overtaken_on))


def without_default_supply(db: Connection, default_supplier: str) -> list[str]:
    supplied = sa.exists().where(
        service.c.site_id == _c.site_id,
        service.c.start == _c.effective,
        service.c.retailer_id == default_supplier,
    )
    return list(db.scalars(sa.select(_c.site_id).where(_c.state.in_([PENDING, DONE]), ~supplied)))


def add_undone(db: Connection, undone: Undone) -> None:
    db.execute(undone_enrolments.insert().values(undone._asdict()))


def undone_of(db: Connection, site_id: str) -> list[Undone]:
    return rows.every(db, Undone, _undone.where(undone_enrolments.c.site_id == site_id))


def undone_between(db: Connection, first_at: int, end_at: int) -> list[Undone]:
    at = undone_enrolments.c.at
    return rows.every(db, Undone, _undone.where(at >= first_at, at < end_at))


def discontinuance(db: Connection, retailer_id: str) -> Discontinuance | None:
    return rows.first(db, Discontinuance, _notices.where(discontinuances.c.retailer_id == retailer_id))


def every_discontinuance(db: Connection) -> list[Discontinuance]:
    return rows.every(db, Discontinuance, _notices)


def add_discontinuance(db: Connection, notice: Discontinuance) -> None:
    db.execute(discontinuances.insert().values(notice._asdict()))


def remove_discontinuance(db: Connection, retailer_id: str) -> None:
    db.execute(discontinuances.delete().where(discontinuances.c.retailer_id == retailer_id))
