"""Imports each gas day's mean temperature, actual or forecast."""

import re
from datetime import date
from decimal import ROUND_HALF_UP
from typing import NamedTuple

from gateway.errors import Refused
from gateway.imports.importing import Report
from gateway.imports.measures import all_in
from gateway.imports.source import Source
from gateway.imports.table_import import Readers, TableImport
from gateway.instance.home import Instance
from gateway.meter.dial_import import read_zone
from gateway.meter.weather.terms import delivers_gas
from gateway.store import audit_log, temperatures
from gateway.store.temperatures import Temperature
from transactions.cells import yes_or_no
from transactions.errors import BadValue, shown
from transactions.table import column_name
from transactions.units import unit_in

# Beyond any daily mean in Canada, so these catch Fahrenheit and the marks for a missing value.
_COLDEST, _WARMEST = -55, 38
_YEARS = range(1990, 2200)
# A unit run into a header's last word, as in `AvgF`, which the importer does not take for one.
_JOINED_F = re.compile(r"[a-z]°?F\b|(?i:(?:mean|avg|temp|temperature)(?:deg|°)?f\b|fahr)")
_KINDS = {"forecast": True, "actual": False, "observed": False}


class _Row(NamedTuple):
    date_: date
    mean: int | None = None
    forecast: bool = False
    heat_zone: str = ""


class _Key(NamedTuple):
    heat_zone: str
    day: date
    forecast: bool


def import_temperatures(instance: Instance, source: Source, actor: str) -> Report:
    """A later value for a day replaces the earlier. A forecast never replaces an actual one."""
    if not delivers_gas(instance):
        raise Refused(
            f"{instance.terms.name} delivers no gas, so it has no use for mean temperatures; "
            "overnight lows go to `gateway import forecasts`"
        )
    file = TableImport(source, _Row, headed=["mean"], units=all_in("°C", "mean"))
    header = file.table.headers.get("mean", "")
    if _JOINED_F.search(header) and not unit_in(header, "°C"):
        raise Refused(f"{shown(header)} may be in Fahrenheit; head the column `mean (°F)` or `mean (°C)`")
    with instance.database.read() as db:
        running = instance.calendar.day_of(instance.now(db))
    given, report = _given(file, running), file.report
    with file.write(instance) as db:
        held = {_Key(row.heat_zone, row.day, row.forecast): row.hundredths for row in temperatures.every(db)}
        new = {key: mean for key, mean in given.items() if report.count(held.get(key), mean)}
        if new:
            serial = temperatures.next_serial(db)
            temperatures.put(db, [Temperature(*key, mean, serial) for key, mean in new.items()])
            corrected = sorted({key.day for key in new if key in held and not key.forecast})
            detail = {"file": source.name, "added": report.added, "corrected": corrected}
            audit_log.record(db, instance.now(db), actor, "temperatures imported", "", **detail)
    return report


def _given(file: TableImport[_Row], running: date) -> dict[_Key, int]:
    def day(cell: str) -> date:
        if (found := file.spelling.day(cell)).year not in _YEARS:
            raise BadValue(f"{shown(cell)} is too far from today")
        return found

    def hundredths(cell: str) -> int:
        degrees = file.spelling.number(cell.rstrip(" °"))
        if not _COLDEST <= degrees <= _WARMEST:
            raise BadValue(
                f"{degrees} °C is not a daily mean from {_COLDEST} to {_WARMEST}; "
                "if the file is in Fahrenheit, head the column `mean (°F)`"
            )
        return int((degrees * 100).to_integral_value(ROUND_HALF_UP))

    readers: Readers = {"date": day, "mean": hundredths, "forecast": _is_forecast, "heat_zone": read_zone}
    given: dict[_Key, int] = {}
    lines: dict[_Key, int] = {}
    for line, row in file.rows(readers):
        key = _Key(row.heat_zone, row.date_, row.forecast)
        if row.mean is None:
            # A station's file for the year has a row for each day to come.
            if row.date_ < running:
                file.report.warn(f"line {line}: {row.date_} has no temperature, and is left out")
        elif row.date_ > running and not row.forecast:
            file.problems.add(line, f"gas day {row.date_} has not begun; put yes in a column `forecast`")
        elif given.setdefault(key, row.mean) != row.mean:
            file.problems.add(line, f"line {lines[key]} gives another temperature for {row.date_}")
        else:
            lines.setdefault(key, line)
    file.problems.check()
    return given


def _is_forecast(cell: str) -> bool:
    name = column_name(cell)
    return _KINDS[name] if name in _KINDS else yes_or_no(cell)
