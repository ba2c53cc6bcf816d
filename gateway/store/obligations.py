"""Tracked deadlines."""

from collections.abc import Collection, Sequence
from typing import Any

import sqlalchemy as sa

from gateway.store import bulk
from gateway.store.database import Connection, Row
from gateway.store.tables.site_life import obligations

MET, WITHDRAWN, WAIVED = "met", "withdrawn", "waived"

_c = obligations.c
_OPEN = _c.closed_at.is_(None)


def add(
    db: Connection, terms: tuple[str, str, str, str, int, int], subjects: Collection[str], met_at: int | None
) -> None:
    """`terms` are kind, retailer, who owes, section, when opened and when due."""
    if not subjects:
        return
    same = sa.select(_c.subject).where(*_matching(db, terms[0], terms[1], subjects))
    held = set(db.scalars(same.where(_OPEN if met_at is None else _c.opened_at == terms[4])))
    columns = (
        "kind",
        "retailer_id",
        "owed_by",
        "section",
        "opened_at",
        "due_at",
        "closed_at",
        "outcome",
        "subject",
    )
    shared = (*terms, met_at, "" if met_at is None else MET)
    bulk.insert(db, obligations, columns, [(*shared, s) for s in dict.fromkeys(subjects) if s not in held])


def close(
    db: Connection, kind: str, retailer_id: str, subjects: Collection[str], at: int, outcome: str
) -> int:
    if not subjects:
        return 0
    update = obligations.update().where(*_matching(db, kind, retailer_id, subjects), _OPEN)
    return db.execute(update.values(closed_at=at, outcome=outcome)).rowcount


def waive(db: Connection, at: int, number: int | None, kind: str, retailer_id: str) -> int:
    update = obligations.update().where(_OPEN).values(closed_at=at, outcome=WAIVED)
    update = update.where(_c.kind == kind, _c.due_at < at) if kind else update.where(_c.id == number)
    return db.execute(update.where(_c.retailer_id == retailer_id) if retailer_id else update).rowcount


def listed(db: Connection, closed: bool, retailer_id: str, subject: str, limit: int | None) -> Sequence[Row]:
    query = obligations.select().where(sa.true() if closed else _OPEN)
    for column, wanted in ((_c.retailer_id, retailer_id), (_c.subject, subject)):
        query = query.where(column == wanted) if wanted else query
    return db.execute(query.order_by(_c.due_at, _c.id).limit(limit)).all()


def open_of_kind(db: Connection, kind: str) -> Sequence[Row]:
    return db.execute(obligations.select().where(_OPEN, _c.kind == kind)).all()


def summary(db: Connection, now: int, late_since: int) -> dict[str, Sequence[Row]]:
    """For each state, groups with their `total`, an `example` subject and the earliest `due_at`."""
    keys = (_c.kind, _c.retailer_id, _c.owed_by, _c.section)
    query = sa.select(
        *keys,
        sa.func.count().label("total"),
        sa.func.min(_c.subject).label("example"),
        sa.func.min(_c.due_at).label("due_at"),
    )
    states = {
        "missed": (_OPEN, _c.due_at < now),
        "due": (_OPEN, _c.due_at >= now),
        "met late": (_c.closed_at >= late_since, _c.closed_at > _c.due_at, _c.outcome == MET),
    }
    return {
        state: db.execute(query.where(*tests).group_by(*keys).order_by(*keys)).all()
        for state, tests in states.items()
    }


def _matching(db: Connection, kind: str, retailer_id: str, subjects: Collection[str]) -> tuple[Any, ...]:
    return bulk.among(db, _c.subject, subjects), _c.kind == kind, _c.retailer_id == retailer_id
