"""Notices that staff write, and the customers to whom a discontinuance is made known."""

from datetime import date
from typing import NamedTuple

import sqlalchemy as sa

from gateway.store import rows
from gateway.store.database import Connection
from gateway.store.de_enrolments import DISCONTINUED, DONE, PENDING, Discontinuance
from gateway.store.tables.letters import notice_services, staff_notices
from gateway.store.tables.site_life import customer_details, de_enrolments


class Notice(NamedTuple):
    number: int
    kind: str
    text: str
    sent_at: int
    effective_at: int | None
    follows: int | None

    @property
    def name(self) -> str:
        """As the source of its files, and as a deadline's subject."""
        return f"notice {self.number}"


class Served(NamedTuple):
    number: int
    retailer_id: str
    day: date
    how: str


class Addressee(NamedTuple):
    """The details are empty where no retailer has sent any."""

    site_id: str
    customer_name: str
    mailing_address: str
    city: str
    province: str
    postal_code: str


def add(db: Connection, notice: Notice) -> None:
    db.execute(staff_notices.insert().values(notice._asdict()))


def notices(db: Connection, **equal: object) -> list[Notice]:
    return rows.every(db, Notice, staff_notices.select().filter_by(**equal).order_by("number"))


def put_served(db: Connection, served: Served) -> None:
    db.execute(notice_services.delete().filter_by(number=served.number, retailer_id=served.retailer_id))
    db.execute(notice_services.insert().values(served._asdict()))


def served(db: Connection, number: int) -> dict[str, Served]:
    found = rows.every(db, Served, notice_services.select().filter_by(number=number))
    return {row.retailer_id: row for row in found}


def addressees(db: Connection, notice: Discontinuance) -> list[Addressee]:
    """Each site that falls to default supply by this notice, with its latest customer information."""
    fall, newer = de_enrolments.c, customer_details.alias()
    latest = sa.select(sa.func.max(newer.c.id)).where(newer.c.site_id == fall.site_id).scalar_subquery()
    details = (sa.func.coalesce(customer_details.c[name], "").label(name) for name in Addressee._fields[1:])
    query = (
        sa.select(fall.site_id, *details)
        .outerjoin_from(
            de_enrolments, customer_details, customer_details.c.id == latest.correlate(de_enrolments)
        )
        .where(fall.retailer_id == notice.retailer_id, fall.effective == notice.effective)
        .where(fall.reason == DISCONTINUED, fall.state.in_([PENDING, DONE]))
    )
    return rows.every(db, Addressee, query.order_by(fall.site_id))
