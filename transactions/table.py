"""A table that a person prepared, in CSV or Excel, read by its column names."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from transactions.cells import DateOrder, Spelling
from transactions.columns import distinct, each_distinct, only
from transactions.errors import Unreadable, shown
from transactions.grids import MAX_BYTES, MAX_WORKBOOK_BYTES, Row, TextSheet, sheets
from transactions.headers import HeaderFinder, Naming, column_name
from transactions.text import MAX_LINE as MAX_LINE
from transactions.text import WORKBOOK_SIGNATURES as WORKBOOK_SIGNATURES
from transactions.text import open_text as open_text

__all__ = ["MAX_BYTES", "MAX_WORKBOOK_BYTES", "Row", "Table", "column_name"]

_MAX_IGNORED = 50


class _Derived(NamedTuple):
    positions: Sequence[int]
    make: Callable[[list[str]], str]

    def cell(self, cells: list[str]) -> str:
        return self.make([cells[position] for position in self.positions])

    def column(self, columns: Sequence[Sequence[str]]) -> Sequence[str]:
        sources = (columns[position] for position in self.positions)
        return each_distinct(lambda *cells: self.make(list(cells)), *sources)


class Table:
    """Finds the header row by its `required` columns. `known` names the others that the caller reads.

    A row that does not fit the header goes to `on_problem`, or else to `problems`.
    """

    def __init__(
        self,
        path: Path,
        required: Sequence[str],
        known: Collection[str] = (),
        date_order: DateOrder | None = None,
        *,
        naming: Naming | None = None,
        on_problem: Callable[[int, str], None] | None = None,
    ) -> None:
        self.problems: list[tuple[int, str]] = []
        self._on_problem = on_problem or (lambda line, text: self.problems.append((line, text)))
        finder = HeaderFinder(required, known, naming or Naming())
        found = list(islice(sheets(path, lambda rows: finder.find(rows) is not None), 5))
        if len(found) > 1:
            names = ", ".join(shown(sheet.name) for sheet in found)
            kind = "files" if isinstance(found[0], TextSheet) else "sheets"
            raise Unreadable(f"the {kind} {names} all have these columns; keep one")
        header = finder.find(found[0].rows()) if found else None
        if header is None:
            raise finder.refusal()
        self._sheet = sheet = found[0]
        self.header = header
        self.row_count = sheet.row_count
        self.hides_formats = sheet.hides_formats
        self.columns: dict[str, int] = {}
        self.headers: dict[str, str] = {}
        self._read: set[int] = set()
        self._derived: list[_Derived] = []
        for name, positions in header.positions.items():
            self.headers[name] = "+".join(header.cells[position] for position in positions)
            if len(positions) > 1:
                self.derive(name, positions, _joined)
            else:
                self.columns[name] = positions[0]
                self.claim(positions)
        every_cell = self._every_cell if sheet.may_hold_commas else None
        self.spelling = Spelling(self._cells, date_order, sheet.delimiter, every_cell)

    @property
    def others(self) -> dict[int, str]:
        """The headers that nothing reads, by position."""
        return {n: cell for n, cell in enumerate(self.header.cells) if cell and n not in self._read}

    @property
    def notes(self) -> list[str]:
        ignored = islice(self.others.values(), _MAX_IGNORED)
        return self._sheet.notes + [
            f"the column {shown(cell)} is not known and was ignored" for cell in ignored
        ]

    @property
    def comma_delimited(self) -> bool:
        return self._sheet.delimiter == ","

    def claim(self, positions: Iterable[int]) -> None:
        self._read.update(positions)

    def derive(self, name: str, positions: Sequence[int], make: Callable[[list[str]], str]) -> None:
        """Add a column to the end of each row, made from the cells at these positions."""
        self.claim(positions)
        self.columns[name] = len(self.header.cells) + len(self._derived)
        self._derived.append(_Derived(positions, make))

    def rows(self) -> Iterator[Row]:
        """Each line number with its trimmed cells: as many as the header has, and then any derived ones."""
        return self._extended(self._fitted(self._sheet.rows(self.header.line), self._on_problem))

    def preview(self) -> Iterator[Row]:
        """The same rows, for a look ahead that reports no problem."""
        return self._extended(self._fitted(self._sheet.rows(self.header.line), _ignore))

    def batches(self, size: int) -> Iterator[tuple[Sequence[int], Sequence[list[str]]]]:
        """What `rows` yields, as a list of line numbers and a list of rows."""
        return self._batches(size, self.header.line, self._on_problem)

    def column_batches(
        self, size: int, *, preview: bool = False
    ) -> Iterator[tuple[Sequence[int], Sequence[Sequence[str]]]]:
        """The same, with a list of columns. The batches of a large CSV are longer than `size`."""
        done = self.header.line
        on_problem = _ignore if preview else self._on_problem
        passages = (
            self._sheet.split(done, len(self.header.cells)) if isinstance(self._sheet, TextSheet) else [None]
        )
        for columns in passages:
            if columns is None:
                yield from (
                    (lines, list(zip(*rows, strict=True)))
                    for lines, rows in self._batches(size, done, on_problem)
                )
                return
            lines: Sequence[int] = range(done + 1, done + 1 + len(columns[0]))
            done = lines[-1]
            if self._may_lack_data(columns):
                kept = each_distinct(lambda *cells: self._has_data(list(cells)), *columns)
                lines, columns = only(lines, kept), [only(column, kept) for column in columns]
            if lines:
                yield lines, [*columns, *(each.column(columns) for each in self._derived)]

    def _has_data(self, cells: list[str]) -> bool:
        return any(cells) and cells != self.header.cells

    def _may_lack_data(self, columns: Sequence[Sequence[str]]) -> bool:
        """Whether a row could be empty, or repeat the header."""
        return any(
            all(cell in distinct(column) for cell, column in zip(row, columns, strict=True))
            for row in ([""] * len(columns), self.header.cells)
        )

    def _batches(
        self, size: int, after_line: int, on_problem: Callable[[int, str], None]
    ) -> Iterator[tuple[Sequence[int], Sequence[list[str]]]]:
        raw, header = self._sheet.rows(after_line), self.header.cells
        plain = self._sheet.bare and not self._derived
        if not plain:
            raw = self._extended(self._fitted(raw, on_problem))
        while batch := list(islice(raw, size)):
            lines, rows = zip(*batch, strict=True)
            if plain and (set(map(len, rows)) != {len(header)} or not all(map(any, rows)) or header in rows):
                batch = list(self._fitted(batch, on_problem))
                lines, rows = zip(*batch, strict=True) if batch else ((), ())
            if rows:
                yield lines, rows

    def _fitted(self, rows: Iterable[Row], on_problem: Callable[[int, str], None]) -> Iterator[Row]:
        width, bare = len(self.header.cells), self._sheet.bare
        for line, raw in rows:
            cells = raw if bare else list(map(str.strip, raw))
            if len(cells) != width:
                if any(cells[width:]):
                    on_problem(line, self._too_wide(cells))
                    continue
                cells = cells[:width] + [""] * (width - len(cells))
            if self._has_data(cells):
                yield line, cells

    def _too_wide(self, cells: list[str]) -> str:
        width = len(self.header.cells)
        if isinstance(self._sheet, TextSheet):
            return f"{len(cells)} cells under a header of {width}; quote any comma in a cell"
        return f"{shown(next(filter(None, cells[width:])))} is in a column with no header; clear that cell"

    def _extended(self, rows: Iterator[Row]) -> Iterator[Row]:
        if not self._derived:
            return rows
        return ((line, cells + [each.cell(cells) for each in self._derived]) for line, cells in rows)

    def _cells(self) -> Iterator[str]:
        if self._sheet.has_fractions:
            # A workbook's own numbers are spelled with a point.
            yield "0.5"
        for _, cells in self._sheet.rows(self.header.line):
            yield from (cells[position].strip() for position in self._read if position < len(cells))

    def _every_cell(self) -> Iterator[str]:
        for _, cells in self._sheet.rows(self.header.line):
            yield from cells


def _ignore(line: int, problem: str) -> None:
    """A look ahead leaves problems to the reading that follows."""


def _joined(cells: list[str]) -> str:
    """A date and its time, which may be a bare hour, or 1430. Other texts are joined by a space."""
    if len(cells) == 2 and re.search(r"\d[-/. ]\w+[-/., ]+\d|^(?:19|20)\d{6}$", cells[0]):
        day = re.sub(r"[T ]0?0:00(?::00)?$| 12:00(?::00)? ?AM$", "", cells[0])
        clock = re.sub(r"^(?:1899-12-3\d|1900-01-01)[T ]", "", cells[1])
        if digits := re.fullmatch(r"(\d\d?)(\d\d)?", clock):
            clock = f"{digits[1]}:{digits[2] or '00'}"
        return f"{day} {clock}" if clock else ""
    return " ".join(filter(None, cells))
