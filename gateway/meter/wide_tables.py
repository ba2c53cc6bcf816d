"""A table with a row for each day and a column for each interval, as one with a row for each interval."""

import re
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

from transactions.errors import Unreadable, shown
from transactions.table import Row, Table
from transactions.units import unit_in

_DAY_MINUTES = 1440
_LABEL = re.compile(
    r"(?:(?:hour|hr|he|h|interval|int|period|p|heure|kwh|usage)[ _.#-]*(?:ending|beginning|starting)?[ _]*)?"
    r"(?P<hour>\d{1,3})(?::(?P<minute>\d\d)(?::00)?)? ?(?P<half>[ap]m)?"
    r"(?P<range> ?(?:-|\u2013|to) ?\d\d?(?::\d\d)? ?(?:[ap]m)?)?(?P<again> ?[*x]| ?\(?dst\)?)?"
)


class _Label(NamedTuple):
    position: int
    value: int
    timed: bool
    begins: bool
    repeated: bool
    unit: str


class WideTable:
    """Each row that it gives ends with two more cells: the `hour_ending`, and the `usage`."""

    def __init__(self, table: Table, unit: str) -> None:
        found = (_label(position, header, unit) for position, header in table.others.items())
        self._labels = [label for label in found if label]
        if len(self._labels) < 23:
            headers = ", ".join(map(shown, list(table.others.values())[:30])) or "none"
            raise Unreadable(
                f"line {table.header.line}: --wide needs a column for each interval of the day, with headers "
                f"such as 1 to 24, Hour 1 or 00:15; the others found are {headers}"
            )
        self._endings = _endings(self._labels, table.header.line)
        table.claim(label.position for label in self._labels)

    def rows(self, days: Iterable[Row]) -> Iterator[Row]:
        """An empty cell is an interval that was not read."""
        for line, cells in days:
            for label, ending in zip(self._labels, self._endings, strict=True):
                if figure := cells[label.position]:
                    yield line, [*cells, ending, f"{figure} {label.unit}" if label.unit else figure]


def _label(position: int, header: str, wanted: str) -> _Label | None:
    unit = unit_in(header, wanted)
    text = header.replace(unit, "") if unit else header
    found = _LABEL.fullmatch(re.sub(r"\(\s*\)|\[\s*\]", "", text).strip(" _-").lower())
    if not found:
        return None
    timed = bool(found["minute"] or found["half"] or found["range"])
    value = int(found["hour"])
    if found["half"]:
        value = value % 12 + (12 if found["half"] == "pm" else 0)
    if timed:
        value = value * 60 + int(found["minute"] or 0)
    begins = bool(found["range"]) or "beginning" in header.lower() or "starting" in header.lower()
    return _Label(position, value, timed, begins, bool(found["again"]), unit)


def _endings(labels: list[_Label], line: int) -> list[str]:
    """Labels that count from zero name each interval's start, and others its end."""
    values = [label.value for label in labels]
    if labels[-1].timed and values[-1] == 0 and values[0] != 0:
        values[-1] = _DAY_MINUTES
    distinct = sorted(set(values))
    if all(label.timed for label in labels):
        step = min((later - earlier for earlier, later in pairwise(distinct)), default=0)
    else:
        counts = {60: (23, 24, 25), 30: (48, 50), 15: (96, 100), 5: (288, 300)}
        step = next((minutes for minutes in counts if len(distinct) in counts[minutes]), 0)
        values = [value * step for value in values]
    first = min(values)
    if not step or 60 % step or first not in (0, step) or max(values) - first + step < _DAY_MINUTES - 60:
        raise Unreadable(f"line {line}: the columns of intervals do not run evenly through one day")
    shift = step if first == 0 or labels[0].begins else 0
    endings: list[str] = []
    for label, value in zip(labels, values, strict=True):
        ending = f"{(value + shift) // 60}:{(value + shift) % 60:02}"
        endings.append(f"{ending}*" if label.repeated or ending in endings else ending)
    return endings
