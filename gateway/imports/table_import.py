"""Reads a table into typed rows.

A row's shape is a `NamedTuple` with a field for each column. A field with a default is optional, and an empty
cell gives the default. A trailing underscore is no part of a column's name, so `date_` reads `date`. A last
field named `facts` is a mapping of the filled cells among some further columns.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from types import MappingProxyType
from typing import Generic, Never

from gateway.errors import Refused
from gateway.imports.importing import Problems, Report
from gateway.imports.source import Source
from gateway.instance.home import Instance
from gateway.progress import BATCH, Progress, no_progress
from gateway.store.database import Connection
from gateway.store.rows import R, field_defaults, fields, shaped
from transactions.errors import BadValue
from transactions.table import Table

# By column. A reader is called once for each distinct filled cell of a batch, so it keeps no state.
Readers = Mapping[str, Callable[[str], object]]
NO_FACTS: Mapping[str, Never] = MappingProxyType({})
_FACTS = "facts"


class TableImport(Generic[R]):
    """`headed` are optional fields whose column must still be there. `defaults` add to the shape's own."""

    def __init__(
        self,
        source: Source,
        shape: type[R],
        *,
        facts: Collection[str] = (),
        headed: Collection[str] = (),
        defaults: Mapping[str, object] | None = None,
        progress: Progress = no_progress,
    ) -> None:
        self._shape = shape
        self._facts = facts
        self._progress = progress
        self._names = [field.removesuffix("_") for field in fields(shape) if field != _FACTS]
        self._defaults = {field.removesuffix("_"): value for field, value in field_defaults(shape).items()}
        self._defaults |= defaults or {}
        self._required = [name for name in self._names if name not in self._defaults]
        needed = [name for name in self._names if name in self._required or name in headed]
        self.table = Table(source.path, needed, (*self._names, *facts), source.date_order)
        self.spelling = self.table.spelling
        self.problems = Problems(self.table.problems)
        self.report = Report(warnings=list(self.table.notes))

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
        """Some rows of `table`, a column at a time. A fact that has no reader is ignored."""
        cells = list(zip(*rows, strict=True))
        faulty: set[int] = set()
        values = {
            name: self._column(name, lines, cells[position], readers[name], faulty)
            for name, position in self.table.columns.items()
            if name in self._names or name in readers
        }
        columns: list[Sequence[object]] = [
            values.pop(name) if name in values else [self._defaults[name]] * len(lines)
            for name in self._names
        ]
        if _FACTS in fields(self._shape):
            columns.append(_facts_by_row(values, len(lines)))
        found = list(zip(lines, shaped(self._shape, zip(*columns, strict=True)), strict=True))
        return [(line, row) for line, row in found if line not in faulty] if faulty else found

    def _column(
        self,
        name: str,
        lines: Sequence[int],
        cells: Sequence[str],
        reader: Callable[[str], object],
        faulty: set[int],
    ) -> list[object]:
        values = {"": self._defaults.get(name)}
        faults = {}
        for cell in dict.fromkeys(cells):
            try:
                if cell:
                    values[cell] = reader(cell)
                elif name in self._required:
                    raise BadValue("a value is required")
            except (BadValue, Refused) as error:
                faults[cell] = f"{name}: {error}"
        if faults:
            for line, cell in zip(lines, cells, strict=True):
                if cell in faults:
                    self.problems.add(line, faults[cell])
                    faulty.add(line)
        return list(map(values.get, cells))


def _facts_by_row(columns: Mapping[str, Sequence[object]], count: int) -> list[Mapping[str, object]]:
    facts: list[Mapping[str, object]] = [NO_FACTS] * count
    for name, values in columns.items():
        for row, value in enumerate(values):
            if value is not None:
                facts[row] = {**facts[row], name: value}
    return facts
