"""Imports the heating values that turn gas volumes into energy."""

from datetime import date
from decimal import Decimal
from functools import cache
from typing import NamedTuple

from gateway.errors import Refused
from gateway.imports.importing import Report
from gateway.imports.measures import all_in
from gateway.imports.row_steps import Lines, Recording, RowSteps, Step
from gateway.imports.source import Source
from gateway.imports.table_import import TableImport
from gateway.instance.day_runs import runs_of
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.meter.dial_import import Touched, read_zone, work_out
from gateway.meter.read_import import ReadImport
from gateway.meter.terms import meter_terms
from gateway.store import audit_log, dials
from gateway.store.database import Connection
from gateway.store.dials import Heat
from gateway.store.rehearsal import rehearsal
from transactions.errors import BadValue, shown

_LONGEST_DAYS = 3660
# No one line is to blame for what goes wrong at a site.
_ANY_LINE = 1


class _Row(NamedTuple):
    start: date
    end: date
    heating_value: Decimal
    heat_zone: str = ""


class _Stale(NamedTuple):
    """A site whose reads may rest on a corrected value. Each of the `spans` is a first and a last day."""

    site_id: str
    spans: tuple[tuple[date, date], ...]


def import_heating_values(instance: Instance, source: Source, actor: str) -> Report:
    """Counts days. A changed value cancels and replaces the reads that were worked out with it."""
    file = TableImport(source, _Row, units=all_in("MJ/m³", "heating_value"))
    given, report = _given(instance, file), file.report
    redone = Recording(actor)
    with instance.database.read() as db:
        is_one_write = CORRECTIONS.is_one_write(instance, _stale(db, given))
    if is_one_write:
        CORRECTIONS.steps.settle_abandoned(instance, wait=True)
        with instance.database.write() as db:
            CORRECTIONS.record_all(instance, db, _put(instance, db, given, report, actor), redone)
    else:
        with CORRECTIONS.steps.turn(instance) as stage:
            with rehearsal(instance.database) as rehearsed, rehearsed.write() as db:
                CORRECTIONS.record_all(
                    instance, db, _put(instance, db, given, Report(), actor), Recording(actor)
                )
            with stage.step() as db:
                CORRECTIONS.accept(db, _put(instance, db, given, report, actor), actor)
            CORRECTIONS.finish(instance, stage, redone.report)
    report.files = redone.report.files
    report.warnings += redone.report.warnings
    return report


def _put(instance: Instance, db: Connection, given: Heat, report: Report, actor: str) -> Lines[_Stale]:
    """Returns the sites that must be worked out again."""
    stale, held = _stale(db, given), dials.heat(db)
    dials.put_heat(db, {key: value for key, value in given.items() if report.count(held.get(key), value)})
    counts = {"added": report.added, "changed": report.changed}
    audit_log.record(db, instance.now(db), actor, "heating values imported", "", **counts)
    return stale


def _stale(db: Connection, given: Heat) -> Lines[_Stale]:
    held = dials.heat(db)
    changed = [key for key, value in given.items() if held.get(key, value) != value]
    if not changed:
        return []
    days = {day for _, day in changed}
    spans = tuple(runs_of(days))
    site_ids = dials.read_after(db, {zone for zone, _ in changed}, min(days))
    return [(_ANY_LINE, _Stale(site_id, spans)) for site_id in site_ids]


def _work_out_again(instance: Instance, db: Connection, rows: Lines[_Stale], recording: Recording) -> None:
    days_of = cache(_days_of)
    touched = {row.site_id: Touched({"": days_of(row.spans)}, line) for line, row in rows}
    work = ReadImport(instance, db, recording.problems, recording.report)
    work_out(instance, db, work, touched, held_only=True)
    work.finish(recording.actor, "reads worked out again")


def _days_of(spans: tuple[tuple[date, date], ...]) -> list[date]:
    return [first + DAY * n for first, last in spans for n in range((last - first).days + 1)]


def _describe(instance: Instance, row: _Stale) -> str:
    (first, _), *_ = row.spans
    return f"the correction of site {row.site_id}'s reads from {first}"


CORRECTIONS = RowSteps("heating-values", Step[_Stale], _work_out_again, _describe, rows_a_step=250)


def _given(instance: Instance, file: TableImport[_Row]) -> Heat:
    gas, spelling = meter_terms(instance).gas, file.spelling
    if not gas or not gas.by_heating_value:
        raise Refused(f"{instance.terms.name} does not bill by heating value")

    def value(cell: str) -> Decimal:
        if not gas.least <= (number := spelling.number(cell)) <= gas.most:
            raise BadValue(f"{shown(cell)} is not a heating value from {gas.least} to {gas.most} MJ/m³")
        return number

    given: Heat = {}
    for line, row in file.rows(
        {"start": spelling.day, "end": spelling.day, "heating_value": value, "heat_zone": read_zone}
    ):
        length = (row.end - row.start).days + 1
        if not 0 < length <= _LONGEST_DAYS:
            file.problems.add(line, "the period ends before it starts, or lasts over ten years")
            continue
        days = [(row.heat_zone, row.start + DAY * n) for n in range(length)]
        if {given.setdefault(key, row.heating_value) for key in days} != {row.heating_value}:
            file.problems.add(line, "it overlaps another heating value in this file")
    file.problems.check()
    return given
