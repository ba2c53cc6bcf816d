"""Turns a table of reads into columns, whichever way it gives their times."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date, timedelta
from functools import cached_property, lru_cache, partial
from operator import not_, or_
from tempfile import TemporaryFile
from typing import NamedTuple, TypeVar

from gateway.errors import Refused
from gateway.imports import marks
from gateway.imports.measures import Units, fact_units
from gateway.imports.period_ends import PeriodEnds
from gateway.imports.read_ahead import Pile
from gateway.imports.source import Source
from gateway.imports.table_import import NO_FACTS, Readers, TableImport
from gateway.instance.home import Instance
from gateway.meter.clock_changes import place, why_not_placed
from gateway.meter.fittings import read_meter
from gateway.meter.read_columns import ReadColumns
from gateway.meter.read_spacing import Spacing
from gateway.meter.read_spans import TIMES, Slot, Span, Spans, as_market_days, read_hour_ending, time_columns
from gateway.meter.wide_tables import WideTable
from gateway.progress import BATCH, Progress, batched
from gateway.sites.catalogue import read_site_id
from gateway.store.rows import shaped
from gateway.tariffs.facts import dump_facts, fact_readers
from rating.money import plain
from rating.tariff import FactValue, Tariff
from transactions.cells import yes_or_no
from transactions.columns import distinct, each_distinct, mapped, only, repeated
from transactions.errors import BadValue, shown
from transactions.headers import Naming

T = TypeVar("T")
_QUALITIES = {"es": True, "estimated": True, "e": True, "me": False, "actual": False, "a": False}
_NAMING = Naming(
    aliases=dict.fromkeys(("export", "exported_energy", "energy_exported"), "exported"),
    one_of=("start", "end", "date"),
    advice=(
        "; A+B joins a date and a time. A table of one site may give --site ID, one with hours 1 to 24 "
        "--column date=HEADER --column hour_ending=HEADER, and one with a column an hour --wide"
    ),
)


class _Row(NamedTuple):
    site_id: str
    usage: str
    start: str = ""
    end: str = ""
    date_: str = ""
    hour_ending: str = ""
    exported: str = ""
    estimated: bool = False
    meter: str = ""
    marks: bool = False
    facts: Mapping[str, FactValue] = NO_FACTS


class _Columns(NamedTuple):
    site_id: Sequence[str]
    usage: Sequence[str]
    start: Sequence[str]
    end: Sequence[str]
    date_: Sequence[str]
    hour_ending: Sequence[str]
    exported: Sequence[str]
    estimated: Sequence[bool]
    meter: Sequence[str]
    marks: Sequence[bool]
    facts: Sequence[Mapping[str, FactValue]]


class _Entry(NamedTuple):
    """One row of `ReadColumns`."""

    line: int
    site_id: str
    start_at: int
    end_at: int
    usage: str
    exported: str
    estimated: bool
    meter: str
    facts: str


_Held = Pile[tuple[Slot, _Entry]]


def metered_facts(tariff: Tariff) -> list[str]:
    return [name for name, fact in tariff.facts.items() if fact.source != "site"]


def is_estimate(cell: str) -> bool:
    return _QUALITIES[cell.lower()] if cell.lower() in _QUALITIES else yes_or_no(cell)


def _if_readable(read: Callable[..., T], *cells: str) -> T | None:
    try:
        return read(*cells)
    except (BadValue, Refused):
        return None


class ReadTable:
    def __init__(self, instance: Instance, source: Source, site_id: str | None, progress: Progress) -> None:
        tariff = instance.tariff
        self._instance = instance
        self._source = source
        self._site_id = site_id
        self._progress = progress
        facts = metered_facts(tariff)
        wanted = {"usage": tariff.unit, "exported": tariff.unit, **fact_units(tariff, facts)}
        clocks = ("start", "end", "hour_ending")
        defaults = {"site_id": site_id} if site_id else {}
        self.file = file = TableImport(
            source,
            _Row,
            facts=facts,
            headed=["date"] if source.wide else [],
            defaults=defaults | {"usage": ""} if source.wide else defaults,
            units=Units(wanted, ("usage", "exported"), clocks=clocks, zone=instance.calendar.zone.key),
            marks=marks.OF_READS,
            naming=_NAMING,
        )
        self._wide = WideTable(file.table, tariff.unit) if source.wide else None
        if self._wide:
            file.positions |= {"hour_ending": -2, "usage": -1}
            file.report.warnings = file.table.notes
            file.table.headers.pop("usage", None)
        self._times = time_columns(file.positions, source.columns, wide=bool(self._wide))
        file.required += self._times
        for name in set(TIMES).difference(self._times):
            file.positions.pop(name, None)
        start, end = (file.table.header.positions.get(name, []) for name in ("start", "end"))
        ends = PeriodEnds(file.table, source.ends, daily=True)
        self._spans = Spans(
            instance.calendar, file.spelling, ends, one_date=bool(start) and start[:1] == end[:1]
        )
        self._span = lru_cache(16_384)(self._span_or_reason)

    def columns(self) -> Iterator[ReadColumns]:
        """The rows around a change of the clocks come last, since it takes a whole day to place them."""
        readers = self._readers()
        with TemporaryFile() as scratch:
            held: _Held = Pile(scratch)
            for lines, by_position in self._batches():
                sound, cells = self.file.read_columns(lines, by_position, readers, _Columns)
                if sound:
                    yield self._placed(sound, cells, held)
                self._progress(lines[-1], self.file.table.row_count)
            for entries in batched(self._around_clock_changes(held)):
                yield shaped(ReadColumns, [zip(*entries, strict=True)])[0]

    def _batches(self, *, preview: bool = False) -> Iterator[tuple[Sequence[int], Sequence[Sequence[str]]]]:
        table = self.file.table
        if not self._wide:
            yield from table.column_batches(BATCH, preview=preview)
            return
        for batch in batched(self._wide.rows(table.preview() if preview else table.rows())):
            yield [line for line, _ in batch], list(zip(*(cells for _, cells in batch), strict=True))

    def _readers(self) -> Readers:
        spelling = self.file.spelling

        def checked(read: Callable[[str], object], cell: str) -> str:
            read(cell)
            return cell

        @lru_cache(65_536)
        def usage(cell: str) -> str:
            number = spelling.number(cell)
            return plain(number or abs(number))

        return {
            **fact_readers(self._instance.tariff, spelling),
            **dict.fromkeys(("start", "end"), partial(checked, self._spans.moment)),
            "site_id": self._read_site,
            "date": partial(checked, self._read_day),
            "hour_ending": partial(checked, read_hour_ending),
            "usage": usage,
            "exported": lambda cell: plain(abs(spelling.number(cell))),
            "estimated": is_estimate,
            "meter": partial(read_meter, self._instance),
            "marks": marks.is_marked_estimate,
        }

    def _read_site(self, cell: str) -> str:
        site_id = read_site_id(self._instance, cell)
        if self._site_id not in (None, site_id):
            raise BadValue(f"{shown(cell)} is not the site given with --site")
        return site_id

    def _read_day(self, cell: str) -> date:
        try:
            return self.file.spelling.day(cell)
        except BadValue:
            self._spans.moment(cell)
            raise BadValue(f"{shown(cell)} has a time; give --column start=HEADER, or end=HEADER") from None

    def _placed(self, lines: Sequence[int], cells: _Columns, held: _Held) -> ReadColumns:
        spans = self._spans_of(cells)
        found = ReadColumns(
            lines=lines,
            site_ids=cells.site_id,
            starts=mapped(lambda span: span.start_at if isinstance(span, Span) else 0, spans),
            ends=mapped(lambda span: span.end_at if isinstance(span, Span) else 0, spans),
            usage=cells.usage,
            exported=cells.exported,
            estimated=each_distinct(or_, cells.estimated, cells.marks),
            meters=cells.meter,
            facts=mapped(dump_facts, cells.facts),
        )
        placed = mapped(lambda span: isinstance(span, Span), spans)
        if all(distinct(placed)):
            return found
        unplaced = mapped(not_, placed)
        entries = shaped(_Entry, zip(*found.only(unplaced), strict=True))
        for entry, span in zip(entries, only(spans, unplaced), strict=True):
            if isinstance(span, str):
                self.file.problems.add(entry.line, span)
            elif isinstance(span, Slot):
                held.add(f"{entry.site_id} {span.day} {span.length} {entry.meter}", (span, entry))
        return found.only(placed)

    def _spans_of(self, cells: _Columns) -> Sequence[Span | Slot | str]:
        if self._times == ["start", "end"]:
            return each_distinct(self._span, cells.start, cells.end)
        lengths = each_distinct(self._length_or_reason, cells.site_id, cells.meter)
        stamps = {"start": cells.start, "end": cells.end, "date": cells.date_}[self._times[0]]
        return each_distinct(self._span, stamps, cells.hour_ending, lengths)

    def _length_or_reason(self, site_id: str, meter: str) -> timedelta | str:
        try:
            return self._spacing.length((site_id, meter))
        except BadValue as error:
            return str(error)

    def _span_or_reason(
        self, first: str, second: str, length: timedelta | str | None = None
    ) -> Span | Slot | str:
        if isinstance(length, str):
            return length
        try:
            if length is None:
                span = self._spans.between(first, second)
            elif second:
                span = self._spans.hour_ending(first, second, length)
            else:
                span = self._spans.stamped(first, length, by_end=self._times == ["end"])
        except (BadValue, Refused) as error:
            return str(error)
        return as_market_days(self._instance.calendar, span) if isinstance(span, Span) else span

    @cached_property
    def _spacing(self) -> Spacing:
        return Spacing(self._stamps(), at_most=3600 if "hour_ending" in self._times else 0)

    def _stamps(self) -> Iterator[tuple[tuple[str, str], int]]:
        """Each row's meter, and its time on the clock in seconds."""
        positions = self.file.positions
        site, meter, hour = (positions.get(name) for name in ("site_id", "meter", "hour_ending"))
        stamp = positions[self._times[0]]

        def owner(site_cell: str, meter_cell: str) -> tuple[str, str]:
            site_id = self._read_site(site_cell) if site_cell else self._site_id or ""
            return site_id, read_meter(self._instance, meter_cell) if meter_cell else ""

        seconds = lru_cache(16_384)(partial(self._spans.clock_seconds, by_end=self._times == ["end"]))
        for _, columns in self._batches(preview=True):
            blank = repeated("", columns[stamp])
            sites, meters, hours = (blank if at is None else columns[at] for at in (site, meter, hour))
            owners = each_distinct(partial(_if_readable, owner), sites, meters)
            times = each_distinct(partial(_if_readable, seconds), columns[stamp], hours)
            yield from ((whose, at) for whose, at in zip(owners, times, strict=True) if whose and at)

    def _around_clock_changes(self, days: _Held) -> Iterator[_Entry]:
        calendar = self._instance.calendar
        for held in days.groups():
            slot, first = held[0]
            empty = [entry.usage == "0" and entry.exported in ("", "0") for _, entry in held]
            spans = place(calendar, [slot for slot, _ in held], empty)
            if spans is not None:
                for (_, entry), span in zip(held, spans, strict=True):
                    if span:
                        yield entry._replace(start_at=span.start_at, end_at=span.end_at)
            elif self._source.allow_gaps:
                self.file.report.warn(f"line {first.line}: left out: {why_not_placed(calendar, slot)}")
            else:
                self.file.problems.add(
                    first.line, f"{why_not_placed(calendar, slot)}; --allow-gaps leaves it out"
                )
