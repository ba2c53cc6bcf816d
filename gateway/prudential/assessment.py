"""Gathers the facts by which a group is assessed, and keeps each day's result."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date
from decimal import Decimal

from gateway.billing import ledger
from gateway.errors import Refused
from gateway.gas.balancing.exposure import imbalance_exposure
from gateway.instance.home import Instance
from gateway.prudential.cover import guarantor_key, holdings, ratings_on
from gateway.prudential.groups import Group
from gateway.prudential.projection import Projection, project
from gateway.prudential.standing import Assessment, Debt
from gateway.prudential.terms import security_terms
from gateway.store import bills, counters, instruments, security, security_sites
from gateway.store.database import Connection
from rating import accounts
from rating.errors import RatingError
from rating.money import as_integer, from_integer, to_cents
from rating.security import ZERO

_may_read_sites = ContextVar("an assessment may read sites", default=True)


class NotCheckedToday(Exception):
    """The work needs a group's sites read, and its caller cannot wait for that."""


@contextmanager
def without_reading_sites() -> Iterator[None]:
    """For a caller that must answer at once. Work that would read them raises `NotCheckedToday`."""
    token = _may_read_sites.set(False)
    try:
        yield
    finally:
        _may_read_sites.reset(token)


def assess(instance: Instance, db: Connection, group: Group, day: date, projection: Projection) -> Assessment:
    terms, errors = security_terms(instance), list(projection.errors)
    unpaid, overdue, imbalance = 0, [], ZERO
    for retailer_id in group.members:
        entries = ledger.account(db, retailer_id)
        unpaid += sum(entry.cents for entry in entries if entry.day <= day)
        late = (debt for debt in accounts.unpaid(entries, day) if debt.due_on < day)
        overdue += [Debt(debt.due_on, retailer_id, from_integer(debt.cents)) for debt in late]
        try:
            imbalance += to_cents(imbalance_exposure(instance, db, retailer_id, day))
        except (Refused, RatingError) as error:
            errors.append(f"the imbalance of {retailer_id}: {error}")
    held = instruments.held(db, group.members, day)
    guarantors = ratings_on(security.ratings(db, {guarantor_key(item.issuer) for item in held}), day)
    return Assessment(
        terms,
        group,
        day,
        projection,
        ratings_on(security.ratings(db, group.members), day),
        holdings(held, terms.requirement.credit, guarantors, day),
        from_integer(unpaid),
        sorted(overdue),
        imbalance,
        errors,
    )


def afresh(instance: Instance, db: Connection, group: Group) -> Assessment:
    """Today, from the sites themselves."""
    if not _may_read_sites.get():
        raise NotCheckedToday
    day = instance.today(db)
    projection = project(instance, db, day, dict.fromkeys(group.members, group.name))[group.name]
    return assess(instance, db, group, day, projection)


def since_last_check(instance: Instance, db: Connection, group: Group) -> Assessment | None:
    """Today's books against the last projection and what was enrolled since. It reads no site."""
    stored = security.latest_projection(db, group.name)
    if stored is None:
        return None
    projection = Projection.model_validate_json(stored)
    for added in security.additions(db, group.members):
        for total in (projection.now, projection.ahead):
            total.add(Decimal(added.charges), Decimal(added.carbon))
    today = instance.today(db)
    if security_sites.issued_by(db, today) != (projection.invoices, projection.unissued):
        every = bills.every_invoice(db)
        since = (i for i in every if i.number > projection.invoices or i.number in projection.unissued)
        invoiced = sum(invoice.total for invoice in since if invoice.retailer_id in group.members)
        projection.unbilled = max(projection.unbilled - from_integer(max(invoiced, 0)), ZERO)
    return assess(instance, db, group, today, projection)


def current(instance: Instance, db: Connection, group: Group) -> Assessment:
    """To act on. The sites are read again only if today's check is still to come."""
    today = instance.today(db)
    if not security.days(db, group.name, today, today):
        store(db, afresh(instance, db, group))
    found = since_last_check(instance, db, group)
    assert found
    return found


def store(db: Connection, found: Assessment, last_addition: int | None = None) -> None:
    """Keep a fresh assessment as its day's. It already counts the enrolments up to `last_addition`."""
    checked = security.CheckedDay(
        found.day,
        required=as_integer(found.required),
        exposure=as_integer(found.exposure),
        cover=as_integer(found.cover),
        credit=as_integer(found.credit),
        complete=not found.errors,
    )
    security.put_day(db, found.group.name, checked, found.projection.model_dump_json())
    through = counters.get(db, security.LAST_ADDITION) if last_addition is None else last_addition
    security.remove_additions(db, found.group.members, through)
