"""The daemon's part: it runs each stage once it is due, and looks for corrections after the final one."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from gateway.errors import Refused
from gateway.instance.day_runs import runs_of
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.settlement import schedule
from gateway.settlement.methods import method_of
from gateway.settlement.remains import clear_abandoned
from gateway.settlement.schedule import Entry
from gateway.settlement.stages import DAILY, FINAL, Asked
from gateway.settlement.terms import settlement_terms
from gateway.store import (
    counters,
    dated_changes,
    reads,
    settlement,
    settlement_inputs,
    temperatures,
    unbilled,
)
from gateway.store.database import Busy, Connection, StorageUnavailable
from gateway.store.settlement import Look

log = logging.getLogger("gateway.settlement")

_ACTOR = "gateway"
# In place of a stage, for the last time that a month was compared with its final one.
COMPARED = "compared"
_INPUTS_SEEN, _LOOKED_AT = "settlement inputs seen", "settlement looked at"
_QUARTER_HOUR = 900
# Comparing a month with its final stage costs as much as a run.
_BETWEEN_COMPARISONS = 86_400


def run_due(instance: Instance) -> None:
    """Looks again after each import of settlement's own, and each quarter hour."""
    with instance.database.read() as db:
        inputs, quarter = _imports_made(db), instance.now(db) // _QUARTER_HOUR
        if (counters.get(db, _INPUTS_SEEN), counters.get(db, _LOOKED_AT)) == (inputs, quarter):
            return
        if not schedule.settles(instance, db):
            return
    clear_abandoned(instance)
    try:
        with instance.database.one_at_a_time("settlement calendar", wait=False):
            if settlement_terms(instance).calendar.automatic:
                _run_stages(instance)
            _compare_with_final(instance)
    except Busy:
        return
    with instance.database.write() as db:
        counters.put(db, _INPUTS_SEEN, inputs)
        counters.put(db, _LOOKED_AT, quarter)


def _run_stages(instance: Instance) -> None:
    """Months first, since a day that its month has settled needs no daily stage."""
    for asked in _worth_trying(instance, daily=False):
        _attempt(instance, asked)
    for first, last in runs_of(asked.start for asked in _worth_trying(instance, daily=True)):
        _attempt_days(instance, Asked(DAILY, first, last + DAY))


def _worth_trying(instance: Instance, *, daily: bool) -> Iterator[Asked]:
    with instance.database.read() as db:
        due = [each for each in schedule.recent(instance, db) if (each.asked.stage == DAILY) == daily]
    return (entry.asked for entry in due if _is_worth_trying(instance, entry))


def _attempt_days(instance: Instance, asked: Asked) -> None:
    """Days that fall due together, as after a weekend or downtime, share a run and its files.

    If it is refused each day is tried alone, so that one does not hold up the others.
    """
    if len(asked.days) > 1:
        try:
            return _settle(instance, asked)
        except StorageUnavailable:
            raise
        except Refused:
            log.info("the days of %s are settled one by one", asked.period)
    for day in asked.days:
        _attempt(instance, Asked(DAILY, day, day + DAY))


def _is_worth_trying(instance: Instance, entry: Entry) -> bool:
    """One that was refused is tried again once something has changed, or a day later."""
    if entry.state != "waiting":
        return entry.state == "ready"
    with instance.database.read() as db:
        look = _last_look(db, entry.asked)
        if look is None or look.finding != entry.waiting_for:
            return False
        return look.inputs != _changes_made(db) or instance.now(db) - look.looked_at >= _BETWEEN_COMPARISONS


def _attempt(instance: Instance, asked: Asked) -> None:
    with _looking(instance, asked):
        _settle(instance, asked)


def _settle(instance: Instance, asked: Asked) -> None:
    from gateway.settlement.runs import settle

    if run := settle(instance, asked, _ACTOR).run:
        log.info("run %s settled the %s stage of %s", run.id, asked.stage, asked.period)


def _compare_with_final(instance: Instance) -> None:
    """A month is compared as soon as a change reaches its final stage, and then once a day at most."""
    with instance.database.read() as db:
        now = instance.now(db)
        done = [each.asked for each in schedule.recent(instance, db) if each.state == "done"]
        months = {
            asked._replace(stage=COMPARED): _last_look(db, asked) for asked in done if asked.stage == FINAL
        }
        compared = {asked: _last_look(db, asked) for asked in months}
        reaching = {
            asked: _changes_before(instance, db, counters.get(db, _horizon_of(asked))) for asked in months
        }
    for asked, final in months.items():
        if last := compared[asked]:
            is_due = last.inputs != reaching[asked] and now - last.looked_at >= _BETWEEN_COMPARISONS
        else:
            is_due = final is None or final.inputs != reaching[asked]
        if is_due:
            from gateway.settlement.runs import compare_with_final

            with _looking(instance, asked):
                compare_with_final(instance, asked)


@contextmanager
def _looking(instance: Instance, asked: Asked) -> Iterator[None]:
    """Keeps the time of some work, and the reason if it is refused."""
    is_watched = asked.stage in (FINAL, COMPARED)
    with instance.database.read() as db:
        look = Look(*asked, instance.now(db), _changes_made(db), finding="")
        horizon = _horizon(instance, db, asked) if is_watched else 0
        reaching = _changes_before(instance, db, horizon)
    try:
        yield
    except StorageUnavailable:
        raise
    except Refused as refusal:
        log.warning("the settlement of %s cannot be worked out: %s", asked.period, refusal)
        look = look._replace(finding=str(refusal))
    if asked.stage == COMPARED or (asked.stage == FINAL and not look.finding):
        with instance.database.write() as db:
            counters.put(db, _horizon_of(asked), horizon)
            settlement.put_look(db, look._replace(inputs=reaching))
    elif look.finding:
        with instance.database.write() as db:
            settlement.put_look(db, look)


def _horizon(instance: Instance, db: Connection, asked: Asked) -> int:
    """No change that applies only from this instant on can alter the days' settlement."""
    calendar = instance.calendar
    last_read = calendar.day_of(reads.reach(db, calendar.start_of(asked.end)))
    return calendar.start_of(last_read + DAY * (method_of(instance).days_ahead(instance) + 1))


def _horizon_of(asked: Asked) -> str:
    return f"settlement horizon of {asked.start}"


def _changes_before(instance: Instance, db: Connection, until: int) -> int:
    """It grows with each change that applies from before an instant."""
    last_temperature = temperatures.last_serial_before(db, instance.calendar.day_of(until))
    return dated_changes.before(db, until) + last_temperature


def _last_look(db: Connection, asked: Asked) -> Look | None:
    return next((look for look in settlement.looks(db) if (look.stage, look.start, look.end) == asked), None)


def _changes_made(db: Connection) -> int:
    """It grows with each change to reads, sites' histories and settlement's own imports."""
    return unbilled.changes(db) + _imports_made(db)


def _imports_made(db: Connection) -> int:
    return settlement_inputs.changes(db) + temperatures.last_serial(db)
