"""Streams the cells of an .xlsx workbook as text, each as its number format shows it.

calamine builds a sheet's whole rectangle and hides its formats. openpyxl keeps a record of every styled row.
"""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple
from zipfile import ZipFile

from transactions.errors import Unreadable
from transactions.text import MAX_LINE
from transactions.units import unit_named
from transactions.xml_events import XmlEvents

MAX_COLUMNS = 1024
MAX_SHARED_BYTES = 64 << 20
_MAX_INDEX_BYTES = 16 << 20
_DAY = 86_400
# The built-in number formats that are not plain numbers, by ID.
_BUILT_IN = {
    **dict.fromkeys((9, 10), "0%"),
    **dict.fromkeys((14, 15, 16, 17, *range(27, 32), 36, *range(50, 59)), "yyyy-mm-dd"),
    **dict.fromkeys((18, 19, 20, 21, 32, 33, 45, 46, 47), "h:mm"),
    22: "yyyy-mm-dd h:mm",
}


class _Format(NamedTuple):
    day: bool = False
    clock: bool = False
    percent: bool = False
    unit: str = ""


class _Index(XmlEvents):
    """The attributes of some elements of a small part, by the parent's name and their own."""

    def __init__(self, archive: ZipFile, name: str, *wanted: str) -> None:
        super().__init__()
        self.found: dict[str, list[dict[str, str]]] = {each: [] for each in wanted}
        _read_part(self, archive, name, _MAX_INDEX_BYTES)

    def opened(self, tag: str, attributes: dict[str, str]) -> None:
        if (kept := self.found.get("/".join(self.path[-2:]))) is not None:
            kept.append({name.rpartition(":")[2]: value for name, value in attributes.items()})


class _SharedTexts(XmlEvents):
    def __init__(self, archive: ZipFile) -> None:
        super().__init__()
        self.texts: list[str] = []
        self._text = ""
        _read_part(self, archive, "xl/sharedStrings.xml", MAX_SHARED_BYTES)

    def closed(self, tag: str) -> None:
        if tag == "t" and "rPh" not in self.path:
            self._text += self.text
        elif tag == "si":
            self.texts.append(_unescaped(self._text))
            self._text = ""


class Workbook:
    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        book = _Index(archive, "xl/workbook.xml", "sheets/sheet", "workbook/workbookPr").found
        links = _Index(archive, "xl/_rels/workbook.xml.rels", "Relationships/Relationship").found
        targets = {link.get("Id"): link.get("Target", "") for link in links["Relationships/Relationship"]}
        self.sheets = {each.get("name", ""): targets.get(each.get("id"), "") for each in book["sheets/sheet"]}
        from_1904 = any(each.get("date1904") in ("1", "true") for each in book["workbook/workbookPr"])
        self.origin = datetime(1904, 1, 1) if from_1904 else datetime(1899, 12, 30)
        styles = _Index(archive, "xl/styles.xml", "numFmts/numFmt", "cellXfs/xf").found
        codes = {str(number): code for number, code in _BUILT_IN.items()}
        codes |= {each.get("numFmtId", ""): each.get("formatCode", "") for each in styles["numFmts/numFmt"]}
        self.formats = {
            str(number): _format(codes.get(style.get("numFmtId", ""), ""))
            for number, style in enumerate(styles["cellXfs/xf"])
        }
        self.texts = _SharedTexts(archive).texts
        self.has_fractions = False

    def rows(self, sheet: str) -> Iterator[tuple[int, list[str]]]:
        """Each row that has a value, with its number. Cells past `MAX_COLUMNS` count as one more."""
        target = self.sheets[sheet]
        name = _member_named(self._archive, target[1:] if target.startswith("/") else f"xl/{target}")
        if name is None:
            raise Unreadable("the workbook cannot be opened: a sheet is missing")
        cells = _Cells(self)
        with self._archive.open(name) as stream:
            for _ in cells.blocks(stream):
                yield from cells.rows
                cells.rows.clear()


class _Cells(XmlEvents):
    def __init__(self, book: Workbook) -> None:
        super().__init__()
        self.rows: list[tuple[int, list[str]]] = []
        self._book = book
        self._number = 0
        self._column = 0
        self._row: list[str] = []
        self._cell: dict[str, str] = {}
        self._value = ""

    def opened(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "c":
            self._cell = attributes
            self._value = ""
            self._column = _column(attributes.get("r", "").rstrip("0123456789")) or self._column + 1
        elif tag == "row":
            self._number = int(attributes.get("r") or self._number + 1)
            self._column = 0
            self._row = []

    def closed(self, tag: str) -> None:
        if tag == "v" or (tag == "t" and "rPh" not in self.path):
            self._value = (self._value + self.text)[: MAX_LINE + 1]
        elif tag == "c" and self._value:
            column = min(self._column, MAX_COLUMNS + 1)
            self._row += [""] * (column - len(self._row))
            self._row[column - 1] = self._shown()
        elif tag == "row" and self._row:
            self.rows.append((self._number, self._row))

    def _shown(self) -> str:
        kind, value, book = self._cell.get("t", "n"), self._value, self._book
        if kind == "s":
            return book.texts[int(value)]
        if kind == "b":
            return "no" if value == "0" else "yes"
        form = book.formats.get(self._cell.get("s", "0"), _Format())
        if kind == "d":
            return value if form.clock else re.sub(r"T00:00:00[.0]*Z?$", "", value)
        if kind != "n":
            return _unescaped(value)
        if (form.day or form.clock) and 0 <= float(value) < 2_900_000:
            return _moment(float(value), form, book.origin)
        text = number_text(float(value))
        if form.percent:
            return f"{Decimal(text).scaleb(2):f}%"
        book.has_fractions |= "." in text
        return f"{text} {form.unit}" if form.unit else text


def number_text(value: float) -> str:
    """As Excel shows it: its binary fractions hold 15 significant digits."""
    return format(Decimal(f"{value:.15g}"), "f")


@lru_cache(4096)
def _moment(days: float, form: _Format, origin: datetime) -> str:
    seconds = round(days * _DAY)
    if days < 2 and not form.day:
        return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    moment = origin + timedelta(seconds=seconds)
    return moment.isoformat() if form.clock or seconds % _DAY else moment.date().isoformat()


@lru_cache(1024)
def _format(code: str) -> _Format:
    first = code.split(";")[0]
    marks = re.sub(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|general', "", first.lower())
    literal = "".join(re.findall(r'"([^"]*)"', first)).strip()
    unit = literal if unit_named(literal) and "$" not in literal else ""
    return _Format(bool(re.search("[dy]|mmm", marks)), bool(re.search("[hs]", marks)), "%" in marks, unit)


@lru_cache(MAX_COLUMNS)
def _column(letters: str) -> int:
    return sum((ord(letter) & 31) * 26**place for place, letter in enumerate(reversed(letters[:4])))


def _unescaped(text: str) -> str:
    return (
        re.sub(r"_x(00[0-9A-Fa-f]{2})_", lambda code: chr(int(code[1], 16)), text) if "_x" in text else text
    )


def _member_named(archive: ZipFile, name: str) -> str | None:
    return next((each for each in archive.namelist() if each.lower() == name.lower()), None)


def _read_part(listener: XmlEvents, archive: ZipFile, name: str, most: int) -> None:
    if member := _member_named(archive, name):
        if archive.getinfo(member).file_size > most:
            raise Unreadable(f"the workbook's {name} is larger than {most >> 20} MiB; save the sheet as CSV")
        with archive.open(member) as stream:
            listener.read(stream)
