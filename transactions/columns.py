"""Work on a column's distinct values in place of its rows.

A column is any sequence. A long one with few distinct values is `Coded`, and these functions then touch no
row in Python. PyArrow is slow to load, so it is imported only once there is such a column.
"""

from collections.abc import Callable, Collection, Hashable, Iterator, Sequence
from functools import partial
from itertools import compress
from operator import concat
from typing import TYPE_CHECKING, TypeVar, overload

if TYPE_CHECKING:
    import pyarrow as pa

T = TypeVar("T")
U = TypeVar("U")
H = TypeVar("H", bound=Hashable)


class Coded(Sequence[T]):
    """Each row's code is a position in `values`, every one of which some row has."""

    def __init__(self, values: Sequence[T], codes: "pa.Array") -> None:
        self.values = values
        self.codes = codes

    def __len__(self) -> int:
        return len(self.codes)

    def __iter__(self) -> Iterator[T]:
        return map(self.values.__getitem__, self.codes.to_pylist())

    @overload
    def __getitem__(self, rows: int) -> T: ...

    @overload
    def __getitem__(self, rows: slice) -> Sequence[T]: ...

    def __getitem__(self, rows: int | slice) -> T | Sequence[T]:
        if isinstance(rows, slice):
            return mapped(self.values.__getitem__, coded(self.codes[rows]))
        position: int = self.codes[rows].as_py()
        return self.values[position]


def coded(array: "pa.Array | pa.ChunkedArray") -> Coded[T]:
    import pyarrow as pa

    encoded = (array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array).dictionary_encode()
    return Coded(encoded.dictionary.to_pylist(), encoded.indices)


def as_array(column: Sequence[object], kind: "pa.DataType") -> "pa.Array":
    import pyarrow as pa

    if isinstance(column, Coded):
        return pa.array(column.values, kind).take(column.codes)
    if isinstance(column, range):
        return pa.arange(column.start, column.stop, column.step).cast(kind)
    return pa.array(column, kind)


def repeated(value: T, like: Sequence[object]) -> Sequence[T]:
    """A column as long as another, with one value."""
    if not (isinstance(like, Coded) and like):
        return [value] * len(like)
    import pyarrow as pa

    return Coded([value], pa.repeat(0, len(like)))


def distinct(column: Sequence[H]) -> Collection[H]:
    return dict.fromkeys(column.values if isinstance(column, Coded) else column)


def mapped(work: Callable[[T], U], column: Sequence[T]) -> Sequence[U]:
    if isinstance(column, Coded):
        return Coded(list(map(work, column.values)), column.codes)
    return list(map(work, column))


def each_distinct(work: Callable[..., U], *columns: Sequence[Hashable]) -> Sequence[U]:
    """`work` is given a value from each column, once for all the rows that have the same ones."""
    rows = _zipped(columns)
    found = {row: work(*row) for row in distinct(rows)}
    return mapped(found.__getitem__, rows)


def only(column: Sequence[T], kept: Sequence[bool]) -> Sequence[T]:
    if not isinstance(column, Coded):
        return list(compress(column, kept))
    import pyarrow as pa

    return mapped(column.values.__getitem__, coded(column.codes.filter(as_array(kept, pa.bool_()))))


def joined(columns: Sequence[Sequence[str] | range]) -> bytes:
    """The text of every cell, row by row. Some of the columns are coded."""
    import pyarrow as pa
    import pyarrow.compute as pc

    pieces: list[str | pa.Array] = []
    # What every row shares goes in front of the next column's values, so that there is less to join.
    shared = ""
    for column in columns:
        if not isinstance(column, Coded):
            pieces += shared, as_array(column, pa.string())
        elif len(column.values) == 1:
            shared += column.values[0]
            continue
        else:
            pieces.append(as_array(mapped(partial(concat, shared), column), pa.string()))
        shared = ""
    if not pieces:
        return shared.encode() * len(columns[0])
    rows = pc.binary_join_element_wise(*pieces, shared, "")
    _, _, content = rows.buffers()
    text: bytes = content[: pc.sum(pc.binary_length(rows)).as_py()].to_pybytes()
    return text


def _zipped(columns: Sequence[Sequence[Hashable]]) -> Sequence[tuple[Hashable, ...]]:
    all_coded = [column for column in columns if isinstance(column, Coded)]
    if len(all_coded) < len(columns):
        return list(zip(*columns, strict=True))
    first, *others = map(_without_repeats, all_coded)
    rows: Coded[tuple[Hashable, ...]] = Coded([(value,) for value in first.values], first.codes)
    for column in others:
        rows = _extended(rows, column)
    return rows


def _without_repeats(column: Coded[H]) -> Coded[H]:
    positions = {value: position for position, value in enumerate(distinct(column))}
    if len(positions) == len(column.values):
        return column
    import pyarrow as pa

    return Coded(list(positions), as_array(mapped(positions.__getitem__, column), pa.int32()))


def _extended(rows: Coded[tuple[Hashable, ...]], column: Coded[Hashable]) -> Coded[tuple[Hashable, ...]]:
    width = len(column.values)
    if width == 1:
        return Coded([(*row, *column.values) for row in rows.values], rows.codes)
    import pyarrow.compute as pc

    pairs: Coded[int] = coded(pc.add(pc.multiply(rows.codes.cast("int64"), width), column.codes))
    longer = [(*rows.values[pair // width], column.values[pair % width]) for pair in pairs.values]
    return Coded(longer, pairs.codes)
