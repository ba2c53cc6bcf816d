"""Gives decoded records a type. The layout is data, so a shape is filled by name and never by position.

A shape is a `NamedTuple` of the fields that its reader needs. A field that the layout lacks takes the
shape's default, and a field that the shape lacks is left out.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import repeat
from typing import Protocol, TypeGuard, TypeVar

from transactions.errors import LayoutError


class Named(Protocol):
    """Any named tuple."""

    @property
    def _fields(self) -> tuple[str, ...]: ...

    def _asdict(self) -> Mapping[str, object]: ...

    def __iter__(self) -> Iterator[object]: ...


class Decoded(Named, Protocol):
    """A named tuple of `line` and the layout's fields, which only the profile knows.

    An empty text, ID or choice is "", and an empty number or date is None. Choices and statuses hold
    names, not wire values.
    """

    @property
    def line(self) -> int: ...


S = TypeVar("S", bound=tuple[object, ...])
Columns = Mapping[str, Sequence[object]]


def columns_of(rows: Sequence[Named]) -> Columns:
    """The values of rows that all have the same fields, by field."""
    return dict(zip(rows[0]._fields, zip(*rows, strict=True), strict=True)) if rows else {}


def is_text(values: Sequence[object]) -> TypeGuard[Sequence[str]]:
    return set(map(type, values)) == {str}


def shaped(shape: type[S], record: Named) -> S:
    return from_values(shape, record._asdict())


def from_values(shape: type[S], values: Mapping[str, object]) -> S:
    return tuple.__new__(
        shape, [values[name] if name in values else _default(shape, name) for name in _fields(shape)]
    )


def from_columns(shape: type[S], columns: Columns) -> list[S]:
    count = len(next(iter(columns.values())))
    filled = [
        columns[name] if name in columns else repeat(_default(shape, name), count) for name in _fields(shape)
    ]
    return list(map(partial(tuple.__new__, shape), zip(*filled, strict=True)))


def _fields(shape: type[S]) -> tuple[str, ...]:
    names: tuple[str, ...] = vars(shape)["_fields"]
    return names


def _default(shape: type[S], name: str) -> object:
    defaults: Mapping[str, object] = vars(shape)["_field_defaults"]
    if name not in defaults:
        raise LayoutError(f"the layout has no field {name}, which the gateway needs")
    return defaults[name]
