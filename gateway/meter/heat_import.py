"""Imports the heating values that turn gas volumes into energy."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from gateway.errors import Refused
from gateway.imports.importing import Report
from gateway.imports.measures import all_in
from gateway.imports.source import Source
from gateway.imports.table_import import TableImport
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.meter.dial_import import Touched, read_zone, work_out
from gateway.meter.read_import import ReadImport
from gateway.meter.terms import meter_terms
from gateway.store import audit_log, dials
from gateway.store.dials import Heat
from transactions.errors import BadValue, shown

_LONGEST_DAYS = 3660


class _Row(NamedTuple):
    start: date
    end: date
    heating_value: Decimal
    heat_zone: str = ""


def import_heating_values(instance: Instance, source: Source, actor: str) -> Report:
    """Counts days. A changed value cancels and replaces the reads that were worked out with it."""
    file = TableImport(source, _Row, units=all_in("MJ/m³", "heating_value"))
    given, report = _given(instance, file), file.report
    with file.write(instance) as db:
        held = dials.heat(db)
        changed = [key for key, value in given.items() if report.count(held.get(key), value) and key in held]
        dials.put_heat(db, given)
        if changed:
            days = sorted({day for _, day in changed})
            site_ids = dials.read_after(db, {zone for zone, _ in changed}, days[0])
            work = ReadImport(instance, db, file.problems, Report())
            work_out(instance, db, work, dict.fromkeys(site_ids, Touched({"": days}, 1)), held_only=True)
            redone = work.finish(actor, "reads worked out again")
            report.files = redone.files
            report.warnings += redone.warnings
        counts = {"added": report.added, "changed": report.changed}
        audit_log.record(db, instance.now(db), actor, "heating values imported", "", **counts)
    return report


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
