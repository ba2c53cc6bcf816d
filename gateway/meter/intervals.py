"""A day of intervals is one read, which carries their values.

Its usage is their sum, and each peak their highest, so a rule that works by whole days need not look inside.
The intervals of one read are of one length, quality and basis, with no gap. A day that is not has several.
"""

import json
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from functools import lru_cache
from operator import attrgetter
from typing import NamedTuple

from gateway.store.reads import Read
from gateway.tariffs.facts import dump_facts, load_facts
from rating.money import plain

LONGEST = 3600
_decode: Callable[[str], dict[str, str]] = json.JSONDecoder().decode
_number = lru_cache(65_536)(Decimal)


class Values(NamedTuple):
    """Digits, for each interval. `exported` and `facts` are empty if no interval has any."""

    usage: Sequence[str]
    exported: Sequence[str]
    facts: dict[str, Sequence[str]]


def is_short(read: Read) -> bool:
    """Whether it is an interval, or is made of them."""
    return bool(read.intervals) or read.end_at - read.start_at <= LONGEST


def count(read: Read) -> int:
    if not read.intervals:
        return 1
    # Each name has a figure for every interval, and a comma follows every figure but the last.
    return (read.intervals.count(",") + 1) // read.intervals.count(":")


def figures_of(read: Read) -> dict[str, str]:
    """Its intervals' digits between commas: their `usage`, and any `exported` and facts."""
    if read.intervals:
        return _decode(read.intervals)
    facts = {name: plain(Decimal(figure)) for name, figure in load_facts(read.facts).items()}
    return {"usage": read.usage, **facts} | ({"exported": read.exported} if read.exported else {})


def values_of(read: Read) -> Values:
    columns: dict[str, Sequence[str]] = {name: text.split(",") for name, text in figures_of(read).items()}
    return Values(columns.pop("usage"), columns.pop("exported", ()), columns)


def total(figures: Iterable[str]) -> str:
    """Empty if they all are."""
    numbers = list(map(_number, filter(None, figures)))
    return plain(sum(numbers, Decimal(0))) if numbers else ""


def intervals_of(read: Read) -> list[Read]:
    """Each keeps the ID of the stored read. A read that holds none gives itself."""
    if not read.intervals:
        return [read]
    values = values_of(read)
    length = (read.end_at - read.start_at) // len(values.usage)
    return [
        read._replace(
            start_at=start_at,
            end_at=start_at + length,
            usage=values.usage[n],
            exported=values.exported[n] if values.exported else "",
            facts=dump_facts({name: Decimal(figures[n]) for name, figures in values.facts.items()}),
            as_read="",
            intervals="",
        )
        for n, start_at in enumerate(range(read.start_at, read.end_at, length))
    ]


def unpacked(reads: Iterable[Read]) -> list[Read]:
    return [interval for read in reads for interval in intervals_of(read)]


def as_imported(held: Sequence[Read]) -> list[Read]:
    """A site's reads past and present, by the interval, in order of their ends.

    To replace one interval is to store its whole day again. The others are shown as never replaced.
    """
    found: list[Read] = []
    cancelled: dict[tuple[Read, int | None], int] = {}
    for read in unpacked(sorted(held, key=attrgetter("id"))):
        values = read._replace(id=0, import_number=0, cancelled_by_import=None)
        position = cancelled.pop((values, read.import_number), len(found))
        if position == len(found):
            found.append(read)
        else:
            found[position] = found[position]._replace(cancelled_by_import=read.cancelled_by_import)
        if is_short(read):
            cancelled[values, read.cancelled_by_import] = position
    return sorted(found, key=attrgetter("end_at", "id"))
