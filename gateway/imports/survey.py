"""A first look at a table: its headers, a few rows, and which header an import takes for each column."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple, TypedDict

from gateway.imports.marks import MARKS
from gateway.imports.source import Wanted
from transactions.errors import Unreadable
from transactions.grids import Row, sheets
from transactions.headers import HeaderFinder, Naming

_HEADER_WITHIN = 20
_ROWS = 5
_MOST_HEADERS = 200
_LONGEST_CELL = 60


class Column(TypedDict):
    """`found` has two headers where they are joined. A `further` column is one that few files have."""

    name: str
    required: bool
    further: bool
    found: list[str]


class Survey(TypedDict):
    headers: list[str]
    rows: list[list[str]]
    columns: list[Column]


class _Guess(NamedTuple):
    """A row taken for the header, with those below it and the positions of the columns that it names."""

    cells: list[str]
    below: Sequence[Row]
    positions: dict[str, list[int]]


def survey(path: Path, wanted: Wanted) -> Survey | None:
    """Also of a file that lacks a required column. None if it is no table at all."""
    guesses = [
        _Guess(cells, rows[place + 1 : place + 1 + _ROWS], _positions((line, cells), wanted))
        for rows in _first_rows(path)
        for place, (line, cells) in enumerate(rows[:_HEADER_WITHIN])
    ]
    if not guesses:
        return None
    header = max(guesses, key=lambda guess: _likeness(guess, wanted))
    width = min(max(len(cells) for _, cells in [(0, header.cells), *header.below]), _MOST_HEADERS)
    return Survey(
        headers=_padded(header.cells, width),
        rows=[[cell[:_LONGEST_CELL] for cell in _padded(cells, width)] for _, cells in header.below],
        columns=[
            Column(
                name=name,
                required=name in wanted.required,
                further=name == MARKS or name not in (*wanted.required, *wanted.optional),
                found=[header.cells[position] for position in header.positions.get(name, ())],
            )
            for name in _names(wanted)
        ],
    )


def _names(wanted: Wanted) -> list[str]:
    return list(dict.fromkeys([*wanted.required, *wanted.optional, *wanted.further]))


def _first_rows(path: Path) -> list[list[Row]]:
    """Of each sheet. None is wanted whole, so a large file costs no more than a small one."""
    beginnings: list[list[Row]] = []

    def note(rows: Iterator[Row]) -> bool:
        trimmed = ((line, [cell.strip() for cell in cells]) for line, cells in rows)
        beginnings.append([])
        beginnings[-1].extend(islice((row for row in trimmed if any(row[1])), _HEADER_WITHIN + _ROWS))
        return False

    # The import itself says why a file cannot be read.
    with suppress(Unreadable):
        list(sheets(path, note))
    return beginnings


def _positions(row: Row, wanted: Wanted) -> dict[str, list[int]]:
    """A header that the user gave and the row lacks is left out, so that the others are still found."""
    naming = replace(wanted.naming, one_of=())
    given = {
        name: header
        for name, header in naming.given.items()
        if not header or _found(row, [name], Naming(given={name: header}))
    }
    return _found(row, _names(wanted), replace(naming, given=given))


def _found(row: Row, names: Sequence[str], naming: Naming) -> dict[str, list[int]]:
    try:
        header = HeaderFinder((), names, naming).find([row])
    except Unreadable:
        return {}
    return header.positions if header else {}


def _likeness(guess: _Guess, wanted: Wanted) -> tuple[int, int, int]:
    """Failing any name that is known, a header is the row with the most cells that begin with a letter."""
    required = sum(name in guess.positions for name in wanted.required)
    return required, len(guess.positions), sum(cell[:1].isalpha() for cell in guess.cells)


def _padded(cells: list[str], width: int) -> list[str]:
    return (cells + [""] * width)[:width]
