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
_TIME = re.compile(
    r"(?:T|,? +)(\d{1,2}):(\d\d)(?::(\d\d)(?:\.0+)?)? ?([AP]M)? ?(Z|UTC|[+-]\d\d:?\d\d)?$", re.IGNORECASE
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
    """

    def __init__(
        self,
        cells: Callable[[], Iterable[str]] = tuple,
        date_order: DateOrder | None = None,
        delimiter: str = ",",
    ) -> None:
        self._cells = cells
        self._date_order = date_order
        self._comma_delimited = delimiter == ","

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
            raise BadValue(f"{shown(cell)} is not a date; write it as 2025-01-31") from None

    def number(self, cell: str) -> Decimal:
        return Decimal(self.digits(cell))

    def digits(self, cell: str) -> str:
        """A number, spelled plainly."""
        if PLAIN_NUMBER.fullmatch(cell) and (self._comma_delimited or not _ONE_GROUP.fullmatch(cell)):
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
        marks = self._decimal_marks
        if "." in text and "," not in marks:
            return text
        if "," in text and len(marks) == 1:
            return text.replace(",", "." if "," in marks else "")
        whole, fraction = re.split("[.,]", text)
        raise BadValue(f"{shown(text)} could be {whole}{fraction} or {whole}.{fraction}0; write one of those")

    @cached_property
    def _decimal_marks(self) -> set[str]:
        marks = set()
        for cell in self._cells():
            if not _ONE_GROUP.fullmatch(cell) and (match := re.fullmatch(r"-?[\d.,]*([.,])\d+", cell)):
                if cell.count(match[1]) == 1:
                    marks.add(match[1])
                elif _COMMA_GROUPS.fullmatch(cell):
                    marks.add(".")
        return marks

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


def _year(text: str) -> int:
    return int(text) if len(text) == 4 else datetime.strptime(text, "%y").year


def _with_time(day: date, clock: re.Match[str]) -> datetime:
    hour = int(clock[1])
    if clock[4]:
        hour = hour % 12 + (12 if clock[4].upper() == "PM" else 0)
    if (hour, clock[2]) == (24, "00"):
        day, hour = day + timedelta(1), 0
    offset = (clock[5] or "").upper().replace("UTC", "Z")
    return datetime.fromisoformat(f"{day}T{hour:02}:{clock[2]}:{clock[3] or '00'}{offset}")
