"""Ratings, groups, each day's check and the steps of escalation."""

from collections.abc import Collection, Sequence
from datetime import date

import sqlalchemy as sa

from gateway.store import bulk, counters
from gateway.store.database import Connection, Row
from gateway.store.tables.security import (
    credit_ratings,
    security_additions,
    security_days,
    security_marks,
    security_members,
    security_steps,
)

LAST_ADDITION = "security addition"


def _put(db: Connection, table: sa.Table, **values: object) -> None:
    keys = [column.name for column in table.primary_key]
    db.execute(
        bulk.upsert(db, table).values(**values).on_conflict_do_update(index_elements=keys, set_=values)
    )


def put_rating(db: Connection, party: str, agency: str, day: date, symbol: str) -> None:
    _put(db, credit_ratings, party=party, agency=agency, day=day, symbol=symbol)


def ratings(db: Connection, parties: Collection[str]) -> Sequence[Row]:
    query = credit_ratings.select().where(credit_ratings.c.party.in_(parties))
    return db.execute(query.order_by("day", "party", "agency")).all()


def put_member(db: Connection, retailer_id: str, company: str, business_function: str) -> None:
    _put(db, security_members, retailer_id=retailer_id, company=company, business_function=business_function)


def remove_member(db: Connection, retailer_id: str) -> None:
    db.execute(security_members.delete().filter_by(retailer_id=retailer_id))


def members(db: Connection) -> dict[str, Row]:
    return {row.retailer_id: row for row in db.execute(security_members.select())}


def put_day(db: Connection, group_name: str, day: date, **values: object) -> None:
    _put(db, security_days, group_name=group_name, day=day, **values)


def days(db: Connection, group_name: str, first: date, last: date) -> Sequence[Row]:
    c = security_days.c
    query = sa.select(*c["day", "required", "exposure", "cover", "credit", "complete"])
    return db.execute(
        query.where(c.group_name == group_name, c.day.between(first, last)).order_by(c.day)
    ).all()


def latest_day(db: Connection, group_name: str) -> Row:
    query = security_days.select().filter_by(group_name=group_name)
    return db.execute(query.order_by(security_days.c.day.desc()).limit(1)).first()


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


def mark(db: Connection, group_name: str) -> Row:
    return db.execute(security_marks.select().filter_by(group_name=group_name)).first()


def put_mark(db: Connection, group_name: str, credit: int, cover: int) -> None:
    _put(db, security_marks, group_name=group_name, credit=credit, cover=cover)


def add_step(db: Connection, **values: object) -> Row:
    return db.execute(security_steps.insert().values(outcome="", **values).returning(security_steps)).one()


def update_step(db: Connection, number: int, **values: object) -> None:
    db.execute(security_steps.update().filter_by(id=number).values(**values))


def steps(db: Connection, **equal: object) -> Sequence[Row]:
    return db.execute(security_steps.select().filter_by(**equal).order_by("id")).all()


def last_deadline(db: Connection, now: int) -> int:
    """The latest that an open step has passed."""
    c = security_steps.c
    return db.scalar(sa.select(sa.func.max(c.due_at)).where(c.closed_at.is_(None), c.due_at < now)) or 0


def add_addition(db: Connection, retailer_id: str, requests: str, charges: str, carbon: str) -> None:
    values = {"retailer_id": retailer_id, "requests": requests, "charges": charges, "carbon": carbon}
    db.execute(security_additions.insert().values(id=counters.take(db, LAST_ADDITION)[0], **values))


def additions(db: Connection, retailer_ids: Collection[str]) -> Sequence[Row]:
    c = security_additions.c
    query = sa.select(c.charges, c.carbon).where(c.retailer_id.in_(retailer_ids), c.requests == "")
    return db.execute(query).all()


def next_unpriced(db: Connection) -> Row:
    query = security_additions.select().where(security_additions.c.requests != "")
    return db.execute(query.order_by("id").limit(1)).first()


def price_addition(db: Connection, number: int, charges: str, carbon: str) -> None:
    chosen = security_additions.update().filter_by(id=number)
    db.execute(chosen.values(requests="", charges=charges, carbon=carbon))


def remove_additions(db: Connection, retailer_ids: Collection[str], through: int) -> None:
    c = security_additions.c
    db.execute(security_additions.delete().where(c.retailer_id.in_(retailer_ids), c.id <= through))
