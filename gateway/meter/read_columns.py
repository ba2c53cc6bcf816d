"""Reads as a file gives them, a column at a time."""

from collections.abc import Callable, Sequence
from itertools import repeat
from operator import not_
from typing import NamedTuple

from gateway.imports.importing import Problems
from gateway.store.reads import Read
from gateway.store.rows import shaped
from transactions.columns import distinct, each_distinct, mapped, only

_LONGEST_NET = 3600

# Each read comes with its line, and a day of intervals with that of its first.
Batch = list[tuple[int, Read]]
# The line of each interval of an entry of a batch.
LinesOf = Callable[[int, Read], Sequence[int]]


class ReadColumns(NamedTuple):
    """`usage` and `exported` are plain digits in the tariff's unit; `exported` may be empty."""

    lines: Sequence[int]
    site_ids: Sequence[str]
    starts: Sequence[int]
    ends: Sequence[int]
    usage: Sequence[str]
    exported: Sequence[str]
    estimated: Sequence[bool]
    meters: Sequence[str]
    facts: Sequence[str]

    def batch(self) -> Batch:
        none = repeat("")
        given = self.site_ids, self.starts, self.ends, self.usage, self.estimated, self.facts
        return list(zip(self.lines, map(Read, *given, none, self.meters, none, self.exported), strict=True))

    def only(self, kept: Sequence[bool]) -> "ReadColumns":
        return shaped(ReadColumns, [[only(column, kept) for column in self]])[0]


def unnetted(reads: ReadColumns, problems: Problems, *, electric: bool) -> ReadColumns:
    """A negative interval is energy exported. Over a longer period, the two ways could not be told apart."""
    if "-" not in "".join(distinct(reads.usage)):
        return reads

    def is_sound(figure: str, exported: str, brief: bool) -> bool:
        return not figure.startswith("-") or (electric and brief and not exported)

    brief = each_distinct(
        lambda start_at, end_at: end_at - start_at <= _LONGEST_NET, reads.starts, reads.ends
    )
    sound = each_distinct(is_sound, reads.usage, reads.exported, brief)
    if not all(distinct(sound)):
        advice = "; give the energy taken as usage, and the energy sent as `exported`" if electric else ""
        refused = reads.only(mapped(not_, sound))
        for line, figure in zip(refused.lines, refused.usage, strict=True):
            problems.add(line, f"usage: {figure!r} is negative{advice}")
        reads = reads.only(sound)
    return reads._replace(
        usage=mapped(lambda figure: "0" if figure.startswith("-") else figure, reads.usage),
        exported=each_distinct(_sent, reads.usage, reads.exported),
    )


def _sent(figure: str, exported: str) -> str:
    return figure[1:] if figure.startswith("-") else exported
