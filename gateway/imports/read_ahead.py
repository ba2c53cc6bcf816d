"""Reads and checks a file before its import takes the turn to write."""

import pickle
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from tempfile import TemporaryFile
from types import MappingProxyType
from typing import TypeVar

T = TypeVar("T")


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
