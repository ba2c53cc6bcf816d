"""Reads as a file gives them, a column at a time."""

from collections.abc import Callable, Sequence
from itertools import compress, repeat
from typing import NamedTuple

from gateway.imports.importing import Problems
from gateway.store.reads import Read
from gateway.store.rows import shaped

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
        return shaped(ReadColumns, [[list(compress(column, kept)) for column in self]])[0]


def unnetted(reads: ReadColumns, problems: Problems, *, electric: bool) -> ReadColumns:
    """A negative interval is energy exported. Over a longer period, the two ways could not be told apart."""
    if "-" not in "".join(reads.usage):
        return reads
    usage, exported = list(reads.usage), list(reads.exported)
    kept = [True] * len(usage)
    for row, figure in enumerate(reads.usage):
        if not figure.startswith("-"):
            continue
        if electric and reads.ends[row] - reads.starts[row] <= _LONGEST_NET and not exported[row]:
            usage[row], exported[row] = "0", figure[1:]
        else:
            advice = "; give the energy taken as usage, and the energy sent as `exported`" if electric else ""
            problems.add(reads.lines[row], f"usage: {figure!r} is negative{advice}")
            kept[row] = False
    return reads._replace(usage=usage, exported=exported).only(kept)
