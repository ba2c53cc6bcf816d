"""Reads a table into typed rows.

A row's shape is a `NamedTuple` with a field for each column. A field with a default is optional, and an empty
cell gives the default. A trailing underscore is no part of a column's name, so `date_` reads `date`. A last
field named `facts` is a mapping of the filled cells among some further columns.
"""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from types import MappingProxyType
from typing import Generic, Never, TypeVar

from gateway.errors import Refused
from gateway.imports.importing import Problems, Report
from gateway.imports.marks import MARKS, gather
from gateway.imports.measures import ALIASES, Cells, Measures, Units
from gateway.imports.period_ends import PeriodEnds
from gateway.imports.source import Source, Wanted
from gateway.instance.home import Instance
from gateway.progress import BATCH, Progress, no_progress
from gateway.store.database import Connection
from gateway.store.rows import R, field_defaults, fields, shaped
from transactions.columns import distinct, each_distinct, mapped, only, repeated
from transactions.errors import BadValue
from transactions.headers import Naming
from transactions.table import Table

# By column. A reader is called once for each distinct filled cell of a batch, so it keeps no state.
Readers = Mapping[str, Callable[[str], object]]
NO_FACTS: Mapping[str, Never] = MappingProxyType({})
NO_UNITS = Units()
_FACTS = "facts"
C = TypeVar("C", bound=tuple[object, ...])


class TableImport(Generic[R]):
    """`headed` are optional fields whose column must still be there. `defaults` add to the shape's own.

    `marks` finds the headers to gather into a field of that name. Unless `end` is one of the `units`' clocks,
    its reader is given the last day of the row's period, however the file writes that.
    """

    def __init__(
        self,
        source: Source,
        shape: type[R],
        *,
        facts: Collection[str] = (),
        headed: Collection[str] = (),
        defaults: Mapping[str, object] | None = None,
        units: Units = NO_UNITS,
        marks: re.Pattern[str] | None = None,
        naming: Naming | None = None,
        progress: Progress = no_progress,
    ) -> None:
        if source.wide and "hour_ending" not in fields(shape):
            raise Refused("only reads can be --wide")
        self._shape = shape
        self._facts = facts
        self._progress = progress
        self._names = [field.removesuffix("_") for field in fields(shape) if field != _FACTS]
        self._defaults = {field.removesuffix("_"): value for field, value in field_defaults(shape).items()}
        self._defaults |= defaults or {}
        self.required = [name for name in self._names if name not in self._defaults]
        self.problems = Problems()
        naming = naming or Naming()
        naming = replace(
            naming, given=source.columns, aliases=ALIASES | dict(naming.aliases), measured=units.wanted
        )
        needed = [name for name in self._names if name in self.required or name in headed]
        further = [*facts, *units.columns()]
        if source.on_open:
            source.on_open(Wanted(needed, [n for n in self._names if n not in needed], further, naming))
        self.table = Table(
            source.path,
            needed,
            (*self._names, *further),
            source.date_order,
            naming=naming,
            on_problem=self.problems.add,
        )
        if marks and source.columns.get(MARKS) != "":
            gather(self.table, marks)
        # Where each column is, in the rows that `read` is given.
        self.positions = dict(self.table.columns)
        self.spelling = self.table.spelling
        self.measures = Measures(self.table, units)
        self._ends = None if "end" in units.clocks else PeriodEnds(self.table, source.ends)
        self.report = Report(warnings=self.table.notes)

    @contextmanager
    def write(self, instance: Instance) -> Iterator[Connection]:
        """A transaction that commits only if no problem was found."""
        with instance.database.write() as db:
            yield db
            self.problems.check()

    def rows(self, readers: Readers) -> Iterator[tuple[int, R]]:
        for batch in self.batches(readers):
            yield from batch

    def batches(self, readers: Readers, size: int = BATCH) -> Iterator[list[tuple[int, R]]]:
        """The sound rows, each with its line. Every fault of the others goes to `problems`."""
        for lines, cells in self.table.batches(size):
            if batch := self.read(lines, cells, readers):
                yield batch
            self._progress(lines[-1], self.table.row_count)

    def read(self, lines: Sequence[int], rows: Sequence[list[str]], readers: Readers) -> list[tuple[int, R]]:
        """Some rows of `table`. A fact that has no reader is ignored."""
        lines, columns = self._columns(lines, list(zip(*rows, strict=True)), readers)
        return list(zip(lines, shaped(self._shape, zip(*columns, strict=True)), strict=True))

    def read_columns(
        self, lines: Sequence[int], by_position: Sequence[Sequence[str]], readers: Readers, holder: type[C]
    ) -> tuple[Sequence[int], C]:
        """The same, from columns to columns. `holder` has the shape's fields, each a sequence."""
        assert fields(holder) == fields(self._shape)
        lines, columns = self._columns(lines, by_position, readers)
        return lines, tuple.__new__(holder, columns)

    def _columns(
        self, lines: Sequence[int], by_position: Sequence[Sequence[str]], readers: Readers
    ) -> tuple[Sequence[int], list[Sequence[object]]]:
        cells = {name: by_position[position] for name, position in self.positions.items()}
        faulty: set[int] = set()
        values = {
            name: self._column(name, lines, self.measures.convert(name, own, cells), readers[name], faulty)
            for name, own in cells.items()
            if name in self._names or (name in readers and name in self._facts)
        }
        columns: list[Sequence[object]] = [
            values.pop(name) if name in values else repeated(self._defaults[name], by_position[0])
            for name in self._names
        ]
        if _FACTS in fields(self._shape):
            columns.append(_facts_by_row(values) if values else repeated(NO_FACTS, by_position[0]))
        if not faulty:
            return lines, columns
        sound = [line not in faulty for line in lines]
        return only(lines, sound), [only(column, sound) for column in columns]

    def _column(
        self, name: str, lines: Sequence[int], cells: Cells, reader: Callable[[str], object], faulty: set[int]
    ) -> Sequence[object]:
        values: dict[str | BadValue, object] = {"": self._defaults.get(name)}
        faults: dict[str | BadValue, str] = {}
        last_day = self._ends.last_day if self._ends and name == "end" else None
        for cell in distinct(cells):
            try:
                if isinstance(cell, BadValue):
                    raise cell
                if cell:
                    try:
                        values[cell] = reader(last_day(cell) if last_day else cell)
                    except BadValue:
                        if (figure := self.measures.of_cell(name, cell)) == cell:
                            raise
                        values[cell] = reader(figure)
                elif name in self.required:
                    raise BadValue("a value is required")
            except (BadValue, Refused) as error:
                faults[cell] = str(error) if name == MARKS else f"{name}: {error}"
        if faults:
            for line, cell in zip(lines, cells, strict=True):
                if cell in faults:
                    self.problems.add(line, faults[cell])
                    faulty.add(line)
        return mapped(values.get, cells)


def _facts_by_row(columns: Mapping[str, Sequence[object]]) -> Sequence[Mapping[str, object]]:
    def filled(*values: object) -> Mapping[str, object]:
        return {name: value for name, value in zip(columns, values, strict=True) if value is not None}

    return each_distinct(filled, *columns.values())
