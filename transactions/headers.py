"""Which of a table's columns is which."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

from transactions.errors import Unreadable, shown
from transactions.units import unit_named

_MAX_HEADINGS = 20
_MAX_SHOWN = 30


def column_name(cell: str) -> str:
    """`Site ID`, `siteId` and `SITE-ID` are all `site_id`."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", cell)
    return re.sub(r"[^a-z0-9]+", "_", spaced.lower()).strip("_")


@dataclass(frozen=True)
class Naming:
    """How a file's headers may differ from the names that the caller reads.

    `given` is the user's header for a name: `A+B` joins two, and an empty one says that there is none.
    `aliases` are other headers for a name. The header of a `measured` name may end in a unit.
    The header row must have `one_of` these names, and `advice` is added to the refusal if none does.
    """

    given: Mapping[str, str] = field(default_factory=dict)
    aliases: Mapping[str, str] = field(default_factory=dict)
    measured: Collection[str] = ()
    one_of: Sequence[str] = ()
    advice: str = ""


class Header(NamedTuple):
    """`positions` has two or more for a name whose columns are joined. `titles` are the rows above."""

    line: int
    cells: list[str]
    positions: dict[str, list[int]]
    titles: list[str]


class HeaderFinder:
    def __init__(self, required: Sequence[str], known: Collection[str], naming: Naming) -> None:
        self._naming = naming
        names = (*required, *known)
        self._given = {_own_name(name, names): header for name, header in naming.given.items()}
        self._required = list(
            dict.fromkeys([*required, *(name for name in self._given if self._given[name])])
        )
        self._names = {_bare(name): name for name in names if name not in self._given}
        self._aliases = {_bare(alias): name for alias, name in naming.aliases.items()}
        self._nearest: tuple[list[str], list[str]] | None = None

    def find(self, rows: Iterable[tuple[int, list[str]]]) -> Header | None:
        titles: list[str] = []
        for line, raw in islice((row for row in rows if any(map(str.strip, row[1]))), _MAX_HEADINGS):
            cells = [cell.strip() for cell in raw]
            while not cells[-1]:
                cells.pop()
            given = {name: _located(header, cells) for name, header in self._given.items()}
            own = self._own(cells, {position for each in given.values() for position in each})
            found = {name for name, positions in (own | given).items() if positions}
            missing = [name for name in self._required if name not in found]
            if self._naming.one_of and found.isdisjoint(self._naming.one_of):
                missing.append(self._naming.one_of[0])
            if not missing:
                for name, positions in own.items():
                    if len(positions) > 1:
                        raise Unreadable(f"line {line}: the column {name} appears twice")
                return Header(line, cells, own | {name: given[name] for name in given if given[name]}, titles)
            if self._nearest is None or _distance(missing, cells) < _distance(*self._nearest):
                self._nearest = missing, cells
            titles.append(" ".join(filter(None, cells)))
        return None

    def refusal(self) -> Unreadable:
        """Describes the row that came nearest to being the header."""
        missing, cells = self._nearest or (self._required, [])
        lacking = ", ".join(shown(self._given[name]) if self._given.get(name) else name for name in missing)
        needed = ", ".join(dict.fromkeys([*self._required, *self._naming.one_of[:1]]))
        said = f"no header row has the column {lacking}; it needs {needed}"
        if cells:
            found = ", ".join(map(shown, islice(filter(None, cells), _MAX_SHOWN)))
            flags = " ".join(f"--column {name}=HEADER" for name in missing)
            said += f". The headers found are {found}. Try {flags}{self._naming.advice}"
        return Unreadable(said)

    def _own(self, cells: Sequence[str], taken: Collection[int]) -> dict[str, list[int]]:
        """A header that is exactly a name comes before one that only resembles it."""
        exact: dict[str, list[int]] = {}
        alike: dict[str, list[int]] = {}
        for position, cell in enumerate(cells):
            if not cell or position in taken:
                continue
            if name := self._names.get(_bare(cell)):
                exact.setdefault(name, []).append(position)
            elif (name := self._aliases.get(_bare(cell)) or self._before_unit(cell)) in self._names.values():
                alike.setdefault(name, []).append(position)
        return exact | {name: positions for name, positions in alike.items() if name not in exact}

    def _before_unit(self, cell: str) -> str:
        for gap in re.finditer(r"[\s_(\[,-]+(?:in )?", cell[:100]):
            name = self._names.get(_bare(cell[: gap.start()]), "")
            if name in self._naming.measured and unit_named(cell[gap.end() :].rstrip(")]")):
                return name
        return ""


def _bare(cell: str) -> str:
    return column_name(cell).replace("_", "")


def _own_name(name: str, names: Sequence[str]) -> str:
    for each in names:
        if _bare(each) == _bare(name):
            return each
    listed = ", ".join(each for each in dict.fromkeys(names) if not each.endswith("_unit"))
    raise Unreadable(f"--column: {shown(name)} is not a column of this import, which reads {listed}")


def _located(header: str, cells: Sequence[str]) -> list[int]:
    """A header with a plus sign of its own is not a join."""
    if not header:
        return []
    found = _position(header, cells, loosely="+" not in header)
    if found is not None:
        return [found]
    joined = [_position(each, cells, loosely=True) for each in header.split("+")]
    return [] if None in joined else [position for position in joined if position is not None]


def _position(header: str, cells: Sequence[str], *, loosely: bool) -> int | None:
    found = [n for n, cell in enumerate(cells) if cell.casefold() == header.strip().casefold()]
    if not found and loosely and _bare(header):
        found = [n for n, cell in enumerate(cells) if _bare(cell) == _bare(header)]
    if len(found) > 1:
        raise Unreadable(f"the column {shown(header)} appears twice; rename one")
    return found[0] if found else None


def _distance(missing: Sequence[str], cells: Sequence[str]) -> tuple[int, int]:
    """Among rows that lack as much, a header is the one with the most cells that begin with a letter."""
    return len(missing), -sum(cell[:1].isalpha() for cell in cells)
