"""Reads a table of figures by the hour, whose times may be written in any way that interval reads' are."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import partial
from typing import Generic, Protocol, TypeVar

from gateway.imports.measures import Units
from gateway.imports.period_ends import PeriodEnds, day_of, is_midnight
from gateway.imports.source import Source
from gateway.imports.table_import import Readers, TableImport
from gateway.instance.home import Instance
from gateway.meter.clock_changes import place, why_not_placed
from gateway.meter.read_spacing import Spacing
from gateway.meter.read_spans import TIMES, Slot, Span, Spans, read_hour_ending, time_columns
from transactions.headers import Naming

_NAMING = Naming(
    one_of=("start", "end", "date"),
    advice="; a table with hours 1 to 24 may give --column date=HEADER --column hour_ending=HEADER",
)


class Timed(Protocol):
    """A named tuple that also has the fields `start`, `end`, `date_` and `hour_ending`, as text."""

    @property
    def owner(self) -> Hashable: ...
    @property
    def figure(self) -> Decimal: ...


T = TypeVar("T", bound=Timed)


class TimedTable(Generic[T]):
    """`wanted` gives the unit of each column that has one."""

    def __init__(self, instance: Instance, source: Source, shape: type[T], **wanted: str) -> None:
        self._calendar = instance.calendar
        units = Units(
            wanted, list(wanted), clocks=("start", "end", "hour_ending"), zone=self._calendar.zone.key
        )
        self.file = file = TableImport(source, shape, units=units, naming=_NAMING)  # type: ignore[type-var]
        self._times = time_columns(file.positions, source.columns)
        file.required += self._times
        for name in set(TIMES).difference(self._times):
            file.positions.pop(name, None)
        start, end = (file.table.header.positions.get(name, []) for name in ("start", "end"))
        ends = PeriodEnds(file.table, source.ends, daily=True)
        self._spans = Spans(
            self._calendar, file.spelling, ends, one_date=bool(start) and start[:1] == end[:1]
        )

    def rows(self, readers: Readers) -> list[tuple[int, Span, T]]:
        """Each sound row with its line and period, in order of owner and time. Repeats are left out."""
        times = {name: partial(_checked, self._spans.moment) for name in ("start", "end", "date")}
        listed = list(
            self.file.rows({**readers, **times, "hour_ending": partial(_checked, read_hour_ending)})
        )
        found: list[tuple[int, Span, T]] = []
        for line, span, row in sorted(self._placed(listed), key=_by_owner_and_time):
            if span.end_at <= span.start_at:
                self.file.problems.add(line, "the period does not end after it starts")
                continue
            if found:
                other_line, other_span, other = found[-1]
                if (other.owner, other_span, other.figure) == (row.owner, span, row.figure):
                    self.file.report.warn(f"line {line} repeats line {other_line}, and is counted once")
                    continue
                if other.owner == row.owner and span.start_at < other_span.end_at:
                    self.file.problems.add(line, f"it overlaps line {other_line}")
            found.append((line, span, row))
        return found

    def _placed(self, listed: Sequence[tuple[int, T]]) -> Iterator[tuple[int, Span, T]]:
        stamps = (
            () if self._times == ["start", "end"] else ((row.owner, self._stamp(row)) for _, row in listed)
        )
        spacing = Spacing(stamps, at_most=3600 if "hour_ending" in self._times else 0)
        held: dict[tuple[Hashable, date, timedelta], list[tuple[int, Slot, T]]] = {}
        for line, row in listed:
            with self.file.problems.at(line):
                span = self._span(row, spacing)
                if isinstance(span, Span):
                    yield line, span, row
                else:
                    held.setdefault((row.owner, span.day, span.length), []).append((line, span, row))
        for own in held.values():
            spans = place(self._calendar, [slot for _, slot, _ in own], [not row.figure for _, _, row in own])
            if spans is None:
                line, slot, _ = own[0]
                self.file.problems.add(line, why_not_placed(self._calendar, slot))
            else:
                yield from (
                    (line, span, row) for (line, _, row), span in zip(own, spans, strict=True) if span
                )

    def _cells(self, row: T) -> list[str]:
        return [getattr(row, "date_" if name == "date" else name) for name in self._times]

    def _span(self, row: T, spacing: Spacing) -> Span | Slot:
        first, *second = self._cells(row)
        if self._times == ["start", "end"]:
            return self._spans.between(first, self._closing(first, *second))
        if second:
            return self._spans.hour_ending(first, second[0], spacing.length(row.owner))
        return self._spans.stamped(first, spacing.length(row.owner), by_end=self._times == ["end"])

    def _stamp(self, row: T) -> int:
        first, *second = self._cells(row)
        return self._spans.clock_seconds(first, "".join(second), by_end=self._times == ["end"])

    def _closing(self, start_cell: str, end_cell: str) -> str:
        """A spreadsheet keeps midnight as a bare date. After an earlier day's time, a date is that."""
        start, end = self._spans.moment(start_cell), self._spans.moment(end_cell)
        if not is_midnight(start) and not isinstance(end, datetime) and end > day_of(start):
            return f"{end}T00:00"
        return end_cell


def _checked(read: Callable[[str], object], cell: str) -> str:
    read(cell)
    return cell


def _by_owner_and_time(placed: tuple[int, Span, T]) -> tuple[Hashable, Span, int]:
    line, span, row = placed
    return row.owner, span, line
