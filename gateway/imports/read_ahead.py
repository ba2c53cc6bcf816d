"""Reads and checks a file before its import takes the turn to write."""

import heapq
import pickle
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain
from tempfile import TemporaryFile
from types import MappingProxyType
from typing import IO, Generic, TypeVar

from gateway.progress import batched
from gateway.store.rows import R, grouped

T = TypeVar("T")
ROWS_A_RUN = 50_000
_A_BLOCK = 250


class _Pickler(pickle.Pickler):
    dispatch_table = MappingProxyType({MappingProxyType: lambda mapping: (dict, (dict(mapping),))})


@contextmanager
def read_ahead(batches: Iterable[T]) -> Iterator[Iterator[T]]:
    """Takes every batch at once, and gives them again from a scratch file that has no name."""
    with TemporaryFile() as scratch:
        count = 0
        for batch in batches:
            _Pickler(scratch).dump(batch)
            count += 1
        scratch.seek(0)
        yield (pickle.load(scratch) for _ in range(count))


@contextmanager
def in_order(rows: Iterable[T], key: Callable[[T], str]) -> Iterator[Iterator[T]]:
    """Takes every row at once, and gives them again sorted, with few of them in memory."""
    with ExitStack() as scratch:
        runs = [
            chain.from_iterable(scratch.enter_context(read_ahead(batched(sorted(run, key=key), _A_BLOCK))))
            for run in batched(rows, ROWS_A_RUN)
        ]
        yield heapq.merge(*runs, key=key)


class Pages(Generic[R]):
    """Takes every row at once. Each page has all the rows of some keys, in the order given."""

    def __init__(
        self, rows: Iterable[R], key: Callable[[R], str], keys_a_page: int, scratch: IO[bytes]
    ) -> None:
        self._scratch = scratch
        self._offsets: dict[int, list[int]] = {}
        self.row_count = 0
        pages: dict[str, int] = {}
        for batch in batched(rows):
            self.row_count += len(batch)
            by_page = grouped(batch, lambda row: pages.setdefault(key(row), len(pages) // keys_a_page))
            for page, own in by_page.items():
                self._offsets.setdefault(page, []).append(scratch.tell())
                _Pickler(scratch).dump(own)

    def __len__(self) -> int:
        return len(self._offsets)

    def __iter__(self) -> Iterator[list[R]]:
        for offsets in self._offsets.values():
            page: list[R] = []
            for offset in offsets:
                self._scratch.seek(offset)
                page += pickle.load(self._scratch)
            yield page
