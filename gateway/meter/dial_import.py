"""Imports cumulative readings and heating values, and works out again the reads that they touch."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Callable, Iterator
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from gateway.errors import Refused
from gateway.imports.importing import ImportRefused, Report, read_row
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.meter.dials import Unworkable, pairs, read_of
from gateway.meter.placing import METER
from gateway.meter.read_files import is_estimate
from gateway.meter.read_import import ReadImport
from gateway.meter.terms import meter_terms
from gateway.progress import Progress, batched, no_progress
from gateway.sites.catalogue import read_site_id, why_not_listed
from gateway.store import audit_log, dials, reads, sites
from gateway.store.database import Connection
from gateway.store.dials import Reading
from gateway.tariffs.facts import dump_facts, fact_readers, load_facts, read_quantity
from rating.money import plain
from transactions.cells import DateOrder
from transactions.errors import BadValue, shown
from transactions.ids import refuse_scientific
from transactions.table import Table

_REQUIRED = ("site_id", "meter", "date", "reading")
# Left empty, each keeps the meter's last value, or else this one.
_KEPT = {"dials": None, "multiplier": "1", "pressure_factor": "1", "heat_zone": ""}
_LONGEST_HEAT_DAYS = 3660


class _Touched(NamedTuple):
    """The days of a site's readings in a file, or those whose heating value changed, and a line to blame."""

    days: list[date]
    line: int


def import_dials(
    instance: Instance,
    path: Path,
    actor: str,
    *,
    replace: bool = False,
    date_order: DateOrder | None = None,
    progress: Progress = no_progress,
) -> Report:
    facts = [name for name, fact in instance.tariff.facts.items() if fact.source != "site"]
    table = Table(path, _REQUIRED, (*_KEPT, "estimated", *facts), date_order)
    touched: dict[str, _Touched] = {}
    with instance.database.write() as db:
        work = ReadImport(instance, db, table.problems, replace=replace)
        work.report.warnings += table.notes
        for batch in batched(_rows(instance, table, instance.calendar.day_of(instance.now(db)))):
            for line, reading in _store(instance, db, batch, facts, table.problems):
                insort(touched.setdefault(reading.site_id, _Touched([], line)).days, reading.day)
            progress(batch[-1][0], table.row_count)
        _work_out(instance, db, work, touched, table.problems)
        return work.finish(actor, "dial readings imported")


def import_heating_values(
    instance: Instance, path: Path, actor: str, date_order: DateOrder | None = None
) -> Report:
    """Counts days. A changed value cancels and replaces the reads that were worked out with it."""
    table = Table(path, ("start", "end", "heating_value"), ("heat_zone",), date_order)
    given = _heating_values(instance, table)
    with instance.database.write() as db:
        held = dials.heat(db)
        changed = [key for key in given if key in held and held[key] != given[key]]
        added = len(given.keys() - held.keys())
        report = Report(added, len(changed), len(given) - added - len(changed), table.notes)
        dials.put_heat(db, given)
        if changed:
            zones, days = zip(*changed, strict=True)
            span = _Touched(sorted(set(days)), 1)
            work = ReadImport(instance, db, table.problems)
            touched = dict.fromkeys(dials.read_after(db, set(zones), span.days[0]), span)
            _work_out(instance, db, work, touched, table.problems, held_only=True)
            redone = work.finish(actor, "reads worked out again")
            report.files, report.warnings = redone.files, report.warnings + redone.warnings
        audit_log.record(
            db, instance.now(db), actor, "heating values imported", added=added, changed=len(changed)
        )
    return report


def _rows(instance: Instance, table: Table, today: date) -> Iterator[tuple[int, Any]]:
    spelling, calendar = table.spelling, instance.calendar

    def day(cell: str) -> date:
        moment = spelling.moment(cell)
        found = calendar.day_of(calendar.instant(moment)) if isinstance(moment, datetime) else moment
        if found > today:
            raise BadValue(f"{shown(cell)} is after today, {today}")
        return found

    def factor(cell: str) -> str:
        if not (number := read_quantity(spelling, cell)):
            raise BadValue("it cannot be zero")
        return plain(number)

    def count(cell: str) -> int:
        if (number := spelling.number(cell)) not in range(1, 13):
            raise BadValue(f"{shown(cell)} is not a number of dials from 1 to 12")
        return int(number)

    def meter(cell: str) -> str:
        refuse_scientific(cell)
        if len(cell) > (size := instance.profile.fields["meter"].size) or not cell.isprintable():
            raise BadValue(f"{shown(cell)} is not a meter number of up to {size} characters")
        # A spreadsheet strips leading zeros, which must not make it another meter.
        return cell.upper().lstrip("0") or "0"

    readers: dict[str, Callable[[str], object]] = {
        **fact_readers(instance.tariff, spelling),
        "site_id": lambda cell: read_site_id(instance, cell),
        "meter": meter,
        "date": day,
        "reading": lambda cell: plain(read_quantity(spelling, cell)),
        "dials": count,
        "multiplier": factor,
        "pressure_factor": factor,
        "heat_zone": _zone,
        "estimated": is_estimate,
    }
    seen: dict[int, int] = {}
    for line, cells in table.rows():
        if row := read_row(table, line, cells, readers, _REQUIRED):
            key, content = hash((row["site_id"], row["meter"], row["date"])), hash(tuple(row.items()))
            if seen.setdefault(key, content) == content:
                yield line, row
            else:
                table.problems.append((line, f"this file has another reading of the meter on {row['date']}"))


def _store(
    instance: Instance,
    db: Connection,
    batch: list[tuple[int, Any]],
    facts: list[str],
    problems: list[tuple[int, str]],
) -> list[tuple[int, Reading]]:
    listed = sites.get_many(db, {row["site_id"] for _, row in batch})
    held = dials.around(db, listed, min(row["date"] for _, row in batch))
    stored = []
    for line, row in sorted(batch, key=lambda item: item[1]["date"]):
        site_id, meter, day = row["site_id"], row["meter"], row["date"]
        if site_id not in listed:
            problems.append((line, why_not_listed(instance.profile, site_id)))
            continue
        own = sorted((r for r in held.setdefault(site_id, []) if r.meter == meter), key=lambda r: r.day)
        known = [r for r in own if r.day <= day][-1:] or own[:1]
        kept = (row.get(name, getattr(known[0], name) if known else usual) for name, usual in _KEPT.items())
        peaks = dump_facts({name: row[name] for name in facts if name in row})
        reading = Reading._make(
            (site_id, meter, day, row["reading"], *kept, row.get("estimated", False), peaks)
        )
        if reading.dials and Decimal(reading.reading) >= 10**reading.dials:
            problems.append((line, f"{reading.reading} does not fit on {reading.dials} dials"))
        else:
            held[site_id].append(reading)
            stored.append((line, reading))
    dials.put(db, {reading[:3]: reading for _, reading in stored}.values())
    return stored


def _work_out(
    instance: Instance,
    db: Connection,
    work: ReadImport,
    touched: dict[str, _Touched],
    problems: list[tuple[int, str]],
    *,
    held_only: bool = False,
) -> None:
    """With `held_only`, a read that staff have cancelled or replaced does not come back."""
    gas, heat, start_of = meter_terms(instance).gas, dials.heat(db), instance.calendar.start_of
    for page in batched(touched, 1000):
        found = []
        known = dials.around(db, page, min(touched[s].days[0] for s in page))
        doubtful = {s: own for s, own in known.items() if held_only or any(r.estimated for r in own)}
        since = min((own[0].day for own in doubtful.values()), default=None)
        held = reads.overlapping(db, doubtful, start_of(since)) if since else {}
        for site_id, readings in known.items():
            days, line = touched[site_id]
            periods = {read[1:3] for read in held.get(site_id, []) if METER in load_facts(read.basis)}
            paired = set()
            for before, after in pairs(readings):
                paired |= {before.meter}
                period = start, end = start_of(before.day), start_of(after.day)
                wanted = bisect_left(days, before.day) < bisect_right(days, after.day)
                if held_only:
                    wanted = wanted and period in periods
                elif period not in periods:
                    # An estimate that was passed over counts again, and divides the read that spanned it.
                    wanted = wanted or any(a < end and start < b for a, b in periods)
                if wanted:
                    try:
                        found.append((line, read_of(instance.calendar, gas, heat, before, after)))
                    except Unworkable as error:
                        problems.append((line, f"site {site_id}: {error}"))
            for lone in (r for r in readings if r.meter not in paired and r.day in days):
                if not any(other.day == lone.day and other.meter in paired for other in readings):
                    work.report.warn(
                        f"site {site_id}: meter {lone.meter} is first read on {lone.day}; no usage yet"
                    )
        if found:
            work.store(sorted(found, key=lambda item: item[1]))


def _zone(cell: str) -> str:
    if not cell.isprintable():
        raise BadValue(f"{shown(cell)} holds a control character")
    return cell.upper()


def _heating_values(instance: Instance, table: Table) -> dict[tuple[str, date], Decimal]:
    gas, spelling = meter_terms(instance).gas, table.spelling
    if not gas or not gas.by_heating_value:
        raise Refused(f"{instance.terms.name} does not bill by heating value")

    def value(cell: str) -> Decimal:
        if not gas.least <= (number := spelling.number(cell)) <= gas.most:
            raise BadValue(f"{shown(cell)} is not a heating value from {gas.least} to {gas.most} MJ/m³")
        return number

    readers: Any = {"start": spelling.day, "end": spelling.day, "heating_value": value, "heat_zone": _zone}
    given: dict[tuple[str, date], Decimal] = {}
    for line, cells in table.rows():
        row: Any = read_row(table, line, cells, readers, ("start", "end", "heating_value"))
        if row is None:
            continue
        length = (row["end"] - row["start"]).days + 1
        if not 0 < length <= _LONGEST_HEAT_DAYS:
            table.problems.append((line, "the period ends before it starts, or lasts over ten years"))
            continue
        days = [(row.get("heat_zone", ""), row["start"] + DAY * n) for n in range(length)]
        if {given.setdefault(key, row["heating_value"]) for key in days} != {row["heating_value"]}:
            table.problems.append((line, "it overlaps another heating value in this file"))
    if table.problems:
        raise ImportRefused(table.problems)
    return given
