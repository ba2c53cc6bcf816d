"""Tracked deadlines."""

from collections.abc import Collection
from typing import NamedTuple

import sqlalchemy as sa

from gateway.store import bulk, rows
from gateway.store.database import Connection
from gateway.store.tables.site_life import obligations

MET, WITHDRAWN, WAIVED = "met", "withdrawn", "waived"

_c = obligations.c
_OPEN = _c.closed_at.is_(None)


class Duty(NamedTuple):
    """What the obligations that are opened together have in common."""

    kind: str
    retailer_id: str
    owed_by: str
    section: str
    opened_at: int
    due_at: int


class Obligation(NamedTuple):
    id: int
    kind: str
    subject: str
    retailer_id: str
    owed_by: str
    section: str
    due_at: int
    closed_at: int | None
    outcome: str


class Group(NamedTuple):
    """Like obligations, with one of their subjects and the earliest time that any is due."""

    kind: str
    retailer_id: str
    owed_by: str
    section: str
    total: int
    example: str
    due_at: int


_obligations = rows.select(Obligation, obligations)


def add(db: Connection, duty: Duty, subjects: Collection[str], met_at: int | None) -> None:
    if not subjects:
        return
    same = sa.select(_c.subject).where(_matching(db, duty.kind, duty.retailer_id, subjects))
    held = set(db.scalars(same.where(_OPEN if met_at is None else _c.opened_at == duty.opened_at)))
    new = [(subject,) for subject in dict.fromkeys(subjects) if subject not in held]
    outcome = "" if met_at is None else MET
    bulk.insert(db, obligations, ["subject"], new, closed_at=met_at, outcome=outcome, **duty._asdict())


def close(
    db: Connection, kind: str, retailer_id: str, subjects: Collection[str], at: int, outcome: str
) -> int:
    if not subjects:
        return 0
    update = obligations.update().where(_matching(db, kind, retailer_id, subjects), _OPEN)
    return db.execute(update.values(closed_at=at, outcome=outcome)).rowcount


def waive(db: Connection, at: int, number: int | None, kind: str, retailer_id: str) -> int:
    update = obligations.update().where(_OPEN).values(closed_at=at, outcome=WAIVED)
    update = update.where(_c.kind == kind, _c.due_at < at) if kind else update.where(_c.id == number)
    return db.execute(update.where(_c.retailer_id == retailer_id) if retailer_id else update).rowcount


def listed(
    db: Connection, closed: bool, retailer_id: str, subject: str, limit: int | None
) -> list[Obligation]:
    query = _obligations.where(sa.true() if closed else _OPEN)
    for column, wanted in ((_c.retailer_id, retailer_id), (_c.subject, subject)):
        query = query.where(column == wanted) if wanted else query
    return rows.every(db, Obligation, query.order_by(_c.due_at, _c.id).limit(limit))


def open_of_kind(db: Connection, kind: str) -> list[Obligation]:
    return rows.every(db, Obligation, _obligations.where(_OPEN, _c.kind == kind))


def open_subjects(
    db: Connection, kinds: Collection[str], retailer_id: str, subjects: Collection[str]
) -> set[str]:
    tests = bulk.among(db, _c.subject, subjects), _c.kind.in_(kinds), _c.retailer_id == retailer_id
    return set(db.scalars(sa.select(_c.subject).where(_OPEN, *tests)))


def summary(db: Connection, now: int, late_since: int) -> dict[str, list[Group]]:
    """By state."""
    keys = (_c.kind, _c.retailer_id, _c.owed_by, _c.section)
    query = rows.select(
        Group,
        obligations,
        total=sa.func.count(),
        example=sa.func.min(_c.subject),
        due_at=sa.func.min(_c.due_at),
    )
    states = {
        "missed": (_OPEN, _c.due_at < now),
        "due": (_OPEN, _c.due_at >= now),
        "met late": (_c.closed_at >= late_since, _c.closed_at > _c.due_at, _c.outcome == MET),
    }
    return {
        state: rows.every(db, Group, query.where(*tests).group_by(*keys).order_by(*keys))
        for state, tests in states.items()
    }


def _matching(
    db: Connection, kind: str, retailer_id: str, subjects: Collection[str]
) -> sa.ColumnElement[bool]:
    return sa.and_(bulk.among(db, _c.subject, subjects), _c.kind == kind, _c.retailer_id == retailer_id)
