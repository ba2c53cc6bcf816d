"""What a user hands to an import."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import Literal, NamedTuple

from gateway.errors import Refused
from transactions.cells import DateOrder
from transactions.errors import shown
from transactions.headers import Naming, column_name

Ends = Literal["included", "excluded"]


class Wanted(NamedTuple):
    """The columns that an import reads. `further` are rating facts, and columns that state units."""

    required: Sequence[str]
    optional: Sequence[str]
    further: Sequence[str]
    naming: Naming


class Source(NamedTuple):
    """A file, and how the user says to read it.

    `columns` gives a header for a column's name. `ends` says whether a period includes the day in its `end`.
    The next three are only for reads. `on_open` is told which columns are wanted, before they are looked for.
    """

    path: Path
    date_order: DateOrder | None = None
    columns: Mapping[str, str] = MappingProxyType({})
    ends: Ends | None = None
    wide: bool = False
    allow_gaps: bool = False
    usage_point: str = ""
    on_open: Callable[[Wanted], None] | None = None

    @property
    def name(self) -> str:
        return self.path.name


def read_columns(pairs: Iterable[str]) -> dict[str, str]:
    """From texts of the form NAME=HEADER."""
    columns: dict[str, str] = {}
    for pair in pairs:
        name, equals, header = pair.partition("=")
        if not equals or not column_name(name):
            raise Refused(f"{shown(pair)} is not NAME=HEADER, such as usage=Consumption")
        if columns.setdefault(column_name(name), header.strip()) != header.strip():
            raise Refused(f"the column {column_name(name)} is given two headers")
    return columns
