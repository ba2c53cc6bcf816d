"""Reads and checks a file before its import takes the turn to write. Its rows wait in a scratch file."""

import pickle
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from operator import itemgetter
from tempfile import TemporaryFile
from types import MappingProxyType
from typing import IO, Generic, Protocol, Self, TypeVar

from gateway.progress import BATCH, batched

ROWS_A_RUN = 50_000
# A run is stored in blocks, and only one of each run is in memory.
_BLOCKS_A_PAGE = 25
# Where pages end is chosen from a sample of the keys.
_SAMPLES_A_PAGE = 250


class Run(Protocol):
    """Rows in order of their keys."""

    @property
    def rows_a_page(self) -> int: ...

    def __len__(self) -> int: ...

    def key_at(self, row: int) -> str: ...

    def part(self, start: int, stop: int) -> Self: ...

    def merged(self, later: Sequence[Self]) -> Self:
        """A page, from a part of each run. Rows with the same key keep their order."""


T = TypeVar("T")
U = TypeVar("U")
S = TypeVar("S", bound=Run)


class _Pickler(pickle.Pickler):
    dispatch_table = MappingProxyType({MappingProxyType: lambda mapping: (dict, (dict(mapping),))})


def _put_by(scratch: IO[bytes], item: object) -> int:
    offset = scratch.tell()
    _Pickler(scratch, pickle.HIGHEST_PROTOCOL).dump(item)
    return offset


def _fetched(scratch: IO[bytes], offsets: Iterable[int]) -> Iterator[T]:
    for offset in offsets:
        scratch.seek(offset)
        yield pickle.load(scratch)


@contextmanager
def read_ahead(batches: Iterable[T]) -> Iterator[Iterator[T]]:
    """Takes every batch at once, and gives them again."""
    with TemporaryFile() as scratch:
        yield _fetched(scratch, [_put_by(scratch, batch) for batch in batches])


def one_ahead(work: Callable[[T], U], items: Iterable[T]) -> Iterator[U]:
    """As `map`, but the next is worked on by another thread. That gains only while `work` is in PyArrow."""
    with ThreadPoolExecutor(1) as thread:
        earlier = None
        for item in items:
            begun = thread.submit(work, item)
            if earlier:
                yield earlier.result()
            earlier = begun
        if earlier:
            yield earlier.result()


class Pages(Generic[S]):
    """Takes every run at once, and gives pages in order of key. Each has all the rows of some keys.

    It may be gone through more than once.
    """

    def __init__(self, runs: Iterable[S], scratch: IO[bytes]) -> None:
        self._scratch = scratch
        self._offsets: list[list[int]] = []
        self._samples: list[tuple[str, float]] = []
        self.row_count = 0
        for run in runs:
            self.add(run)

    def add(self, run: S) -> None:
        """Only before any page is taken."""
        self.row_count += len(run)
        block = max(1, run.rows_a_page // _BLOCKS_A_PAGE)
        starts = range(0, len(run), block)
        self._offsets.append([_put_by(self._scratch, run.part(start, start + block)) for start in starts])
        step = max(1, run.rows_a_page // _SAMPLES_A_PAGE)
        self._samples += ((run.key_at(row), step / run.rows_a_page) for row in range(len(run) - 1, -1, -step))

    @cached_property
    def _last_keys(self) -> list[str]:
        return _last_keys(self._samples)

    def __len__(self) -> int:
        return len(self._last_keys)

    def __iter__(self) -> Iterator[S]:
        runs: list[_Rest[S]] = [_Rest(_fetched(self._scratch, offsets)) for offsets in self._offsets]
        for last in self._last_keys:
            first, *later = [part for run in runs for part in run.through(last)]
            yield first.merged(later)


def _last_keys(samples: Iterable[tuple[str, float]]) -> list[str]:
    """Of each page. A sample is a key, and the share of a page that it stands for."""
    last_keys: dict[int, str] = {}
    pages = 0.0
    for key, share in sorted(samples):
        last_keys[int(pages)] = key
        pages += share
    return sorted(set(last_keys.values()))


class _Rest(Generic[S]):
    """What has not yet been taken of a run."""

    def __init__(self, blocks: Iterator[S]) -> None:
        self._blocks = blocks
        self._block = next(blocks, None)

    def through(self, last: str) -> Iterator[S]:
        while (block := self._block) and block.key_at(0) <= last:
            count = bisect_right(range(len(block)), last, key=block.key_at)
            yield block.part(0, count)
            self._block = block.part(count, len(block)) or next(self._blocks, None)


@dataclass
class Rows(Generic[T]):
    """A `Run` of any rows."""

    keyed: list[tuple[str, T]]
    rows_a_page: int

    @property
    def rows(self) -> list[T]:
        return [row for _, row in self.keyed]

    def __len__(self) -> int:
        return len(self.keyed)

    def key_at(self, row: int) -> str:
        key, _ = self.keyed[row]
        return key

    def part(self, start: int, stop: int) -> "Rows[T]":
        return Rows(self.keyed[start:stop], self.rows_a_page)

    def merged(self, later: Sequence["Rows[T]"]) -> "Rows[T]":
        return _sorted((each for run in (self, *later) for each in run.keyed), self.rows_a_page)


@contextmanager
def paged(rows: Iterable[T], key: Callable[[T], str], rows_a_page: int) -> Iterator[Pages[Rows[T]]]:
    """A page has about `rows_a_page`."""
    keyed = ((key(row), row) for row in rows)
    with TemporaryFile() as scratch:
        yield Pages((_sorted(run, rows_a_page) for run in batched(keyed, ROWS_A_RUN)), scratch)


class Pile(Generic[T]):
    """Takes rows one at a time, keeps few in memory, and at the end gives each key's rows together."""

    def __init__(self, scratch: IO[bytes]) -> None:
        self._pages: Pages[Rows[T]] = Pages((), scratch)
        self._latest: list[tuple[str, T]] = []

    def add(self, key: str, row: T) -> None:
        if len(self._latest) == ROWS_A_RUN:
            self._put_by()
        self._latest.append((key, row))

    def groups(self) -> Iterator[list[T]]:
        """Each has its rows in the order that they came."""
        if self._latest:
            self._put_by()
        for page in self._pages:
            for _, group in groupby(page.keyed, itemgetter(0)):
                yield [row for _, row in group]

    def _put_by(self) -> None:
        self._pages.add(_sorted(self._latest, BATCH))
        self._latest = []


def _sorted(keyed: Iterable[tuple[str, T]], rows_a_page: int) -> Rows[T]:
    return Rows(sorted(keyed, key=itemgetter(0)), rows_a_page)
