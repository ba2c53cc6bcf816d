"""Stored reads as columns, a row for each interval. Import it only when needed: PyArrow is slow to load."""

from collections.abc import Sequence
from typing import TypeVar

import pyarrow as pa
import pyarrow.compute as pc

from gateway.meter.intervals import figures_of
from gateway.store.reads import Read
from transactions.columns import Coded, as_array, coded, repeated

T = TypeVar("T")


class Spread:
    """Some reads, interval by interval. One that holds no intervals is a single row."""

    def __init__(self, reads: Sequence[Read]) -> None:
        self._figures = list(map(figures_of, reads))
        usage = _split([own["usage"] for own in self._figures])
        self._counts = pc.list_value_length(usage)
        self.usage: Sequence[str] = coded(usage.flatten())
        # The position of each row's read.
        self.read: pa.Array = pc.list_parent_indices(usage)
        earlier = pc.subtract(pa.arange(0, len(self.read)), usage.offsets.take(self.read))
        starts = pa.array([read.start_at for read in reads], pa.int64())
        ends = pa.array([read.end_at for read in reads], pa.int64())
        length = pc.divide(pc.subtract(ends, starts), self._counts).take(self.read)
        start_at = pc.add(starts.take(self.read), pc.multiply(earlier, length))
        self.start_at: Sequence[int] = coded(start_at)
        self.end_at: Sequence[int] = coded(pc.add(start_at, length))
        self.seconds: Sequence[int] = coded(length)

    def each(self, values: Sequence[T]) -> Sequence[T]:
        """A value for each read, repeated for each of its intervals."""
        by_read: Coded[T] = coded(pa.array(values))
        return Coded(by_read.values, by_read.codes.take(self.read))

    def figures(self, name: str) -> Sequence[str]:
        """The digits of `exported`, or of a fact. They are empty where an interval has none."""
        if not any(name in own for own in self._figures):
            return repeated("", self.usage)
        counts = self._counts.to_pylist()
        texts = [own.get(name, "," * (count - 1)) for own, count in zip(self._figures, counts, strict=True)]
        return coded(_split(texts).flatten())


def as_columns(reads: Sequence[Read]) -> pa.Table:
    """`read` is a position in `reads`. `usage` and `exported` are digits; `exported` is null if unknown."""
    spread = Spread(reads)
    exported = as_array(spread.figures("exported"), pa.string())
    return pa.table(
        {
            "read": spread.read,
            "site_id": pa.array([read.site_id for read in reads], pa.string()).take(spread.read),
            "meter": pa.array([read.meter for read in reads], pa.string()).take(spread.read),
            "start_at": as_array(spread.start_at, pa.int64()),
            "end_at": as_array(spread.end_at, pa.int64()),
            "usage": as_array(spread.usage, pa.string()),
            "exported": pc.if_else(pc.equal(exported, ""), None, exported),
            "estimated": pa.array([read.estimated for read in reads], pa.bool_()).take(spread.read),
        }
    )


def _split(texts: Sequence[str]) -> pa.ListArray:
    return pc.split_pattern(pa.array(texts, pa.string()), ",")
