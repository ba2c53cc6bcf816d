"""Streams a transaction file as validated records and refused lines."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import groupby, islice
from typing import IO, Any

from transactions.errors import Unreadable, shown
from transactions.profile import Layout, Profile
from transactions.records import Fault, validator
from transactions.records import Record as Record
from transactions.shapes import Decoded
from transactions.shifts import refuse_shifted
from transactions.table import column_name
from transactions.text import MAX_LINE, Text, open_text
from transactions.tree import TreeCheck
from transactions.xml_reader import XmlRecords, is_xml, survey
from transactions.xml_schema import root_name

MAX_LINES = 20_000_000
MAX_REQUEST_LINES = 2_000_000
BATCH = 10_000
_MAX_HEADINGS = 20
_LONG_NUMBER = re.compile(r"[0-9]{9,}")


class Reader:
    """Raises `Unreadable` before its first result or not at all, so a file is never half refused."""

    def __init__(self, profile: Profile, layout: Layout, stream: IO[bytes]) -> None:
        limit = MAX_REQUEST_LINES if layout.sender == "retailer" else MAX_LINES
        self._layout = layout
        self._source: XmlRecords | _CsvRecords = (XmlRecords if is_xml(stream) else _CsvRecords)(
            profile, layout, stream, limit
        )
        self.notes = self._source.notes

    def batches(self, size: int = BATCH, after_line: int = 0) -> Iterator[list[Decoded | Fault]]:
        """Results in line order. Every line that is not blank or a heading gives exactly one."""
        tree = TreeCheck(self._layout) if self._layout.is_tree else None
        for results in self._source.batches(size, after_line):
            yield [tree.check(result) for result in results] if tree else results
        if tree and (fault := tree.finish()):
            yield [fault]


def decode(profile: Profile, kind: str, content: bytes) -> list[Decoded | Fault]:
    """The whole of a file that is small enough for memory."""
    reader = Reader(profile, profile.layout(kind), io.BytesIO(content))
    return [item for batch in reader.batches() for item in batch]


class _CsvRecords:
    def __init__(self, profile: Profile, layout: Layout, stream: IO[bytes], limit: int) -> None:
        self._profile, self._layout = profile, layout
        self._text = open_text(stream)
        if self._text.line_count > limit:
            raise Unreadable(f"the file has more than {limit:,} lines; split it")
        self._records = {record.code.upper(): record for record in layout.records.values()}
        self._flat_code = "" if layout.is_tree else layout.code.upper()
        self._type_position = 1 + layout.first.type_position
        self.notes: list[str] = []
        if self._text.encoding == "cp1252":
            self.notes.append("the file is not UTF-8 and was read as Windows-1252")
        self._first_line = self._skip_headings()

    def batches(self, size: int, after_line: int) -> Iterator[list[Decoded | Fault]]:
        rows = _rows(self._text, max(self._first_line, after_line + 1))
        while batch := list(islice(rows, size)):
            yield self._validate(batch)

    def _validate(self, batch: list[list[Any] | Fault]) -> list[Decoded | Fault]:
        run: Any
        results: list[Decoded | Fault] = []
        for code, run in groupby(batch, self._record_code):
            if code is None:
                results += run
            elif code in self._records:
                record, rows = self._records[code], list(run)
                valid = validator(self._profile, record).validate(rows)
                results += refuse_shifted(record, rows, valid) if self._layout.sender == "retailer" else valid
            else:
                detail = f"{shown(code)} is not {' or '.join(self._records)}"
                results += [Fault(row[0], "type", "field_invalid", detail) for row in run]
        return results

    def _record_code(self, row: list[Any] | Fault) -> str | None:
        if isinstance(row, Fault):
            return None
        return self._flat_code or self._type_cell(row)

    def _type_cell(self, row: list[Any]) -> str:
        return str(row[self._type_position]).strip().upper() if len(row) > self._type_position else ""

    def _skip_headings(self) -> int:
        """The line of the first row that could be a record. Titles and a header row may precede it."""
        for row in islice(_rows(self._text, 1), _MAX_HEADINGS):
            if isinstance(row, Fault):
                return row.line
            cells = [cell.strip() for cell in row[1:]]
            typed = self._type_cell(row) in self._records and sum(map(bool, cells)) > 1
            if typed or any(map(_LONG_NUMBER.fullmatch, cells)):
                return int(row[0])
            self._check_header(row[0], cells)
            self.notes.append(f"line {row[0]} was skipped as a heading: {shown(','.join(cells))}")
        if not next(_rows(self._text, 1), None):
            raise Unreadable("the file is empty")
        raise Unreadable(f"the file does not begin with {self._layout.code} records")

    def _check_header(self, line: int, cells: list[str]) -> None:
        """Fields are read by position, so a header that claims another order must not pass."""
        names = [item.name for item in self._layout.first.fields]
        claimed = {column_name(cell): i for i, cell in enumerate(cells) if column_name(cell) in names}
        if len(claimed) > 2 and any(names.index(name) != i for name, i in claimed.items()):
            raise Unreadable(f"the header on line {line} is not in the layout's order: {', '.join(names)}")


def sniff_layout(profile: Profile, stream: IO[bytes]) -> Layout:
    """The transaction type of a file, from its first records."""
    if is_xml(stream):
        root = survey(stream)[0]
        for layout in profile.layouts.values():
            if root == root_name(layout.code):
                return layout
        raise Unreadable(f"the root element {shown(root, 80)} is not a known transaction type")
    for row in islice(_rows(open_text(stream), 1), _MAX_HEADINGS):
        for layout in profile.layouts.values():
            cells = [] if isinstance(row, Fault) else row[1 + layout.first.type_position :]
            if cells and cells[0].strip().upper() == layout.first.code.upper():
                return layout
    raise Unreadable("neither the name nor the first records show a known transaction type")


def _rows(text: Text, first_line: int) -> Iterator[list[Any] | Fault]:
    """A record is one line, so that a stray quote cannot swallow the records after it."""
    delimiter = text.delimiter
    if text.simple:
        numbered = enumerate(islice(text.bare_lines(), first_line - 1, None), first_line)
        yield from ([number, *line.split(delimiter)] for number, line in numbered if line.strip(delimiter))
        return
    blank = f' \t\n\xa0"{delimiter}'
    for number, line in enumerate(islice(text.lines(), first_line - 1, None), first_line):
        line = line.removesuffix("\n")
        if len(line) > MAX_LINE:
            yield Fault(number, "", "line_too_long", f"the line is longer than {MAX_LINE:,} characters")
        elif not line.strip(blank):
            continue
        elif '"' not in line:
            yield [number, *line.split(delimiter)]
        else:
            cells = next(csv.reader([line + "\n"], delimiter=delimiter, skipinitialspace=True))
            if cells[-1].endswith("\n"):
                yield Fault(number, "", "line_unreadable", "a quotation mark is opened and not closed")
            else:
                yield [number, *cells]
