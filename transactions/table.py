"""A table that a person prepared, in CSV or Excel, read by its column names."""

import csv
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime, time
from decimal import Decimal
from itertools import islice
from pathlib import Path

from transactions.cells import DateOrder, Spelling
from transactions.errors import Unreadable, shown
from transactions.text import MAX_LINE, WORKBOOK_SIGNATURES, open_text

MAX_BYTES = 4 << 30
MAX_WORKBOOK_BYTES = 100 << 20
_MAX_HEADINGS = 20

Row = tuple[int, list[str]]


def column_name(cell: str) -> str:
    """`Site ID`, `siteId` and `SITE-ID` are all `site_id`."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", cell)
    return re.sub(r"[^a-z0-9]+", "_", spaced.lower()).strip("_")


class Table:
    """Finds the header row by its `required` columns. `known` names the others that the caller reads."""

    def __init__(
        self,
        path: Path,
        required: Sequence[str],
        known: Collection[str] = (),
        date_order: DateOrder | None = None,
    ) -> None:
        self._path = path
        self.notes: list[str] = []
        self.problems: list[tuple[int, str]] = []
        self._sheet: list[Row] | None = None
        self._delimiter = ","
        self._bare = False
        self._names = {name.replace("_", ""): name for name in (*required, *known)}
        if path.stat().st_size > MAX_BYTES:
            raise Unreadable(f"the file is larger than {MAX_BYTES >> 30} GiB; split it")
        with path.open("rb") as stream:
            if stream.read(4) in WORKBOOK_SIGNATURES:
                self._sheet = self._choose_sheet(required)
                self.row_count = len(self._sheet)
            else:
                text = self._text = open_text(stream)
                self._bare = text.tame and text.bare
                self._delimiter, self.row_count = text.delimiter, text.line_count
                if text.encoding == "cp1252":
                    self.notes.append("the file is not UTF-8 and was read as Windows-1252")
        self._header_line, self._header = self._find_header(self._raw(), required)
        self.columns = self._positions()
        self.spelling = Spelling(self._cells, date_order, self._delimiter)

    def rows(self) -> Iterator[Row]:
        """Each line number with its trimmed cells, as many as the header has.

        A row that does not fit the header goes to `problems` instead.
        """
        return self._fitted(self._raw(self._header_line))

    def _fitted(self, rows: Iterable[Row]) -> Iterator[Row]:
        header, width, bare = self._header, len(self._header), self._bare
        for line, raw in rows:
            cells = raw if bare else list(map(str.strip, raw))
            if len(cells) != width:
                if any(cells[width:]):
                    detail = f"{len(cells)} cells under a header of {width}; quote any comma in a cell"
                    self.problems.append((line, detail))
                    continue
                cells = cells[:width] + [""] * (width - len(cells))
            if any(cells) and cells != header:
                yield line, cells

    def batches(self, size: int) -> Iterator[tuple[Sequence[int], Sequence[list[str]]]]:
        """What `rows` yields, as a list of line numbers and a list of rows."""
        raw, width = self._raw(self._header_line), len(self._header)
        while batch := list(islice(raw, size)):
            lines, rows = zip(*batch, strict=True)
            if (
                not (self._bare and set(map(len, rows)) == {width} and all(map(any, rows)))
                or self._header in rows
            ):
                batch = list(self._fitted(batch))
                lines, rows = zip(*batch, strict=True) if batch else ((), ())
            if rows:
                yield lines, rows

    @property
    def comma_delimited(self) -> bool:
        return self._delimiter == ","

    def _cells(self) -> Iterator[str]:
        for _, cells in self._raw(self._header_line):
            yield from (cells[i].strip() for i in self.columns.values() if i < len(cells))

    def _raw(self, after_line: int = 0) -> Iterator[Row]:
        if self._sheet is not None:
            yield from self._sheet[after_line:]
            return
        with self._path.open("rb") as stream:
            text = replace(self._text, stream=stream)
            lines = text.bare_lines() if text.simple else text.lines()
            if self._bare:
                yield from islice(
                    enumerate(csv.reader(lines, delimiter=self._delimiter), 1), after_line, None
                )
                return
            lines = lines if self._text.tame else self._limited(lines)
            reader = csv.reader(lines, delimiter=self._delimiter, skipinitialspace=self._delimiter != "\t")
            line = 1
            try:
                for cells in reader:
                    if reader.line_num > line:
                        self._check_quote(line, cells)
                    if line > after_line:
                        yield line, cells
                    line = reader.line_num + 1
            except csv.Error:
                raise Unreadable(f"line {line}: a quotation mark is opened and not closed") from None

    def _check_quote(self, line: int, cells: list[str]) -> None:
        """A cell may hold line breaks, but not what looks like further rows."""
        for cell in cells:
            for part in cell.split("\n")[1:]:
                if part.count(self._delimiter) >= max(1, len(cells) - 1) and re.search(r"\d{4}", part):
                    raise Unreadable(f"line {line}: a quotation mark is opened and not closed")

    @staticmethod
    def _limited(lines: Iterator[str]) -> Iterator[str]:
        for number, line in enumerate(lines, 1):
            if len(line) > MAX_LINE + 1:
                raise Unreadable(f"line {number} is longer than {MAX_LINE:,} characters")
            if "\0" in line:
                raise Unreadable(f"line {number} holds a NUL character; the file may be damaged")
            yield line

    def _name(self, cell: str) -> str:
        return self._names.get(column_name(cell).replace("_", ""), "")

    def _find_header(self, rows: Iterator[Row], required: Sequence[str]) -> Row:
        missing = list(required)
        for line, cells in islice((row for row in rows if any(map(str.strip, row[1]))), _MAX_HEADINGS):
            names = set(map(self._name, cells))
            absent = [name for name in required if name not in names]
            if not absent:
                header = [cell.strip() for cell in cells]
                while not header[-1]:
                    header.pop()
                return line, header
            missing = min(missing, absent, key=len)
        raise Unreadable(f"no header row has the column {', '.join(missing)}; it needs {', '.join(required)}")

    def _positions(self) -> dict[str, int]:
        positions: dict[str, int] = {}
        for position, cell in enumerate(self._header):
            name = self._name(cell)
            if name in positions:
                raise Unreadable(f"line {self._header_line}: the column {name} appears twice")
            if name:
                positions[name] = position
            elif cell:
                self.notes.append(f"the column {shown(cell)} is not known and was ignored")
        return positions

    def _choose_sheet(self, required: Sequence[str]) -> list[Row]:
        from python_calamine import CalamineError, CalamineWorkbook

        if self._path.stat().st_size > MAX_WORKBOOK_BYTES:
            raise Unreadable(f"the workbook is larger than {MAX_WORKBOOK_BYTES >> 20} MiB; save it as CSV")
        found: dict[str, list[Row]] = {}
        refusal = Unreadable("the workbook has no sheets")
        try:
            with self._path.open("rb") as stream:
                workbook = CalamineWorkbook.from_filelike(stream)
            for name in workbook.sheet_names:
                values = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
                rows = [(n, [_cell_text(value) for value in row]) for n, row in enumerate(values, 1)]
                try:
                    self._find_header(iter(rows), required)
                    found[name] = rows
                except Unreadable as error:
                    refusal = error
        except CalamineError as error:
            raise Unreadable(f"the workbook cannot be opened: {error}") from None
        if len(found) > 1:
            raise Unreadable(f"the sheets {', '.join(map(shown, found))} all have these columns; keep one")
        if not found:
            raise refusal
        return found.popitem()[1]


def _cell_text(value: object) -> str:
    """A cell as Excel shows it: its binary fractions hold 15 significant digits."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return format(Decimal(f"{value:.15g}"), "f")
    if isinstance(value, datetime):
        return value.date().isoformat() if value.time() == time() else value.isoformat(timespec="seconds")
    return value.isoformat() if isinstance(value, date) else str(value)
