"""A file's reads in order of site, so that each site's are judged together. They are PyArrow's columns."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from gateway.imports.read_ahead import one_ahead
from gateway.meter.intervals import LONGEST
from gateway.meter.packing import SCHEMA, in_order
from gateway.meter.read_columns import ReadColumns
from transactions.columns import as_array, repeated

_SORTED_AT_ONCE = 250_000
_READS_A_PAGE = 10_000
# Intervals become far fewer reads, so a page can hold more of them.
_INTERVALS_A_PAGE = 100_000
_COMPRESSED = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)


@dataclass
class SiteRun:
    """A `Run` of the rows of a table of `SCHEMA`."""

    table: pa.Table
    rows_a_page: int

    def __len__(self) -> int:
        return len(self.table)

    def key_at(self, row: int) -> str:
        site_id: str = self.table["site_id"][row].as_py()
        return site_id

    def part(self, start: int, stop: int) -> "SiteRun":
        return SiteRun(self.table[start:stop], self.rows_a_page)

    def merged(self, later: Sequence["SiteRun"]) -> "SiteRun":
        """They are left for `Days` to sort."""
        return SiteRun(pa.concat_tables(run.table for run in (self, *later)), self.rows_a_page)

    def __getstate__(self) -> tuple[bytes, int]:
        """PyArrow would pickle the whole of the table that this is a part of."""
        stream = pa.BufferOutputStream()
        with pa.ipc.new_stream(stream, SCHEMA, options=_COMPRESSED) as writer:
            writer.write_table(self.table)
        return stream.getvalue().to_pybytes(), self.rows_a_page

    def __setstate__(self, state: tuple[bytes, int]) -> None:
        content, self.rows_a_page = state
        self.table = pa.ipc.open_stream(content, options=pa.ipc.IpcReadOptions(use_threads=False)).read_all()


def site_runs(columns: Iterable[ReadColumns]) -> Iterator[SiteRun]:
    return one_ahead(_run, _gathered(columns))


def _gathered(columns: Iterable[ReadColumns]) -> Iterator[list[pa.Table]]:
    waiting: list[pa.Table] = []
    for found in columns:
        waiting.append(_as_table(found))
        if sum(map(len, waiting)) >= _SORTED_AT_ONCE:
            yield waiting
            waiting = []
    if waiting:
        yield waiting


def _run(tables: Sequence[pa.Table]) -> SiteRun:
    table = pa.concat_tables(tables)
    intervals = pc.sum(pc.less_equal(pc.subtract(table["end_at"], table["start_at"]), LONGEST)).as_py()
    pages = intervals / _INTERVALS_A_PAGE + (len(table) - intervals) / _READS_A_PAGE
    return SiteRun(in_order(table, by=["site_id"]), round(len(table) / pages))


def _as_table(found: ReadColumns) -> pa.Table:
    columns: dict[str, Sequence[object]] = {
        "line": found.lines,
        "site_id": found.site_ids,
        "start_at": found.starts,
        "end_at": found.ends,
        "usage": found.usage,
        "estimated": found.estimated,
        "facts": found.facts,
        "basis": repeated("", found.site_ids),
        "meter": found.meters,
        "exported": found.exported,
    }
    return pa.table([as_array(columns[field.name], field.type) for field in SCHEMA], schema=SCHEMA)
