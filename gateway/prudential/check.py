"""The daily check. Sites are read with no lock held; only the steps that follow are taken under one."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from typing import NamedTuple
from zlib import crc32

from gateway.errors import Refused
from gateway.gas.quantities import each_day
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.progress import Progress, no_progress
from gateway.prudential import assessment, enrolments, escalation, groups, interest, views
from gateway.prudential.groups import Group
from gateway.prudential.projection import project
from gateway.prudential.standing import Assessment
from gateway.prudential.terms import applies, restricts, security_terms
from gateway.store import bills, books, counters, instruments, security
from gateway.store.database import Connection
from gateway.store.security import Step
from rating.errors import RatingError

_CHECKED, _INVOICES, _REVIEWED = "security checked on", "security checked invoices", "security reviewed"


class Checked(NamedTuple):
    found: Assessment
    opened: list[Step]


class CheckReport(NamedTuple):
    day: date
    groups: list[views.Summary]
    steps: list[views.ListedStep]
    errors: list[str]


def catch_up(instance: Instance, first: date | None, progress: Progress = no_progress) -> CheckReport:
    """Check today, after filling in the days from `first` that lack complete figures."""
    with instance.database.read() as db:
        today, now = instance.today(db), instance.now(db)
    if first and first > today:
        raise Refused(f"{first} is in the future")
    errors = []
    for day in each_day(first or today, today):
        past = check_past(instance, day, progress)
        errors += [f"{day}, {found.group.name}: {text}" for found in past for text in found.errors]
    checked = check(instance, progress)
    errors += [f"{each.found.group.name}: {text}" for each in checked for text in each.found.errors]
    opened = [views.step(instance, step, now) for each in checked for step in each.opened]
    return CheckReport(today, [views.summary(each.found) for each in checked], opened, errors)


def check(instance: Instance, progress: Progress = no_progress, *, daily: bool = True) -> list[Checked]:
    """Check today, after any days that the test of averages needs and that were not checked."""
    _fill_gaps(instance, progress)
    while True:
        with instance.database.read() as db:
            day, every = instance.today(db), groups.every(instance, db)
            invoices, last_addition = bills.invoice_count(db), counters.get(db, security.LAST_ADDITION)
            projections = project(instance, db, day, _group_of(every), progress)
        with instance.database.write() as db:
            # An invoice issued meanwhile would count twice: as unbilled, and as unpaid.
            latest = instance.today(db), groups.every(instance, db), bills.invoice_count(db)
            if latest != (day, every, invoices):
                continue
            checked = []
            for group in every:
                _credit_interest(instance, db, group, day)
                found = assessment.assess(instance, db, group, day, projections[group.name])
                assessment.store(db, found, last_addition)
                checked.append(Checked(found, escalation.review(instance, db, found, daily=daily)))
            counters.put(db, _CHECKED, day.toordinal())
            counters.put(db, _INVOICES, invoices)
            return checked


def check_past(
    instance: Instance, day: date, progress: Progress = no_progress, only: Sequence[Group] = ()
) -> list[Assessment]:
    """A past day's figures, from today's records. No step follows, and a complete day stays as it is."""
    with instance.database.read() as db:
        if day >= (today := instance.today(db)) or (today - day).days > 3660:
            raise Refused(f"{day} is not a day of the last ten years")
        every = only or groups.every(instance, db)
        projections = project(instance, db, day, _group_of(every), progress)
        found = [assessment.assess(instance, db, group, day, projections[group.name]) for group in every]
    with instance.database.write() as db:
        standing = groups.every(instance, db)
        for each in found:
            complete = any(row.complete for row in security.days(db, each.group.name, day, day))
            if each.group in standing and not complete:
                assessment.store(db, each, last_addition=0)
    return found


def run_due(instance: Instance) -> None:
    """The whole check each day and after invoicing; between those, a review whenever its facts change."""
    if not applies(instance):
        return
    with instance.database.read() as db:
        new_day = counters.get(db, _CHECKED) != instance.today(db).toordinal()
        invoiced = counters.get(db, _INVOICES) != bills.invoice_count(db)
    if new_day or invoiced:
        check(instance, daily=new_day)
    enrolments.price_waiting(instance)
    with instance.database.read() as db:
        if counters.get(db, _REVIEWED) == _fingerprint(instance, db):
            return
    with instance.database.write() as db:
        counters.put(db, _REVIEWED, _fingerprint(instance, db))
        for group in groups.every(instance, db):
            if escalation.is_on_file(db, group) and (
                found := assessment.since_last_check(instance, db, group)
            ):
                escalation.review(instance, db, found)


def _fingerprint(instance: Instance, db: Connection) -> int:
    facts = (
        counters.get(db, books.CONTROL_TOTAL),
        books.last_entry(db),
        counters.get(db, security.LAST_ADDITION),
        security.next_unpriced(db) is None,
        security.last_deadline(db, instance.now(db)),
        restricts(instance),
    )
    return crc32(repr(facts).encode())


def _fill_gaps(instance: Instance, progress: Progress) -> None:
    span = security_terms(instance).reassessment.average_days or 0
    missing: dict[date, list[Group]] = {}
    with instance.database.read() as db:
        today = instance.today(db)
        for group in groups.every(instance, db) if span else ():
            if (first := security.first_day(db, group.name)) and escalation.is_on_file(db, group):
                first = max(first, today - DAY * span)
                held = {row.day for row in security.days(db, group.name, first, today)}
                for day in set(each_day(first, today)) - held:
                    missing.setdefault(day, []).append(group)
    for day in sorted(missing):
        check_past(instance, day, progress, missing[day])


def _credit_interest(instance: Instance, db: Connection, group: Group, day: date) -> None:
    """A missing rate must not stop the check. It is an attention item until it is given."""
    for row in instruments.held(db, group.members):
        with suppress(RatingError):
            interest.credit(instance, db, row, date(day.year, 1, 1), escalation.GATEWAY)


def _group_of(every: Sequence[Group]) -> dict[str, str]:
    return {member: group.name for group in every for member in group.members}
