"""Stored reads as columns, a row for each interval. Import it only when needed: PyArrow is slow to load."""

from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc

from gateway.meter.intervals import figures_of
from gateway.store.reads import Read


class Spread:
    """Some reads, interval by interval. One that holds no intervals is a single row."""

    def __init__(self, reads: Sequence[Read]) -> None:
        self._reads = reads
        self._figures = list(map(figures_of, reads))
        usage = pc.split_pattern(pa.array([own["usage"] for own in self._figures], pa.string()), ",")
        self._counts = pc.list_value_length(usage)
        self.usage: pa.Array = usage.flatten()
        # The position of each row's read.
        self.read: pa.Array = pc.list_parent_indices(usage)
        row = pa.arange(0, len(self.read))
        earlier = pc.subtract(row, usage.offsets.take(self.read))
        starts = pa.array([read.start_at for read in reads], pa.int64())
        ends = pa.array([read.end_at for read in reads], pa.int64())
        length = pc.divide(pc.subtract(ends, starts), self._counts).take(self.read)
        self.start_at: pa.Array = pc.add(starts.take(self.read), pc.multiply(earlier, length))
        self.end_at: pa.Array = pc.add(self.start_at, length)

    def each(self, values: Sequence[object], kind: pa.DataType) -> pa.Array:
        """A value for each read, repeated for each of its intervals."""
        return pa.array(values, kind).take(self.read)

    def figures(self, name: str) -> pa.Array:
        """The digits of `exported`, or of a fact. They are empty where an interval has none."""
        if not any(name in own for own in self._figures):
            return pa.repeat("", len(self.read))
        counts = self._counts.to_pylist()
        texts = [own.get(name, "," * (count - 1)) for own, count in zip(self._figures, counts, strict=True)]
        return pc.split_pattern(pa.array(texts, pa.string()), ",").flatten()


def as_columns(reads: Sequence[Read]) -> pa.Table:
    """`read` is a position in `reads`. `usage` and `exported` are digits; `exported` is null if unknown."""
    spread = Spread(reads)
    exported = spread.figures("exported")
    return pa.table(
        {
            "read": spread.read,
            "site_id": spread.each([read.site_id for read in reads], pa.string()),
            "meter": spread.each([read.meter for read in reads], pa.string()),
            "start_at": spread.start_at,
            "end_at": spread.end_at,
            "usage": spread.usage,
            "exported": pc.if_else(pc.equal(exported, ""), None, exported),
            "estimated": spread.each([read.estimated for read in reads], pa.bool_()),
        }
    )
