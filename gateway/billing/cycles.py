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
_MONTHS_AHEAD = 12
_log = logging.getLogger("gateway.billing")


def set_cycle(instance: Instance, name: str, day: int, site_file: Source | None, actor: str) -> date:
    """Returns the day of its next run."""
    if not re.fullmatch(r"[A-Za-z0-9-]{1,20}", name):
        raise Refused("a cycle's name is up to 20 letters, digits and hyphens")
    with instance.database.write() as db:
        nominal = _next(day, instance.today(db))
        moved_day = any(cycle.name == name and cycle.day != day for cycle in books.every_cycle(db))
        books.put_cycle(db, name, day, nominal)
        if site_file:
            _move_sites(instance, db, name, _listed_sites(instance, db, site_file))
        if moved_day:
            _send_calendar(instance, db, _MONTHS_AHEAD)
        audit_log.record(db, instance.now(db), actor, "cycle set", name, day=day)
    return business_days(instance).on_or_after(nominal)


def calendar(instance: Instance, db: Connection, months: int) -> list[PlannedRun]:
    """A run falls on the first business day from its cycle's day, and bills up to the day before that."""
    runs = []
    for cycle in books.every_cycle(db):
        for month in range(months):
            day = add_months(cycle.next_run, month)
            runs.append(PlannedRun(cycle.name, business_days(instance).on_or_after(day), day - DAY))
    return sorted(runs, key=lambda run: run.runs_on)


def publish(instance: Instance, months: int) -> list[str]:
    with instance.database.write() as db:
        return _send_calendar(instance, db, months)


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


def _move_sites(instance: Instance, db: Connection, name: str, site_ids: set[str]) -> None:
    """A 12.2(4): whoever serves a site, or is to, is told before the new cycle first runs."""
    today = instance.calendar.day_of(instance.now(db))
    [run] = [run for run in calendar(instance, db, 1) if run.cycle == name]
    moves: dict[str, list[_Move]] = defaultdict(list)
    for page in batched(sorted(site_ids)):
        before = unbilled.cycles_of(db, page)
        for site_id, timeline in sorted(timelines(db, page).items()):
            if before[site_id] != name:
                for retailer_id in timeline.retailers_from(today):
                    moves[retailer_id].append(_Move(site_id, before[site_id], *run))
    books.join_cycle(db, name, site_ids)
    for retailer_id, own in sorted(moves.items()):
        send_table(instance, db, retailer_id, "CYCLE", _Move._fields, own, source="cycle change")


def _next(day: int, after: date) -> date:
    return add_months(after.replace(day=day), int(after.day >= day))


def _listed_sites(instance: Instance, db: Connection, source: Source) -> set[str]:
    file = TableImport(source, _Member)
    lines = {row.site_id: line for line, row in file.rows({"site_id": partial(read_site_id, instance)})}
    for site_id in lines.keys() - sites.get_many(db, lines).keys():
        file.problems.add(lines[site_id], why_not_listed(instance.profile, site_id))
    file.problems.check()
    return set(lines)
