"""Ratings, groups, each day's check and the steps of escalation."""

from collections.abc import Collection
from datetime import date
from typing import NamedTuple

import sqlalchemy as sa

from gateway.store import bulk, counters, rows
from gateway.store.database import Connection
from gateway.store.tables.security import (
    credit_ratings,
    security_additions,
    security_days,
    security_marks,
    security_members,
    security_steps,
)

LAST_ADDITION = "security addition"


class RatingChange(NamedTuple):
    """An empty symbol is a rating withdrawn."""

    party: str
    agency: str
    day: date
    symbol: str


class Member(NamedTuple):
    retailer_id: str
    company: str
    business_function: str


class CheckedDay(NamedTuple):
    """In cents. Where it is not `complete`, `required` and `exposure` are lower bounds."""

    day: date
    required: int
    exposure: int
    cover: int
    credit: int
    complete: bool


class Mark(NamedTuple):
    credit: int
    cover: int


class Step(NamedTuple):
    id: int
    group_name: str
    kind: str
    cause: str
    reason: str
    section: str
    amount: int
    target: int
    opened_at: int
    due_at: int | None
    closed_at: int | None = None
    outcome: str = ""

    @property
    def name(self) -> str:
        """As a deadline's subject, and as the `cause` of a step that follows from it."""
        return f"step {self.id}"


class Addition(NamedTuple):
    id: int
    retailer_id: str
    requests: str
    charges: str
    carbon: str


def _put(db: Connection, table: sa.Table, **values: object) -> None:
    keys = [column.name for column in table.primary_key]
    db.execute(
        bulk.upsert(db, table).values(**values).on_conflict_do_update(index_elements=keys, set_=values)
    )


def put_rating(db: Connection, rating: RatingChange) -> None:
    _put(db, credit_ratings, **rating._asdict())


def ratings(db: Connection, parties: Collection[str]) -> list[RatingChange]:
    query = rows.select(RatingChange, credit_ratings).where(credit_ratings.c.party.in_(parties))
    return rows.every(db, RatingChange, query.order_by("day", "party", "agency"))


def put_member(db: Connection, member: Member) -> None:
    _put(db, security_members, **member._asdict())


def remove_member(db: Connection, retailer_id: str) -> None:
    db.execute(security_members.delete().filter_by(retailer_id=retailer_id))


def members(db: Connection) -> dict[str, Member]:
    return {row.retailer_id: row for row in rows.every(db, Member, security_members.select())}


def put_day(db: Connection, group_name: str, checked: CheckedDay, projection: str) -> None:
    _put(db, security_days, group_name=group_name, projection=projection, **checked._asdict())


def days(db: Connection, group_name: str, first: date, last: date) -> list[CheckedDay]:
    query = rows.select(CheckedDay, security_days).filter_by(group_name=group_name)
    return rows.every(db, CheckedDay, query.where(security_days.c.day.between(first, last)).order_by("day"))


def latest_projection(db: Connection, group_name: str) -> str | None:
    query = sa.select(security_days.c.projection).filter_by(group_name=group_name)
    return db.scalars(query.order_by(security_days.c.day.desc()).limit(1)).first()


def first_day(db: Connection, group_name: str) -> date | None:
    first: date | None = db.scalar(
        sa.select(sa.func.min(security_days.c.day)).filter_by(group_name=group_name)
    )
    return first


def ever_at_risk(db: Connection, group_name: str) -> bool:
    c = security_days.c
    return bool(
        db.scalar(sa.select(sa.exists().where(c.group_name == group_name, c.required + c.exposure > 0)))
    )


def forget_group(db: Connection, group_name: str) -> None:
    for table in (security_days, security_marks):
        db.execute(table.delete().filter_by(group_name=group_name))


def mark(db: Connection, group_name: str) -> Mark | None:
    return rows.first(db, Mark, rows.select(Mark, security_marks).filter_by(group_name=group_name))


def put_mark(db: Connection, group_name: str, mark: Mark) -> None:
    _put(db, security_marks, group_name=group_name, **mark._asdict())


def add_step(db: Connection, step: Step) -> Step:
    """The database gives it its `id`."""
    values = {name: value for name, value in step._asdict().items() if name != "id"}
    return rows.one(db, Step, security_steps.insert().values(values).returning(security_steps))


def update_step(db: Connection, number: int, **values: object) -> None:
    db.execute(security_steps.update().filter_by(id=number).values(**values))


def steps(db: Connection, **equal: object) -> list[Step]:
    return rows.every(db, Step, security_steps.select().filter_by(**equal).order_by("id"))


def last_deadline(db: Connection, now: int) -> int:
    """The latest that an open step has passed."""
    c = security_steps.c
    return db.scalar(sa.select(sa.func.max(c.due_at)).where(c.closed_at.is_(None), c.due_at < now)) or 0


def add_addition(db: Connection, retailer_id: str, requests: str, charges: str, carbon: str) -> None:
    addition = Addition(counters.take(db, LAST_ADDITION)[0], retailer_id, requests, charges, carbon)
    db.execute(security_additions.insert().values(addition._asdict()))


def additions(db: Connection, retailer_ids: Collection[str]) -> list[Addition]:
    """Those that have been priced."""
    query = security_additions.select().where(security_additions.c.retailer_id.in_(retailer_ids))
    return rows.every(db, Addition, query.filter_by(requests=""))


def next_unpriced(db: Connection) -> Addition | None:
    query = security_additions.select().where(security_additions.c.requests != "")
    return rows.first(db, Addition, query.order_by("id").limit(1))


def price_addition(db: Connection, number: int, charges: str, carbon: str) -> None:
    chosen = security_additions.update().filter_by(id=number)
    db.execute(chosen.values(requests="", charges=charges, carbon=carbon))


def remove_additions(db: Connection, retailer_ids: Collection[str], through: int) -> None:
    c = security_additions.c
    db.execute(security_additions.delete().where(c.retailer_id.in_(retailer_ids), c.id <= through))
