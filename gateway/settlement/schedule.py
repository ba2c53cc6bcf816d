"""The calendar of stages: when each falls due, whether it has run, and what it is waiting for."""

from collections.abc import Iterator
from datetime import date
from typing import Literal, NamedTuple

from gateway.instance.business_days import business_days
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.settlement.methods import method_of
from gateway.settlement.stages import DAILY, FINAL, INITIAL, INTERIM, STAGES, Asked, from_on
from gateway.settlement.terms import settlement_terms
from gateway.store import settlement
from gateway.store.database import Connection
from rating.periods import add_months, next_month

# "overtaken" has not run, and need not: a later stage has settled those of its days that it has not.
State = Literal["done", "overtaken", "not due", "waiting", "ready"]


class Entry(NamedTuple):
    """`waiting_for` is empty unless it is waiting. `run_id` is the last run of the stage on those days."""

    asked: Asked
    due: date
    state: State
    waiting_for: str = ""
    run_id: int | None = None


def settles(instance: Instance, db: Connection) -> bool:
    """Whether the instance has been given anything to settle with."""
    return method_of(instance).first_day(instance, db) is not None


def entries(instance: Instance, db: Connection, start: date, end: date) -> list[Entry]:
    """The stages of every day of a period, and of every month that it touches, in the order they fall due."""
    method = method_of(instance)
    first_day = method.first_day(instance, db)
    if first_day is None or end <= first_day:
        return []
    today = instance.today(db)
    runs: dict[date, dict[str, int]] = {}
    for each in settlement.settled_days(db, start.replace(day=1), next_month(end - DAY)):
        runs.setdefault(each.day, {})[each.stage] = each.run_id
    failures = {(look.stage, look.start, look.end): look.finding for look in settlement.looks(db)}

    def entry(asked: Asked, due: date) -> Entry:
        by_day = [runs.get(day, {}) for day in asked.days]
        if all(asked.stage in stages for stages in by_day):
            return Entry(asked, due, "done", run_id=max(stages[asked.stage] for stages in by_day))
        if all(stages.keys() & from_on(asked.stage) for stages in by_day):
            return Entry(asked, due, "overtaken")
        if due > today:
            return Entry(asked, due, "not due")
        waiting_for = "\n".join(method.lacks(instance, db, asked)) or failures.get(asked, "")
        return Entry(asked, due, "waiting" if waiting_for else "ready", waiting_for)

    found = [
        entry(asked, due)
        for asked, due in _dates(instance, first_day, max(start, first_day), end)
        if asked.stage in method.scheduled
    ]
    return sorted(found, key=lambda each: (each.due, STAGES.index(each.asked.stage), each.asked.start))


def recent(instance: Instance, db: Connection) -> list[Entry]:
    """Those that the daemon sees to: not due yet, or due within its time for catching up."""
    terms = settlement_terms(instance).calendar
    today = instance.today(db)
    since = today - DAY * terms.catch_up_days
    months = max(terms.initial_months, terms.interim_months, terms.final_months)
    return [each for each in entries(instance, db, add_months(since, -months), today) if each.due >= since]


def _dates(instance: Instance, first_day: date, start: date, end: date) -> Iterator[tuple[Asked, date]]:
    terms = settlement_terms(instance).calendar
    open_days = business_days(instance)
    for day in Asked(DAILY, start, end).days:
        yield Asked(DAILY, day, day + DAY), max(day + DAY, open_days.add(day, terms.daily_business_days))
    delays = {INITIAL: terms.initial_months, INTERIM: terms.interim_months, FINAL: terms.final_months}
    month = start.replace(day=1)
    while month < end:
        for stage, months in delays.items():
            yield Asked(stage, max(month, first_day), next_month(month)), add_months(month, months + 1) - DAY
        month = next_month(month)
