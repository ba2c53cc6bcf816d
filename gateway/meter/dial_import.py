"""Imports cumulative readings, and works out again the reads that they touch."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from operator import attrgetter
from typing import NamedTuple

from gateway.errors import Refused
from gateway.imports.importing import Problems, Report
from gateway.imports.measures import Units, fact_units
from gateway.imports.period_ends import day_of, is_midnight
from gateway.imports.read_ahead import Pages, Rows, paged, read_ahead
from gateway.imports.readers import read_quantity
from gateway.imports.source import Source
from gateway.imports.table_import import NO_FACTS, Readers, TableImport
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY, MarketCalendar
from gateway.meter.corrections import as_read
from gateway.meter.dials import pairs, read_of, was_away
from gateway.meter.fittings import read_meter, stated_removals
from gateway.meter.histories import Histories
from gateway.meter.placing import METER
from gateway.meter.read_columns import Batch
from gateway.meter.read_import import ReadImport, Traces, own_line
from gateway.meter.read_tables import is_estimate, metered_facts
from gateway.meter.staged_import import ROWS_A_STEP, Attempt, Overtaken, attempted
from gateway.meter.terms import meter_terms
from gateway.progress import Progress, batched, no_progress
from gateway.sites.catalogue import read_site_id, why_not_listed
from gateway.store import dials, meters, reads, sites
from gateway.store.database import Connection
from gateway.store.dials import Heat, Reading
from gateway.store.meters import Meter
from gateway.store.reads import Read
from gateway.store.rows import grouped
from gateway.tariffs.facts import dump_facts, fact_readers, load_facts
from rating.money import plain
from rating.tariff import FactValue
from transactions.cells import Spelling
from transactions.errors import BadValue, shown

SITES_A_PAGE = 1000
ROWS_A_PAGE = 2000
_IMPORTED = "dial readings imported"
# What stands for the last reading of a meter that has none.
_USUAL = Reading(
    "", "", date.min, "", None, multiplier="1", pressure_factor="1", heat_zone="", estimated=False, facts=""
)
_Pair = tuple[Reading, Reading]


class Touched(NamedTuple):
    """The days of each meter's readings in a file, and a line to blame. Days under "" touch every meter."""

    days: dict[str, list[date]]
    line: int

    def of(self, meter: str) -> list[date]:
        return self.days.get(meter) or self.days.get("", [])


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


_Lines = Sequence[tuple[int, _Row]]


class _Outcome(NamedTuple):
    """What follows from one site's readings."""

    found: list[Read]
    withdrawn: list[Read]
    faults: list[str]
    has_lone_reading: bool
    first_readings: list[Reading]


class _StagedPage(NamedTuple):
    """The rare site that must have a read withdrawn first is `left` to the last step."""

    traces: Traces
    left: dict[str, Touched]


def import_dials(
    instance: Instance, source: Source, actor: str, *, replace: bool = False, progress: Progress = no_progress
) -> Report:
    tariff, facts = instance.tariff, metered_facts(instance.tariff)
    wanted = {"reading": "m³" if meter_terms(instance).gas else tariff.unit, **fact_units(tariff, facts)}
    units = Units(wanted, ["reading"], fixed=["reading"], clocks=["date"], zone=instance.calendar.zone.key)
    file = TableImport(
        source, _Row, facts=facts, units=units, progress=lambda done, total: progress(done, 2 * total)
    )
    with instance.database.read() as db:
        readers = _readers(instance, file.spelling, instance.calendar.day_of(instance.now(db)))
    with paged(_agreeing(file, readers), lambda item: item[1].site_id, ROWS_A_PAGE) as pages:
        if pages.row_count > ROWS_A_STEP:
            run = partial(_attempt, instance, pages, file.problems, actor, progress)
            if published := attempted(instance, file.problems, file.report, run, replace=replace):
                return published
        with file.write(instance) as db:
            work = ReadImport(instance, db, file.problems, file.report, replace=replace)
            for page in pages:
                readings, touched = _checked(instance, db, page.rows, file.problems)
                dials.put(db, readings)
                work_out(instance, db, work, touched)
            report = work.finish(actor, _IMPORTED)
    progress(1, 1)
    return report


def _attempt(
    instance: Instance,
    pages: Pages[Rows[tuple[int, _Row]]],
    problems: Problems,
    actor: str,
    progress: Progress,
    attempt: Attempt,
) -> None:
    with instance.database.read() as db:
        heat = dials.heat(db)

    def staged() -> Iterator[_StagedPage]:
        for done, page in enumerate(pages, 1):
            yield _stage(instance, attempt, page.rows, heat, problems)
            progress(len(pages) + done, 2 * len(pages))

    with read_ahead(staged()) as done, attempt.publishing(actor, _IMPORTED) as (db, work):
        if not heat.items() <= dials.heat(db).items():
            raise Overtaken
        for page in done:
            work.follow(page.traces)
            work_out(instance, db, work, page.left)


def _stage(instance: Instance, attempt: Attempt, rows: _Lines, heat: Heat, problems: Problems) -> _StagedPage:
    with instance.database.read() as db:
        readings, touched = _checked(instance, db, rows, problems)
        known = _readings(db, touched, readings)
        outcomes = _outcomes(instance, db, heat, known, meters.of_sites(db, touched), touched)
    left = {site_id: touched[site_id] for site_id, outcome in outcomes.items() if outcome.withdrawn}
    usual = {site_id: outcome for site_id, outcome in outcomes.items() if site_id not in left}
    found = _reported(usual, touched, problems, attempt.report)
    watched = {site_id: instance.calendar.start_of(own[-1].day + DAY) for site_id, own in known.items()}
    to_refit = [site_id for site_id, outcome in usual.items() if outcome.has_lone_reading]
    if not problems:
        attempt.stage_readings(readings)
    return _StagedPage(attempt.stage(found, own_line, watched, to_refit), left)


def work_out(
    instance: Instance,
    db: Connection,
    work: ReadImport,
    touched: Mapping[str, Touched],
    *,
    held_only: bool = False,
    quietly: bool = False,
) -> None:
    """With `held_only`, a read that staff have cancelled or replaced does not come back."""
    if not touched:
        return
    heat = dials.heat(db)
    for site_ids in batched(touched, SITES_A_PAGE):
        page = {site_id: touched[site_id] for site_id in site_ids}
        known = _readings(db, page)
        outcomes = _outcomes(instance, db, heat, known, work.meters_of(page), page, held_only=held_only)
        found = _reported(outcomes, page, work.problems, Report() if quietly else work.report)
        for site_id, outcome in outcomes.items():
            if outcome.has_lone_reading:
                work.look_at_meters(site_id)
        if withdrawn := [read for outcome in outcomes.values() for read in outcome.withdrawn]:
            work.exchange(withdrawn, [], Histories(instance, db, {read.site_id for read in withdrawn}))
        work.store(found)


def _outcomes(
    instance: Instance,
    db: Connection,
    heat: Heat,
    known: Mapping[str, Sequence[Reading]],
    fitted: Mapping[str, Sequence[Meter]],
    touched: Mapping[str, Touched],
    *,
    held_only: bool = False,
) -> dict[str, _Outcome]:
    """It writes nothing."""
    calendar = instance.calendar
    read_between = partial(read_of, calendar, meter_terms(instance).gas, heat)
    held = _held(calendar, db, known, fitted, every_site=held_only)
    outcomes = {}
    for site_id, readings in known.items():
        own = held.get(site_id, [])
        paired, away = _in_place_or_away(readings, fitted.get(site_id, []))
        found, faults = [], []
        for pair in _wanted(calendar, paired, touched[site_id], own, held_only=held_only):
            try:
                found.append(read_between(*pair))
            except Refused as error:
                faults.append(str(error))
        withdrawn = [read for pair in away for read in own if _is_read_of(calendar, read, pair)]
        unpaired = _unpaired(readings, paired, touched[site_id])
        news = [lone for lone in unpaired if _is_news(lone, paired)]
        outcomes[site_id] = _Outcome(found, withdrawn, faults, bool(unpaired), news)
    return outcomes


def _reported(
    outcomes: Mapping[str, _Outcome], touched: Mapping[str, Touched], problems: Problems, report: Report
) -> Batch:
    """Reports the faults and first readings, and returns the reads."""
    found: Batch = []
    for site_id, outcome in outcomes.items():
        line = touched[site_id].line
        found += [(line, read) for read in outcome.found]
        for fault in outcome.faults:
            problems.add(line, f"site {site_id}: {fault}")
        for lone in outcome.first_readings:
            report.warn(f"site {site_id}: meter {lone.meter} is first read on {lone.day}; no usage yet")
    return sorted(found, key=lambda item: item[1])


def read_zone(cell: str) -> str:
    if not cell.isprintable():
        raise BadValue(f"{shown(cell)} holds a control character")
    return cell.upper()


def _readings(
    db: Connection, touched: Mapping[str, Touched], unstored: Sequence[Reading] = ()
) -> dict[str, list[Reading]]:
    """All of them where a site has had several meters, since one may have come back."""
    since = min((days[0] for own in touched.values() for days in own.days.values()), default=date.min)
    new = grouped(unstored, attrgetter("site_id"))
    known = dials.around(db, touched, since)
    several = [site_id for site_id, own in known.items() if _several([*own, *new.get(site_id, ())])]
    known |= dials.every(db, several)
    for site_id, own in new.items():
        merged = {(reading.day, reading.meter): reading for reading in (*known.get(site_id, ()), *own)}
        known[site_id] = [merged[key] for key in sorted(merged)]
    return known


def _several(readings: Sequence[Reading]) -> bool:
    return len({reading.meter for reading in readings}) > 1


def _held(
    calendar: MarketCalendar,
    db: Connection,
    known: Mapping[str, Sequence[Reading]],
    fitted: Mapping[str, Sequence[Meter]],
    *,
    every_site: bool,
) -> dict[str, list[Read]]:
    """The reads of the sites where a reading may change more than the two reads beside it."""
    firsts = {
        site_id: own[0].day
        for site_id, own in known.items()
        if every_site
        or _several(own)
        or stated_removals(fitted.get(site_id, []))
        or any(reading.estimated for reading in own)
    }
    return reads.overlapping(db, firsts, calendar.start_of(min(firsts.values()))) if firsts else {}


def _in_place_or_away(
    readings: Sequence[Reading], fitted: Sequence[Meter]
) -> tuple[list[_Pair], list[_Pair]]:
    removals = stated_removals(fitted)
    in_place: list[_Pair] = []
    away: list[_Pair] = []
    for before, after in pairs(readings):
        if (before.meter, before.day) in removals or was_away(readings, before, after):
            away.append((before, after))
        else:
            in_place.append((before, after))
    return in_place, away


def _is_read_of(calendar: MarketCalendar, read: Read, pair: _Pair) -> bool:
    before, after = pair
    period = calendar.start_of(before.day), calendar.start_of(after.day)
    return _dial_meter(read) == before.meter and (read.start_at, read.end_at) == period


def _dial_meter(read: Read) -> str:
    return read.meter if METER in load_facts(as_read(read).basis) else ""


def _wanted(
    calendar: MarketCalendar,
    paired: Sequence[_Pair],
    touched: Touched,
    held: Sequence[Read],
    *,
    held_only: bool,
) -> Iterator[_Pair]:
    """The pairs whose read must be worked out, now that these days have changed."""
    for before, after in paired:
        start_at = calendar.start_of(before.day)
        end_at = calendar.start_of(after.day)
        days = touched.of(before.meter)
        wanted = bisect_left(days, before.day) < bisect_right(days, after.day)
        rivals = [
            r for r in held if r.start_at < end_at and start_at < r.end_at and r.meter in ("", before.meter)
        ]
        if not any(_is_read_of(calendar, read, (before, after)) for read in rivals):
            # An estimate that was passed over counts again, and divides the read that spanned it.
            divides = any(map(_dial_meter, rivals))
            # A meter that was taken to be away proves to have been idle beside another.
            idle = bool(held) and not rivals and before.reading == after.reading
            wanted = not held_only and (wanted or divides or idle)
        if wanted:
            yield before, after


def _unpaired(readings: Sequence[Reading], paired: Sequence[_Pair], touched: Touched) -> list[Reading]:
    """New readings that give no usage."""
    used = {reading for pair in paired for reading in pair}
    new = (reading for reading in readings if reading.day in touched.days.get(reading.meter, ()))
    return [reading for reading in new if reading not in used]


def _is_news(lone: Reading, paired: Sequence[_Pair]) -> bool:
    """A new meter's first reading is expected on the day of another's."""
    return all(
        lone.meter != after.meter and lone.day not in (before.day, after.day) for before, after in paired
    )


def _readers(instance: Instance, spelling: Spelling, today: date) -> Readers:
    calendar = instance.calendar

    def day(cell: str) -> date:
        moment = spelling.moment(cell)
        if isinstance(moment, datetime) and not is_midnight(moment):
            found = calendar.day_of(calendar.instant(moment))
        else:
            found = day_of(moment)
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

    return {
        **fact_readers(instance.tariff, spelling),
        "site_id": partial(read_site_id, instance),
        "meter": partial(read_meter, instance),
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


def _checked(
    instance: Instance, db: Connection, batch: _Lines, problems: Problems
) -> tuple[list[Reading], dict[str, Touched]]:
    """The readings to store, and the days that they touch."""
    listed = sites.get_many(db, {row.site_id for _, row in batch})
    held = dials.around(db, listed, min(row.date_ for _, row in batch))
    readings: dict[tuple[str, str, date], Reading] = {}
    touched: dict[str, Touched] = {}
    for line, row in sorted(batch, key=lambda item: item[1].date_):
        if row.site_id not in listed:
            problems.add(line, why_not_listed(instance.profile, row.site_id))
            continue
        reading = _completed(row, held.setdefault(row.site_id, []))
        if reading.dials and Decimal(reading.reading) >= 10**reading.dials:
            problems.add(line, f"{reading.reading} does not fit on {reading.dials} dials")
        else:
            held[row.site_id].append(reading)
            readings[row.site_id, row.meter, row.date_] = reading
            days = touched.setdefault(row.site_id, Touched({}, line)).days
            days.setdefault(row.meter, []).append(row.date_)
    return list(readings.values()), touched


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
