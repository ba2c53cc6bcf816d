"""Reads dates, numbers and yes-or-no as people and spreadsheets spell them."""

import calendar
import re
from collections.abc import Callable, Iterable
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import cached_property
from typing import Literal

from transactions.errors import BadValue, shown

DateOrder = Literal["dmy", "mdy"]

_MONTHS = {
    name.lower(): n
    for n, full in enumerate(
        [
            "January",
            "February",
            "March",
            "April",
            "May",
            "June",
            "July",
            "August",
            "September",
            "October",
            "November",
            "December",
        ],
        1,
    )
    for name in (full, full[:3], full[:4])
}
_WEEKDAY = re.compile(rf"^(?:{'|'.join(calendar.day_abbr)})[a-z]*,? ", re.IGNORECASE)
ZONE_OFFSETS = {
    **dict.fromkeys(("Z", "UTC", "GMT"), "+00:00"),
    **{"EST": "-05:00", "CST": "-06:00", "MST": "-07:00", "PST": "-08:00"},
    **{"EDT": "-04:00", "CDT": "-05:00", "MDT": "-06:00", "PDT": "-07:00"},
}
_TIME = re.compile(
    r"(?:T|,? +)(\d{1,2}):(\d\d)(?::(\d\d)(?:\.0+|(?<=59)\.9\d*)?)? ?([AP]M)? ?"
    rf"({'|'.join(ZONE_OFFSETS)}|[+-]\d\d:?\d\d)?$",
    re.IGNORECASE,
)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d{1,2})[-/.](\d{1,2})|(\d{4})(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d{1,2})[-/.](\d{1,2})[-/.](\d{4}|\d\d)\b")
_DAY_MONTH = re.compile(r"(?P<d>\d{1,2})(?:st|nd|rd|th)?[- ](?P<m>[a-z]+)\.?,?[- ](?P<y>\d{4}|\d\d)", re.I)
_MONTH_DAY = re.compile(r"(?P<m>[a-z]+)\.? (?P<d>\d{1,2})(?:st|nd|rd|th)?,? (?P<y>\d{4})", re.I)
_SERIAL = re.compile(r"[3-6]\d{4}")
_SERIAL_TIME = re.compile(r"[3-6][0-9]{4}[.,]0*[1-9][0-9]{0,15}")
_SERIAL_ORIGIN = date(1899, 12, 30)

PLAIN_NUMBER = re.compile(r"-?[0-9]{1,15}(?:\.[0-9]{1,20})?")
_EXPONENT = re.compile(r"-?[0-9](?:\.[0-9]+)?[eE][-+]?[0-9]{1,2}")
_SPACED = re.compile(r"-?\d{1,3}(?:[ \xa0\u202f\u2009'\u2019]\d{3})+(?:[.,]\d+)?")
_ONE_GROUP = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")
_COMMA_GROUPS = re.compile(r"-?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d+)?")
_POINT_GROUPS = re.compile(r"-?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d+)?")
_COMMA_DECIMAL = re.compile(r"-?\d+,\d+")
_FIGURE = re.compile(r"[-+\u2212($ ]*([\d.][\d.,\s'\u2019]*\d)[\s)$%]*")

_TRUTH = dict.fromkeys(("yes", "y", "true", "t", "1", "oui", "vrai"), True) | dict.fromkeys(
    ("no", "n", "false", "f", "0", "non", "faux"), False
)


def yes_or_no(cell: str) -> bool:
    try:
        return _TRUTH[cell.lower()]
    except KeyError:
        raise BadValue(f"{shown(cell)} is not yes or no") from None


class Spelling:
    """The habits of one file. Where a cell could be read two ways, the file's other cells decide.

    `cells` is called only then. With no evidence either way the cell is refused, never guessed.
    `every_cell` includes the columns that are not read, in a file where a cell may hold a comma.
    """

    def __init__(
        self,
        cells: Callable[[], Iterable[str]] = tuple,
        date_order: DateOrder | None = None,
        delimiter: str = ",",
        every_cell: Callable[[], Iterable[str]] | None = None,
    ) -> None:
        self._cells = cells
        self._date_order = date_order
        self._comma_delimited = delimiter == ","
        self._every_cell = every_cell or cells
        self._comma_free = self._comma_delimited and every_cell is None

    def day(self, cell: str) -> date:
        moment = self.moment(cell)
        if not isinstance(moment, datetime):
            return moment
        if moment.time() != time():
            raise BadValue(f"{shown(cell)} has a time of day; give only the date")
        return moment.date()

    def moment(self, cell: str) -> date | datetime:
        """A date, or a datetime where the cell has a time of day."""
        if _SERIAL_TIME.fullmatch(cell):
            seconds = round(Decimal(cell.replace(",", ".")) * 86_400)
            return datetime.combine(_SERIAL_ORIGIN, time()) + timedelta(seconds=seconds)
        clock = _TIME.search(cell)
        try:
            day = self._date(_WEEKDAY.sub("", cell[: clock.start()] if clock else cell))
            if not 1900 < day.year < 2200:
                raise ValueError
            return _with_time(day, clock) if clock else day
        except BadValue:
            raise
        except (ValueError, KeyError):
            if _TIME.fullmatch(f" {cell}"):
                raise BadValue(f"{shown(cell)} has no date; join one with --column NAME=DATE+TIME") from None
            raise BadValue(f"{shown(cell)} is not a date; write it as 2025-01-31") from None

    def number(self, cell: str) -> Decimal:
        return Decimal(self.digits(cell))

    def digits(self, cell: str) -> str:
        """A number, spelled plainly."""
        if PLAIN_NUMBER.fullmatch(cell) and (self._comma_free or not _ONE_GROUP.fullmatch(cell)):
            return cell
        text = cell.replace("\u2212", "-").replace("$", "").strip().removeprefix("+")
        if text.startswith("(") and text.endswith(")"):
            text = "-" + text[1:-1]
        text = re.sub(r"^(-?)\.", r"\g<1>0.", text).removesuffix(".")
        if _SPACED.fullmatch(text):
            text = re.sub(r"[^-\d.,]", "", text).replace(",", ".")
        elif _ONE_GROUP.fullmatch(text):
            text = self._one_group(text)
        elif _COMMA_GROUPS.fullmatch(text):
            text = text.replace(",", "")
        elif _POINT_GROUPS.fullmatch(text) or _COMMA_DECIMAL.fullmatch(text):
            text = text.replace(".", "").replace(",", ".")
        elif _EXPONENT.fullmatch(text):
            text = format(Decimal(text), "f")
        if not PLAIN_NUMBER.fullmatch(text):
            raise BadValue(f"{shown(cell)} is not a number; write it as 1234.5")
        return text

    def _one_group(self, text: str) -> str:
        """1,234 or 1.234: a thousand and more, or one and a bit?"""
        if "." in text and (self._comma_free or not self._shows_comma):
            return text
        marks = self._decimal_marks
        if "." in text and marks == {"."}:
            return text
        if "." in text and marks == {","} and not self._comma_delimited:
            return text.replace(".", "")
        if "," in text and len(marks) == 1:
            return text.replace(",", "." if "," in marks else "")
        whole, fraction = re.split("[.,]", text)
        raise BadValue(f"{shown(text)} could be {whole}{fraction} or {whole}.{fraction}0; write one of those")

    @cached_property
    def _decimal_marks(self) -> set[str]:
        return set(map(_decimal_mark, self._cells())) - {""}

    @cached_property
    def _shows_comma(self) -> bool:
        return any(
            _decimal_mark(cell) == "," for cell in self._every_cell() if "," in cell or cell.count(".") > 1
        )

    def _date(self, text: str) -> date:
        if match := _YEAR_FIRST.fullmatch(text):
            return date(*(int(part) for part in match.groups() if part))
        if match := _DAY_MONTH.fullmatch(text) or _MONTH_DAY.fullmatch(text):
            return date(_year(match["y"]), _MONTHS[match["m"].lower()], int(match["d"]))
        if _SERIAL.fullmatch(text):
            return _SERIAL_ORIGIN + timedelta(int(text))
        match = _YEAR_LAST.fullmatch(text)
        if not match:
            raise ValueError
        first, second, year = int(match[1]), int(match[2]), _year(match[3])
        if len(match[3]) == 2 and not self._date_order:
            raise BadValue(f"{shown(text)} has a two-digit year; write 2025-01-31, or give --date-order")
        order = self._date_order or self._shown_order
        if order is None and first != second:
            raise BadValue(
                f"{shown(text)} could be day or month first; write 2025-01-31, or give --date-order"
            )
        return date(year, first, second) if order == "mdy" else date(year, second, first)

    @cached_property
    def _shown_order(self) -> DateOrder | None:
        orders: set[DateOrder] = set()
        for cell in self._cells():
            if match := _YEAR_LAST.match(cell):
                if int(match[1]) > 12:
                    orders.add("dmy")
                if int(match[2]) > 12:
                    orders.add("mdy")
        return orders.pop() if len(orders) == 1 else None


def unmistakable(number: Decimal) -> str:
    """Spelled so that it reads the same whatever the file's decimal mark."""
    text = format(number, "f")
    return f"{text}0" if _ONE_GROUP.fullmatch(text) else text


def _decimal_mark(cell: str) -> str:
    """The mark that a number shows its file to use, or nothing."""
    figure = _FIGURE.fullmatch(cell)
    if not figure:
        return ""
    text = figure[1]
    if _SPACED.fullmatch(text):
        return re.sub("[^.,]", "", text)
    if _ONE_GROUP.fullmatch(text):
        return ""
    if _COMMA_GROUPS.fullmatch(text) or re.fullmatch(r"\d*\.\d+", text):
        return "."
    return "," if _POINT_GROUPS.fullmatch(text) or _COMMA_DECIMAL.fullmatch(text) else ""


def _year(text: str) -> int:
    return int(text) if len(text) == 4 else datetime.strptime(text, "%y").year


def _with_time(day: date, clock: re.Match[str]) -> datetime:
    hour = int(clock[1])
    if clock[4]:
        hour = hour % 12 + (12 if clock[4].upper() == "PM" else 0)
    if (hour, clock[2]) == (24, "00"):
        day, hour = day + timedelta(1), 0
    offset = (clock[5] or "").upper()
    offset = ZONE_OFFSETS.get(offset, offset)
    return datetime.fromisoformat(f"{day}T{hour:02}:{clock[2]}:{clock[3] or '00'}{offset}")
