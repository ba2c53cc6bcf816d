"""Sorts a file of any size by site, through a scratch file, so that each site's reads are judged together."""

from collections.abc import Iterable, Iterator
from typing import IO, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from gateway.instance.market_time import MarketCalendar
from gateway.meter.intervals import LONGEST
from gateway.meter.packing import SCHEMA, Days
from gateway.meter.read_columns import ReadColumns

_SORTED_AT_ONCE = 250_000
_ROWS_A_BLOCK = 2000
# Intervals become far fewer reads, so a page can hold more of them.
_BLOCKS_A_PAGE = 5
_BLOCKS_A_PAGE_OF_INTERVALS = 20
_CODEC = "lz4"


class _Block(NamedTuple):
    first_site: str
    last_site: str
    offset: int
    stored: int
    size: int


class SitePages:
    """It may be gone through more than once."""

    def __init__(self, calendar: MarketCalendar, columns: Iterable[ReadColumns], scratch: IO[bytes]) -> None:
        self._calendar = calendar
        self._scratch = scratch
        self._blocks: list[_Block] = []
        waiting: list[pa.RecordBatch] = []
        blocks_a_page = _BLOCKS_A_PAGE
        for found in columns:
            if found.ends[0] - found.starts[0] <= LONGEST:
                blocks_a_page = _BLOCKS_A_PAGE_OF_INTERVALS
            waiting.append(_as_batch(found))
            if sum(map(len, waiting)) >= _SORTED_AT_ONCE:
                self._put_by(waiting)
                waiting = []
        self._put_by(waiting)
        lasts = sorted(block.last_site for block in self._blocks)
        self._last_sites = sorted({*lasts[blocks_a_page - 1 :: blocks_a_page], *lasts[-1:]})

    def __len__(self) -> int:
        return len(self._last_sites)

    def __iter__(self) -> Iterator[Days]:
        after = ""
        for last in self._last_sites:
            blocks = (block for block in self._blocks if block.last_site > after and block.first_site <= last)
            table = pa.Table.from_batches(map(self._fetch, blocks), SCHEMA)
            sites = table["site_id"]
            yield Days(
                self._calendar, table.filter(pc.and_(pc.greater(sites, after), pc.less_equal(sites, last)))
            )
            after = last

    def _put_by(self, batches: list[pa.RecordBatch]) -> None:
        table = pa.Table.from_batches(batches, SCHEMA).combine_chunks().sort_by("site_id")
        for batch in table.to_batches(_ROWS_A_BLOCK):
            sites = batch["site_id"]
            content = batch.serialize()
            offset = self._scratch.tell()
            stored = self._scratch.write(pa.compress(content, _CODEC))
            self._blocks.append(_Block(sites[0].as_py(), sites[-1].as_py(), offset, stored, content.size))

    def _fetch(self, block: _Block) -> pa.RecordBatch:
        self._scratch.seek(block.offset)
        return pa.ipc.read_record_batch(
            pa.decompress(self._scratch.read(block.stored), block.size, _CODEC), SCHEMA
        )


def _as_batch(found: ReadColumns) -> pa.RecordBatch:
    empty = pa.repeat("", len(found.lines))
    columns = {
        "line": found.lines,
        "site_id": found.site_ids,
        "start_at": found.starts,
        "end_at": found.ends,
        "usage": found.usage,
        "estimated": found.estimated,
        "facts": found.facts if any(found.facts) else empty,
        "basis": empty,
        "meter": found.meters if any(found.meters) else empty,
        "as_read": empty,
        "exported": found.exported if any(found.exported) else empty,
    }
    return pa.record_batch(columns, SCHEMA)
