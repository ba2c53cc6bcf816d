"""The grids of cells in a file: a CSV's one, each sheet of a workbook, or those of every file in a zip."""

import csv
import json
import marshal
import re
import shutil
import subprocess
import sys
import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby, islice
from pathlib import Path
from tempfile import TemporaryFile

from transactions.archive import ZIP_SIGNATURE, Part, opened_zip, parts
from transactions.errors import Unreadable
from transactions.text import MAX_LINE, WORKBOOK_SIGNATURES, open_text
from transactions.xlsx import Workbook

MAX_BYTES = 4 << 30
MAX_WORKBOOK_BYTES = 100 << 20
_ROWS_A_PAGE = 200
_FEWEST_TO_SPLIT = 5000
_SPLIT_AT_ONCE = 4 << 20

Row = tuple[int, list[str]]


class TextSheet:
    hides_formats = False
    has_fractions = False

    def __init__(self, part: Part) -> None:
        self.name = part.name
        self._part = part
        with part.open() as stream:
            self._text = text = open_text(stream)
        self.bare = text.tame and text.bare
        self.delimiter = text.delimiter
        self.row_count = text.line_count
        self.may_hold_commas = text.quoted or text.delimiter != ","
        self.notes = []
        if text.encoding == "cp1252":
            self.notes.append("the file is not UTF-8 and was read as Windows-1252")

    def rows(self, after_line: int = 0) -> Iterator[Row]:
        with self._part.open() as stream:
            text = replace(self._text, stream=stream)
            lines = text.bare_lines() if text.simple else text.lines()
            if self.bare:
                yield from islice(enumerate(csv.reader(lines, delimiter=self.delimiter), 1), after_line, None)
                return
            lines = lines if text.tame else _limited(lines)
            reader = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=self.delimiter != "\t")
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

    def split(self, after_line: int, width: int) -> Iterator[Sequence[Sequence[str]] | None]:
        """Many lines at a time, as columns. None leaves the rest, from there on, to be read as `rows`."""
        if self.row_count < _FEWEST_TO_SPLIT or not self._text.tame or self._text.names_delimiter:
            yield None
            return
        from transactions.splitting import split

        with self._part.open() as stream:
            for passage in replace(self._text, stream=stream).passages(after_line, _SPLIT_AT_ONCE):
                yield split(passage, self.delimiter, width)

    def _check_quote(self, line: int, cells: list[str]) -> None:
        """A cell may hold line breaks, but not what looks like further rows."""
        for cell in cells:
            for part in cell.split("\n")[1:]:
                if part.count(self.delimiter) >= max(1, len(cells) - 1) and re.search(r"\d{4}", part):
                    raise Unreadable(f"line {line}: a quotation mark is opened and not closed")


class WorkbookSheet:
    """Its rows wait in a temporary file, since they are slow to parse and are read more than once."""

    bare = False
    delimiter = ","
    may_hold_commas = True

    def __init__(self, name: str, rows: Iterator[Row], *, hides_formats: bool = False) -> None:
        self.name = name
        self.hides_formats = hides_formats
        self.has_fractions = hides_formats
        self.notes: list[str] = []
        self.row_count = 0
        self._file = TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._pages: list[tuple[int, int]] = []
        while page := list(islice(rows, _ROWS_A_PAGE)):
            self._pages.append((self._file.tell(), self._file.write(marshal.dumps(page))))
            self.row_count = page[-1][0]

    def rows(self, after_line: int = 0) -> Iterator[Row]:
        for start, size in self._pages:
            self._file.seek(start)
            yield from (row for row in marshal.loads(self._file.read(size)) if row[0] > after_line)


Sheet = TextSheet | WorkbookSheet


def sheets(path: Path, wanted: Callable[[Iterator[Row]], bool]) -> Iterator[Sheet]:
    """Only those whose first rows are `wanted`."""
    for part in parts(path):
        if part.size > MAX_BYTES:
            raise Unreadable(f"the file is larger than {MAX_BYTES >> 30} GiB; split it")
        with part.open() as stream:
            signature = stream.read(4)
        if signature not in WORKBOOK_SIGNATURES:
            found: Iterable[Sheet] = [TextSheet(part)]
        elif part.size > MAX_WORKBOOK_BYTES:
            raise Unreadable(f"the workbook is larger than {MAX_WORKBOOK_BYTES >> 20} MiB; save it as CSV")
        elif signature == ZIP_SIGNATURE and _is_xlsx(part):
            found = _xlsx_sheets(part, wanted)
        else:
            found = _other_sheets(part)
        yield from (sheet for sheet in found if wanted(sheet.rows()))


def _is_xlsx(part: Part) -> bool:
    with part.open() as stream, opened_zip(stream) as archive:
        return "xl/workbook.xml" in archive.namelist()


def _xlsx_sheets(part: Part, wanted: Callable[[Iterator[Row]], bool]) -> Iterator[WorkbookSheet]:
    with part.open() as stream, opened_zip(stream) as archive:
        book = Workbook(archive)
        for name in book.sheets:
            if wanted(book.rows(name)):
                sheet = WorkbookSheet(name, book.rows(name))
                sheet.has_fractions = book.has_fractions
                yield sheet


def _other_sheets(part: Part) -> Iterator[WorkbookSheet]:
    with part.open() as stream, TemporaryFile() as given, TemporaryFile() as printed:
        shutil.copyfileobj(stream, given)
        given.seek(0)
        command = [sys.executable, "-P", "-m", "transactions.other_workbooks"]
        if subprocess.run(command, stdin=given, stdout=printed, stderr=subprocess.DEVNULL).returncode:
            raise Unreadable(
                "the workbook cannot be opened: it is damaged, has a password, or has cells too far apart; "
                "save it as .xlsx or CSV"
            )
        printed.seek(0)
        for name, rows in groupby(map(json.loads, printed), lambda row: str(row[0])):
            yield WorkbookSheet(name, ((number, cells) for _, number, cells in rows), hides_formats=True)


def _limited(lines: Iterator[str]) -> Iterator[str]:
    for number, line in enumerate(lines, 1):
        if len(line) > MAX_LINE + 1:
            raise Unreadable(f"line {number} is longer than {MAX_LINE:,} characters")
        if "\0" in line:
            raise Unreadable(f"line {number} holds a NUL character; the file may be damaged")
        yield line
