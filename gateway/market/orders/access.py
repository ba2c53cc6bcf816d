"""Routine visits, and the months for which a meter could not be reached (S 5.4 to 5.11, G 5.3.2)."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from gateway.errors import Refused
from gateway.imports.importing import Report
from gateway.imports.measures import Units
from gateway.imports.readers import read_line
from gateway.imports.row_steps import Lines, Recording, RowSteps, Step
from gateway.imports.source import Source
from gateway.imports.table_import import Readers, TableImport
from gateway.instance.home import Instance
from gateway.market.orders import book, fees
from gateway.market.orders.premises import NO_ACCESS, SPECIAL, Premises, Round, premises_at, premises_of
from gateway.market.orders.terms import service_rules
from gateway.sites.catalogue import listed_site, read_site_id, why_not_listed
from gateway.store import audit_log, field_orders
from gateway.store.database import Connection
from gateway.store.field_orders import DONE, FAILED, READ, VISIT
from rating.periods import add_months
from transactions.cells import yes_or_no
from transactions.errors import shown
from transactions.profile import SUCCESS
from transactions.table import column_name

PURPOSES = ("read", "maintenance", "manual_read")


class Visit(NamedTuple):
    """`manual_read` is for a customer who will not have an automated device. A `fee` of 0 waives it."""

    site_id: str
    date_: date
    access: bool
    purpose: str = "read"
    fee: Decimal | None = None
    note: str = ""


def months_without_access(instance: Instance, premises: Premises) -> int:
    """Calendar months in a row, up to the last visit, each with a visit that was turned away."""
    days = [instance.calendar.local(visit.ended_at).date() for visit in premises.turned_away]
    months = {day.replace(day=1) for day in days}
    count = 0
    while months and add_months(max(months), -count) in months:
        count += 1
    return count


def unreached(instance: Instance, db: Connection) -> Iterator[Premises]:
    """The sites in service whose meter could not be reached at the last try."""
    for premises in premises_of(instance, db, field_orders.sites_failed_for(db, NO_ACCESS)).values():
        if premises.turned_away and premises.energized:
            yield premises


def order_overdue_reads(instance: Instance, db: Connection, now: int) -> None:
    """Once the terms' months have passed since the last reading; and again each month until one is had."""
    rule = service_rules(instance).read_without_access
    if not rule:
        return
    calendar = instance.calendar
    today = calendar.local(now).date()
    for premises in unreached(instance, db):
        since = calendar.day_of(premises.reached_at or premises.turned_away[0].ended_at)
        tries = [order.not_before for order in premises.orders if order.reason == SPECIAL]
        tried_lately = any(today < add_months(day, 1) for day in tries)
        if today > add_months(since, rule.months) and not tried_lately and not premises.open_orders(READ):
            note = f"No access to the meter for over {rule.months} months ({rule.section})"
            book.enter(db, [book.own_order(instance, now, premises.site.id, READ, SPECIAL, note)])


def record_visit(instance: Instance, visit: Visit, actor: str) -> tuple[str, int]:
    """Returns the site's ID, and its months without access."""
    with instance.database.write() as db:
        visit = visit._replace(site_id=listed_site(instance, db, visit.site_id))
        if not _record(instance, db, visit, premises_at(instance, db, visit.site_id), actor):
            raise Refused(f"that visit on {visit.date_} is already recorded")
        return visit.site_id, months_without_access(instance, premises_at(instance, db, visit.site_id))


def import_visits(instance: Instance, source: Source, actor: str) -> Report:
    """A visit that is already recorded changes nothing."""
    file = TableImport(source, Visit, units=Units({"fee": "$"}))
    readers: Readers = {
        "site_id": partial(read_site_id, instance),
        "date": file.spelling.day,
        "access": yes_or_no,
        "purpose": column_name,
        "fee": file.spelling.number,
        "note": read_line,
    }
    return VISITS.load(instance, list(file.rows(readers)), Recording(actor, file.problems, file.report))


def _record_visits(instance: Instance, db: Connection, rows: Lines[Visit], recording: Recording) -> None:
    sites = Round(instance, db, {visit.site_id for _, visit in rows})
    for line, visit in rows:
        with recording.problems.at(line):
            if visit.site_id not in sites.listed:
                raise Refused(why_not_listed(instance.profile, visit.site_id))
            if _record(instance, db, visit, sites.next_at(visit.site_id), recording.actor):
                recording.report.added += 1
            else:
                recording.report.unchanged += 1


def _describe(instance: Instance, visit: Visit) -> str:
    access = "with access" if visit.access else "with no access"
    return f"a visit to site {visit.site_id} on {visit.date_}, {access}"


VISITS = RowSteps("visits", Step[Visit], _record_visits, _describe, rows_a_step=100)


def _record(instance: Instance, db: Connection, visit: Visit, premises: Premises, actor: str) -> bool:
    """A visit is kept as an order of the distributor's own that has already ended."""
    now = instance.now(db)
    if visit.purpose not in PURPOSES:
        raise Refused(f"{shown(visit.purpose)} is not the purpose of a visit: {', '.join(PURPOSES)}")
    if visit.date_ > instance.calendar.local(now).date():
        raise Refused(f"{visit.date_} is in the future")
    if not premises.timeline.retailer_on(visit.date_) or premises.timeline.state_on(visit.date_).retired:
        raise Refused(f"site {visit.site_id} was not in service on {visit.date_}")
    status = SUCCESS if visit.access else NO_ACCESS
    recorded = [(each.not_before, each.reason, each.status) for each in premises.orders if each.work == VISIT]
    if (visit.date_, visit.purpose, status) in recorded:
        return False
    at = min(now, instance.calendar.start_of(visit.date_))
    ended = book.own_order(instance, at, visit.site_id, VISIT, visit.purpose, visit.note)._replace(
        state=DONE if visit.access else FAILED,
        status=status,
        closed_at=at,
        worked_at=at if visit.access else None,
    )
    [order] = book.enter(db, [ended])
    fees.charge(instance, db, order, premises, at, "" if visit.access else NO_ACCESS, visit.fee)
    audit_log.record(db, now, actor, "visit recorded", visit.site_id, order=order.id, status=status)
    return True
