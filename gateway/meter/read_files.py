"""Turns a table or a Green Button feed into reads."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import datetime, time
from functools import lru_cache, partial
from pathlib import Path
from typing import NamedTuple

from gateway.errors import Refused
from gateway.imports.importing import Problems, Report
from gateway.imports.readers import read_quantity
from gateway.imports.source import Source
from gateway.imports.table_import import NO_FACTS, Readers, TableImport
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY, MarketCalendar
from gateway.meter.fittings import read_meter
from gateway.progress import Progress, batched
from gateway.sites.catalogue import read_site_id
from gateway.store.reads import Read
from gateway.tariffs.facts import dump_facts, fact_readers
from rating.money import plain
from rating.tariff import FactValue, Tariff
from transactions.cells import Spelling, yes_or_no
from transactions.errors import BadValue, shown
from transactions.green_button import looks_like_xml, read_intervals

_QUALITIES = {"es": True, "estimated": True, "me": False, "actual": False}
_HOUR = 3600

# Each read comes with its line.
Batch = list[tuple[int, Read]]


class ReadFile(NamedTuple):
    """`problems` grows as the batches are taken."""

    batches: Iterable[Batch]
    problems: Problems
    report: Report


class _Bound(NamedTuple):
    """One end of a read. Where the cell is a bare date, `on_clock` is the midnight that begins it."""

    at: int
    on_clock: int
    timed: bool


class _Row(NamedTuple):
    site_id: str
    start: _Bound
    end: _Bound
    usage: str
    estimated: bool = False
    meter: str = ""
    facts: Mapping[str, FactValue] = NO_FACTS


def open_reads(instance: Instance, source: Source, site_id: str | None, progress: Progress) -> ReadFile:
    if looks_like_xml(source.path):
        if site_id is None:
            raise Refused("a Green Button file does not name its site; give --site ID")
        return _green_button(instance, source.path, site_id, progress)
    defaults = {"site_id": site_id} if site_id else {}
    file = TableImport(
        source, _Row, facts=metered_facts(instance.tariff), defaults=defaults, progress=progress
    )
    batches = file.batches(_readers(instance, file.spelling, site_id))
    found = ([(line, _read_of(row)) for line, row in batch] for batch in batches)
    return ReadFile(found, file.problems, file.report)


def metered_facts(tariff: Tariff) -> list[str]:
    return [name for name, fact in tariff.facts.items() if fact.source != "site"]


def is_estimate(cell: str) -> bool:
    return _QUALITIES[cell.lower()] if cell.lower() in _QUALITIES else yes_or_no(cell)


def _green_button(instance: Instance, path: Path, site_id: str, progress: Progress) -> ReadFile:
    intervals, notes = read_intervals(path, instance.tariff.unit)
    problems = Problems([(item.line, "the usage is negative") for item in intervals if item.usage < 0])

    def batches() -> Iterator[Batch]:
        for done, batch in enumerate(pages, 1):
            yield [(i.line, Read(site_id, i.start, i.end, plain(i.usage), i.estimated, "")) for i in batch]
            progress(done, len(pages))

    pages = list(batched(intervals))
    return ReadFile(batches(), problems, Report(warnings=notes))


def _readers(instance: Instance, spelling: Spelling, only_site: str | None) -> Readers:
    def site(cell: str) -> str:
        site_id = read_site_id(instance, cell)
        if only_site not in (None, site_id):
            raise BadValue(f"{shown(cell)} is not the site given with --site")
        return site_id

    return {
        **fact_readers(instance.tariff, spelling),
        "site_id": site,
        "start": _bound_reader(instance.calendar, spelling, last_day=False),
        "end": _bound_reader(instance.calendar, spelling, last_day=True),
        "usage": lambda cell: plain(read_quantity(spelling, cell)),
        "estimated": is_estimate,
        "meter": partial(read_meter, instance),
    }


def _bound_reader(calendar: MarketCalendar, spelling: Spelling, *, last_day: bool) -> Callable[[str], _Bound]:
    # The same hours recur in every batch of interval data.
    @lru_cache(8192)
    def read(cell: str) -> _Bound:
        moment = spelling.moment(cell)
        if isinstance(moment, datetime):
            at = calendar.instant(moment)
            return _Bound(at, at, timed=True)
        midnight = int(datetime.combine(moment, time(), calendar.zone).timestamp())
        return _Bound(calendar.start_of(moment + DAY if last_day else moment), midnight, timed=False)

    return read


def _read_of(row: _Row) -> Read:
    """A spreadsheet keeps midnight as a bare date. Beside a time within the hour, a date is that."""
    start, end = row.start, row.end
    facts = dump_facts(row.facts)
    if start.timed != end.timed and 0 < end.on_clock - start.on_clock <= _HOUR:
        return Read(
            row.site_id, start.on_clock, end.on_clock, row.usage, row.estimated, facts, meter=row.meter
        )
    return Read(row.site_id, start.at, end.at, row.usage, row.estimated, facts, meter=row.meter)
