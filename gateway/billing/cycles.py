"""Bill cycles: groups of sites that the daemon bills on a day of each month."""

import logging
import re
from collections import defaultdict, deque
from datetime import date
from functools import partial
from typing import NamedTuple

from gateway.billing.run import bill
from gateway.billing.terms import billing_terms
from gateway.errors import Refused
from gateway.exchange.notices import send_table
from gateway.imports.importing import Report
from gateway.imports.source import Source
from gateway.imports.table_import import TableImport
from gateway.instance.business_days import business_days
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.meter.estimates import estimate
from gateway.progress import batched
from gateway.sites.catalogue import read_site_id, why_not_listed
from gateway.sites.timeline import timelines
from gateway.store import audit_log, books, retailers, sites, unbilled
from gateway.store.database import Connection
from rating.periods import add_months


class PlannedRun(NamedTuple):
    cycle: str
    runs_on: date
    bills_through: date


class _Member(NamedTuple):
    site_id: str


class _Move(NamedTuple):
    site_id: str
    previous_cycle: str
    cycle: str
    runs_on: date
    bills_through: date


COLUMNS = PlannedRun._fields
MONTHS_AHEAD, MOST_MONTHS = 12, 60
# Every month has this day.
LAST_DAY = 28
_log = logging.getLogger("gateway.billing")


def set_cycle(instance: Instance, name: str, day: int, site_file: Source | None, actor: str) -> date:
    """Returns the day of its next run."""
    if not re.fullmatch(r"[A-Za-z0-9-]{1,20}", name):
        raise Refused("a cycle's name is up to 20 letters, digits and hyphens", field="name")
    if not 1 <= day <= LAST_DAY:
        raise Refused(f"a cycle's day is from 1 to {LAST_DAY}", field="day")
    site_ids = _listed_sites(instance, TableImport(site_file, _Member)) if site_file else set()
    with instance.database.write() as db:
        nominal = _next(day, instance.today(db))
        moved_day = any(cycle.name == name and cycle.day != day for cycle in books.every_cycle(db))
        books.put_cycle(db, name, day, nominal)
        _move_sites(instance, db, name, site_ids)
        if moved_day:
            _send_calendar(instance, db, MONTHS_AHEAD)
        audit_log.record(db, instance.now(db), actor, "cycle set", name, day=day)
    return business_days(instance).on_or_after(nominal)


def import_members(instance: Instance, source: Source, actor: str, *, cycle: str | None = None) -> Report:
    """Move sites into a cycle that exists. Those that were in another count as changed."""
    file = TableImport(source, _Member)
    site_ids = _listed_sites(instance, file)
    with file.write(instance) as db:
        names = [each.name for each in books.every_cycle(db)]
        if cycle not in names:
            raise Refused(f"give --cycle as one that is set: {', '.join(names) or 'there is none yet'}")
        file.report.changed = _move_sites(instance, db, cycle, site_ids)
        file.report.unchanged = len(site_ids) - file.report.changed
        audit_log.record(db, instance.now(db), actor, "cycle joined", cycle, sites=file.report.changed)
    return file.report


def calendar(instance: Instance, db: Connection, months: int) -> list[PlannedRun]:
    """A run falls on the first business day from its cycle's day, and bills up to the day before that."""
    runs = []
    for cycle in books.every_cycle(db):
        for month in range(months):
            day = add_months(cycle.next_run, month)
            runs.append(PlannedRun(cycle.name, business_days(instance).on_or_after(day), day - DAY))
    return sorted(runs, key=lambda run: run.runs_on)


def publish(instance: Instance, months: int, actor: str) -> None:
    if not 1 <= months <= MOST_MONTHS:
        raise Refused(f"a calendar has from 1 to {MOST_MONTHS} months", field="months")
    with instance.database.write() as db:
        _send_calendar(instance, db, months)
        audit_log.record(db, instance.now(db), actor, "bill calendar sent", months=months)


def run_due(instance: Instance) -> None:
    """After downtime, one run catches up. A run that was cut short is still due, and resumes."""
    with instance.database.read() as db:
        cycles, day = books.every_cycle(db), instance.today(db)
    for cycle in cycles:
        nominal = cycle.next_run
        while nominal <= day and business_days(instance).on_or_after(nominal) <= day:
            nominal = add_months(nominal, 1)
        if nominal != cycle.next_run:
            through, actor = add_months(nominal, -1) - DAY, f"cycle {cycle.name}"
            overdue = billing_terms(instance).unread_days
            deque(estimate(instance, through, actor, cycle=cycle.name, least_days=overdue), maxlen=0)
            for warning in bill(instance, through, actor, cycle=cycle.name).every_warning():
                _log.warning(warning)
            with instance.database.write() as db:
                if cycle in books.every_cycle(db):
                    books.put_cycle(db, cycle.name, cycle.day, nominal)


def _send_calendar(instance: Instance, db: Connection, months: int) -> list[str]:
    runs = calendar(instance, db, months)
    return [
        send_table(instance, db, retailer.id, "CALENDAR", COLUMNS, runs, source="bill calendar")
        for retailer in retailers.every(db)
    ]


def _move_sites(instance: Instance, db: Connection, name: str, site_ids: set[str]) -> int:
    """A 12.2(4): whoever serves a site, or is to, is told before the new cycle first runs.

    Returns how many sites moved.
    """
    today = instance.calendar.day_of(instance.now(db))
    [run] = [run for run in calendar(instance, db, 1) if run.cycle == name]
    moves: dict[str, list[_Move]] = defaultdict(list)
    moved = 0
    for page in batched(sorted(site_ids)):
        before = unbilled.cycles_of(db, page)
        for site_id, timeline in sorted(timelines(db, page).items()):
            if before[site_id] != name:
                moved += 1
                for retailer_id in timeline.retailers_from(today):
                    moves[retailer_id].append(_Move(site_id, before[site_id], *run))
    books.join_cycle(db, name, site_ids)
    for retailer_id, own in sorted(moves.items()):
        send_table(instance, db, retailer_id, "CYCLE", _Move._fields, own, source="cycle change")
    return moved


def _next(day: int, after: date) -> date:
    return add_months(after.replace(day=day), int(after.day >= day))


def _listed_sites(instance: Instance, file: TableImport[_Member]) -> set[str]:
    lines = {row.site_id: line for line, row in file.rows({"site_id": partial(read_site_id, instance)})}
    with instance.database.read() as db:
        unlisted = lines.keys() - sites.get_many(db, lines).keys()
    for site_id in unlisted:
        file.problems.add(lines[site_id], why_not_listed(instance.profile, site_id))
    file.problems.check()
    return set(lines)
