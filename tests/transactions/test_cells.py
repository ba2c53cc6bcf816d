"""Dates and numbers as people spell them."""

from datetime import date, datetime
from decimal import Decimal

import pytest

from transactions.cells import Spelling
from transactions.errors import BadValue


def among(*cells, delimiter=","):
    return Spelling(lambda: cells, delimiter=delimiter)


@pytest.mark.parametrize(
    "cell",
    ["2025-01-31", "2025/1/31", "20250131", "31/01/2025", "1/31/2025", "31.01.2025", "31-Jan-25", "45688",
     "January 31, 2025", "31 Jan 2025",
     "Friday, January 31, 2025", "2025-01-31 00:00:00", "1/31/2025 12:00 AM"],
)  # fmt: skip
def test_a_date_in_any_plain_spelling(cell):
    assert among(cell).day(cell) == date(2025, 1, 31)


def test_a_spreadsheets_day_number_may_carry_a_time():
    assert Spelling().moment("45688.75") == datetime(2025, 1, 31, 18)


def test_day_or_month_first_comes_from_the_file_or_the_operator_never_a_guess():
    assert among("13/02/2025").day("01/02/2025") == date(2025, 2, 1)
    assert among("02/13/2025").day("01/02/2025") == date(2025, 1, 2)
    assert Spelling(date_order="mdy").day("01/02/25") == date(2025, 1, 2)
    for others in ((), ("13/02/2025", "02/13/2025")):
        with pytest.raises(BadValue, match="--date-order"):
            among(*others).day("01/02/2025")


@pytest.mark.parametrize("cell", ["2025-02-30", "soon", "0001-01-01", "2025-01-31 25:00"])
def test_what_is_not_a_date_is_refused(cell):
    with pytest.raises(BadValue, match="not a date"):
        Spelling().day(cell)


@pytest.mark.parametrize(
    "cell", ["1234.5", "1,234.5", "1234,5", "1.234,5", "1 234,5", "+1234.50", "1.2345E+3"]
)
def test_a_number_in_any_plain_spelling(cell):
    assert among(cell).number(cell) == Decimal("1234.5")


def test_a_thousands_mark_is_settled_by_the_file_or_refused():
    assert among("7.5").number("1,234") == 1234
    assert among("7,5", delimiter=";").number("1,234") == Decimal("1.234")
    assert among(delimiter=";").number("1.234") == Decimal("1.234")
    assert among("7,5", delimiter=";").number("1.234") == 1234
    for spelling, cell in ((among(), "1,234"), (among("7,5", "7.5", delimiter=";"), "1.234")):
        with pytest.raises(BadValue, match="could be"):
            spelling.number(cell)


@pytest.mark.parametrize("cell", ["NaN", "Infinity", "1_000", "12 kWh", "1,2,3", "1e99"])
def test_what_is_not_a_number_is_refused(cell):
    with pytest.raises(BadValue):
        Spelling().number(cell)
