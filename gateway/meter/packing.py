"""Gathers intervals into days, as columns. Import it only when there are some: PyArrow is slow to load."""

from collections.abc import Callable, Hashable, Sequence
from functools import reduce
from itertools import chain

import pyarrow as pa
import pyarrow.compute as pc

from gateway.instance.market_time import DAY, MarketCalendar
from gateway.meter.intervals import LONGEST, holding
from gateway.meter.read_columns import Batch
from gateway.store.reads import Read
from gateway.tariffs.facts import load_facts

_OF_A_READ = {
    "site_id": pa.string(),
    "start_at": pa.int64(),
    "end_at": pa.int64(),
    "usage": pa.string(),
    "estimated": pa.bool_(),
    "facts": pa.string(),
    "basis": pa.string(),
    "meter": pa.string(),
    "as_read": pa.string(),
    "exported": pa.string(),
}
SCHEMA = pa.schema({"line": pa.int64(), **_OF_A_READ})
_ORDER = [(name, "ascending") for name in ("site_id", "meter", "start_at")]


def packed(calendar: MarketCalendar, intervals: Sequence[Read]) -> list[Read]:
    columns = {name: [getattr(read, name) for read in intervals] for name in _OF_A_READ}
    table = pa.table({"line": range(len(intervals)), **columns}, SCHEMA)
    return [read for _, read in Days(calendar, table).batch()]


class Days:
    """The rows of a table of `SCHEMA`, with each run of like intervals made one read."""

    def __init__(self, calendar: MarketCalendar, table: pa.Table) -> None:
        self._table = table.sort_by(_ORDER).combine_chunks()
        later_runs = pc.add(pc.indices_nonzero(pc.invert(_goes_on(calendar, self._table))), 1)
        self._bounds: list[int] = [0, *later_runs.to_pylist(), len(table)]
        self._runs: dict[tuple[int, Read], int] = {}

    def batch(self) -> Batch:
        """In the order of their first lines."""
        firsts = self._table.take(self._bounds[:-1])
        ends = self._table["end_at"].take([bound - 1 for bound in self._bounds[1:]])
        firsts = firsts.set_column(SCHEMA.get_field_index("end_at"), "end_at", ends)
        reads = list(map(Read, *(firsts[name].to_pylist() for name in _OF_A_READ)))
        lines = firsts["line"].to_pylist()
        if len(reads) < len(self._table):
            texts = zip(self._joined("usage"), self._joined("exported"), self._joined("facts"), strict=True)
            for run, (usage, exported, facts) in enumerate(texts):
                if "\n" in usage:
                    reads[run] = holding(reads[run], usage.split(), exported.split("\n"), facts.split("\n"))
                    self._runs[lines[run], reads[run]] = run
        return sorted(zip(lines, reads, strict=True))

    def lines_of(self, line: int, read: Read) -> Sequence[int]:
        """The line of each interval of a read of the batch."""
        if not read.intervals:
            return [line]
        run = self._runs[line, read]
        lines: list[int] = self._table["line"][self._bounds[run] : self._bounds[run + 1]].to_pylist()
        return lines

    def _joined(self, name: str) -> list[str]:
        """Each run's values, one on a line."""
        runs = pa.ListArray.from_arrays(self._bounds, self._table[name].chunk(0))
        texts: list[str] = pc.binary_join(runs, "\n").to_pylist()
        return texts


def _goes_on(calendar: MarketCalendar, table: pa.Table) -> pa.Array:
    """For each row but the first, whether it is the next interval of the same run."""
    starts, ends = table["start_at"], table["end_at"]
    length = pc.subtract(ends, starts)
    day_ends = _each_distinct(starts, lambda at: calendar.start_of(calendar.day_of(at) + DAY))
    fact_names = _each_distinct(table["facts"], lambda text: ",".join(load_facts(text)))
    alike = [length, day_ends, fact_names, *table.select(["site_id", "meter", "estimated", "basis"]).columns]
    tests = chain(
        (pc.equal(column[1:], column[:-1]) for column in alike),
        [
            pc.equal(starts[1:], ends[:-1]),
            pc.greater(length[1:], 0),
            pc.less_equal(length[1:], LONGEST),
            pc.less_equal(ends[1:], day_ends[1:]),
        ],
    )
    return reduce(pc.and_, tests).combine_chunks()


def _each_distinct(column: pa.ChunkedArray, work_out: Callable[..., Hashable]) -> pa.ChunkedArray:
    distinct = column.unique()
    return pc.take(pa.array(map(work_out, distinct.to_pylist())), pc.index_in(column, distinct))
