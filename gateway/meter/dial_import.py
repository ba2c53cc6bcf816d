"""Imports cumulative readings, and works out again the reads that they touch."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from gateway.errors import Refused
from gateway.imports.importing import Problems, Report
from gateway.imports.readers import read_quantity
from gateway.imports.source import Source
from gateway.imports.table_import import NO_FACTS, Readers, TableImport
from gateway.instance.home import Instance
from gateway.instance.market_time import MarketCalendar
from gateway.meter.dials import pairs, read_of
from gateway.meter.placing import METER
from gateway.meter.read_files import Batch, is_estimate, metered_facts
from gateway.meter.read_import import ReadImport
from gateway.meter.terms import meter_terms
from gateway.progress import Progress, batched, no_progress
from gateway.sites.catalogue import read_site_id, why_not_listed
from gateway.store import dials, reads, sites
from gateway.store.database import Connection
from gateway.store.dials import Reading
from gateway.store.reads import Read
from gateway.tariffs.facts import dump_facts, fact_readers, load_facts
from rating.money import plain
from rating.tariff import FactValue
from transactions.cells import Spelling
from transactions.errors import BadValue, shown
from transactions.ids import refuse_scientific

# What stands for the last reading of a meter that has none.
_USUAL = Reading(
    "", "", date.min, "", None, multiplier="1", pressure_factor="1", heat_zone="", estimated=False, facts=""
)


class Touched(NamedTuple):
    """The days of a site's readings in a file, or those whose heating value changed, and a line to blame."""

    days: list[date]
    line: int


class _Row(NamedTuple):
    site_id: str
    meter: str
    date_: date
    reading: str
    dials: int | None = None
    multiplier: str = ""
    pressure_factor: str = ""
    heat_zone: str = ""
    estimated: bool = False
    facts: Mapping[str, FactValue] = NO_FACTS


def import_dials(
    instance: Instance, source: Source, actor: str, *, replace: bool = False, progress: Progress = no_progress
) -> Report:
    file = TableImport(source, _Row, facts=metered_facts(instance.tariff), progress=progress)
    touched: dict[str, Touched] = {}
    with file.write(instance) as db:
        work = ReadImport(instance, db, file.problems, file.report, replace=replace)
        for batch in batched(_agreeing(file, _readers(instance, file.spelling, instance.today(db)))):
            for line, reading in _store(instance, db, batch, file.problems):
                insort(touched.setdefault(reading.site_id, Touched([], line)).days, reading.day)
        work_out(instance, db, work, touched)
        return work.finish(actor, "dial readings imported")


def work_out(
    instance: Instance,
    db: Connection,
    work: ReadImport,
    touched: Mapping[str, Touched],
    *,
    held_only: bool = False,
) -> None:
    """With `held_only`, a read that staff have cancelled or replaced does not come back."""
    calendar, gas, heat = instance.calendar, meter_terms(instance).gas, dials.heat(db)
    for page in batched(touched, 1000):
        found: Batch = []
        known = dials.around(db, page, min(touched[site_id].days[0] for site_id in page))
        doubtful = {s: own for s, own in known.items() if held_only or any(r.estimated for r in own)}
        since = min((own[0].day for own in doubtful.values()), default=None)
        held = reads.overlapping(db, doubtful, calendar.start_of(since)) if since else {}
        for site_id, readings in known.items():
            days, line = touched[site_id].days, touched[site_id].line
            paired = list(pairs(readings))
            for before, after in _wanted(calendar, paired, days, held.get(site_id, []), held_only=held_only):
                try:
                    found.append((line, read_of(calendar, gas, heat, before, after)))
                except Refused as error:
                    work.problems.add(line, f"site {site_id}: {error}")
            for lone in _lone(readings, {before.meter for before, _ in paired}, days):
                work.report.warn(
                    f"site {site_id}: meter {lone.meter} is first read on {lone.day}; no usage yet"
                )
        work.store(sorted(found, key=lambda item: item[1]))


def read_zone(cell: str) -> str:
    if not cell.isprintable():
        raise BadValue(f"{shown(cell)} holds a control character")
    return cell.upper()


def _wanted(
    calendar: MarketCalendar,
    paired: Sequence[tuple[Reading, Reading]],
    days: Sequence[date],
    held: Sequence[Read],
    *,
    held_only: bool,
) -> Iterator[tuple[Reading, Reading]]:
    """The pairs whose read must be worked out, now that these days have changed."""
    periods = {(read.start_at, read.end_at) for read in held if METER in load_facts(read.basis)}
    for before, after in paired:
        start, end = calendar.start_of(before.day), calendar.start_of(after.day)
        wanted = bisect_left(days, before.day) < bisect_right(days, after.day)
        if (start, end) not in periods:
            # An estimate that was passed over counts again, and divides the read that spanned it.
            wanted = not held_only and (wanted or any(a < end and start < b for a, b in periods))
        if wanted:
            yield before, after


def _lone(readings: Sequence[Reading], paired_meters: set[str], days: Sequence[date]) -> list[Reading]:
    """New readings that give no usage, on a day when no other meter's does."""
    read_days = {reading.day for reading in readings if reading.meter in paired_meters}
    return [reading for reading in readings if reading.day in days and reading.day not in read_days]


def _readers(instance: Instance, spelling: Spelling, today: date) -> Readers:
    calendar = instance.calendar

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

    return {
        **fact_readers(instance.tariff, spelling),
        "site_id": partial(read_site_id, instance),
        "meter": meter,
        "date": day,
        "reading": lambda cell: plain(read_quantity(spelling, cell)),
        "dials": count,
        "multiplier": factor,
        "pressure_factor": factor,
        "heat_zone": read_zone,
        "estimated": is_estimate,
    }


def _agreeing(file: TableImport[_Row], readers: Readers) -> Iterator[tuple[int, _Row]]:
    # Hashes, so that a large file is not held in memory.
    seen: dict[int, int] = {}
    for line, row in file.rows(readers):
        content = hash(tuple((row._asdict() | {"facts": dump_facts(row.facts)}).values()))
        if seen.setdefault(hash((row.site_id, row.meter, row.date_)), content) == content:
            yield line, row
        else:
            file.problems.add(line, f"this file has another reading of the meter on {row.date_}")


def _store(
    instance: Instance, db: Connection, batch: list[tuple[int, _Row]], problems: Problems
) -> list[tuple[int, Reading]]:
    listed = sites.get_many(db, {row.site_id for _, row in batch})
    held = dials.around(db, listed, min(row.date_ for _, row in batch))
    stored = []
    for line, row in sorted(batch, key=lambda item: item[1].date_):
        if row.site_id not in listed:
            problems.add(line, why_not_listed(instance.profile, row.site_id))
            continue
        reading = _completed(row, held.setdefault(row.site_id, []))
        if reading.dials and Decimal(reading.reading) >= 10**reading.dials:
            problems.add(line, f"{reading.reading} does not fit on {reading.dials} dials")
        else:
            held[row.site_id].append(reading)
            stored.append((line, reading))
    dials.put(db, {(r.site_id, r.meter, r.day): r for _, r in stored}.values())
    return stored


def _completed(row: _Row, held: Sequence[Reading]) -> Reading:
    """An empty cell keeps the meter's last value, or else its first later one."""
    own = sorted((reading for reading in held if reading.meter == row.meter), key=lambda reading: reading.day)
    earlier = [reading for reading in own if reading.day <= row.date_]
    last = earlier[-1] if earlier else next(iter(own), _USUAL)
    return Reading(
        row.site_id,
        row.meter,
        row.date_,
        row.reading,
        row.dials or last.dials,
        row.multiplier or last.multiplier,
        row.pressure_factor or last.pressure_factor,
        row.heat_zone or last.heat_zone,
        row.estimated,
        dump_facts(row.facts),
    )
