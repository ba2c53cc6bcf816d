"""What bears on a field order, besides the orders themselves and the site's timeline."""

from collections.abc import Collection, Iterable
from datetime import date
from operator import attrgetter
from typing import NamedTuple

import sqlalchemy as sa

from gateway.store import bulk, reads, rows
from gateway.store.database import Connection
from gateway.store.de_enrolments import DISCONTINUED, DONE, PENDING
from gateway.store.tables.site_life import (
    de_enrolments,
    discontinuances,
    order_notices,
    temporary_choices,
    undone_enrolments,
)

UNDONE = "undone"


class Departure(NamedTuple):
    """A de-enrolment that holds, with its reason as the `way`; or an enrolment that was undone."""

    site_id: str
    retailer_id: str
    day: date
    way: str
    undone_at: int | None


class Notice(NamedTuple):
    """That a retailer has been told one thing about an order."""

    order_id: int
    retailer_id: str
    matter: str


class _Choice(NamedTuple):
    site_id: str
    at: int


def departures(db: Connection, site_ids: Collection[str]) -> dict[str, list[Departure]]:
    if not site_ids:
        return {}
    fall, undone = de_enrolments.c, undone_enrolments.c
    falls = rows.select(Departure, de_enrolments, day=fall.effective, way=fall.reason, undone_at=sa.null())
    falls = falls.where(bulk.among(db, fall.site_id, site_ids), fall.state.in_([PENDING, DONE]))
    forced = sa.exists().where(
        discontinuances.c.retailer_id == undone.retailer_id, discontinuances.c.effective <= undone.start
    )
    way = sa.case((forced, DISCONTINUED), else_=UNDONE)
    errors = rows.select(Departure, undone_enrolments, day=undone.start, way=way, undone_at=undone.at)
    # An amendment leaves a row too, with no request.
    errors = errors.where(bulk.among(db, undone.site_id, site_ids), undone.request_id != "")
    found = [*rows.every(db, Departure, falls), *rows.every(db, Departure, errors)]
    return rows.grouped(found, attrgetter("site_id"))


def last_actual_reads(db: Connection, site_ids: Collection[str]) -> dict[str, int]:
    """When each site's meter was last read."""
    if not site_ids:
        return {}
    actual = (
        reads.of_sites(db, site_ids, lambda table: ~table.c.estimated & reads.is_live(table)).subquery().c
    )
    query = sa.select(actual.site_id, sa.func.max(actual.end_at).label("at")).group_by(actual.site_id)
    return {row.site_id: row.at for row in db.execute(query)}


def note_told(db: Connection, notices: Iterable[Notice]) -> list[Notice]:
    """Returns those that are news."""
    wanted = dict.fromkeys(notices)
    if not wanted:
        return []
    numbers = {notice.order_id for notice in wanted}
    query = rows.select(Notice, order_notices).where(bulk.among(db, order_notices.c.order_id, numbers))
    known = set(rows.every(db, Notice, query))
    news = [notice for notice in wanted if notice not in known]
    bulk.insert(db, order_notices, Notice._fields, news)
    return news


def keep_temporary(db: Connection, site_id: str, at: int) -> None:
    bulk.put(db, temporary_choices, [_Choice(site_id, at)])


def end_temporary(db: Connection, site_id: str) -> bool:
    """False if the customer had made no such choice."""
    return db.execute(temporary_choices.delete().where(temporary_choices.c.site_id == site_id)).rowcount > 0


def kept_temporary(db: Connection, site_ids: Collection[str]) -> set[str]:
    column = temporary_choices.c.site_id
    return set(db.scalars(sa.select(column).where(bulk.among(db, column, site_ids))))
