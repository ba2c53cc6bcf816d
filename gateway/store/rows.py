"""Runs a query and gives its rows a named, typed shape.

A shape is a `NamedTuple` whose fields are the query's columns, in order. `select` builds such a query.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import cache
from itertools import repeat
from typing import ClassVar, Protocol, TypeVar, cast

import sqlalchemy as sa

from gateway.store.database import Connection


class Shape(Protocol):
    _fields: ClassVar[tuple[str, ...]]
    _field_defaults: ClassVar[dict[str, object]]


R = TypeVar("R", bound=tuple[object, ...])
K = TypeVar("K", bound=Hashable)
Query = sa.Select[*tuple[object, ...]]
Union = sa.CompoundSelect[*tuple[object, ...]]


def fields(shape: type[R]) -> tuple[str, ...]:
    return cast(Shape, shape)._fields


def field_defaults(shape: type[R]) -> dict[str, object]:
    return cast(Shape, shape)._field_defaults


def shaped(shape: type[R], rows: Iterable[Iterable[object]]) -> list[R]:
    """Each row must have a value for every field, in order."""
    return list(map(tuple.__new__, repeat(shape), rows))


def select(shape: type[R], *tables: sa.FromClause, **computed: sa.SQLColumnExpression[object]) -> Query:
    """Each field of the shape: a `computed` one, or else the column of the first table that has its name."""
    return sa.select(
        *(
            computed[name].label(name) if name in computed else next(t.c[name] for t in tables if name in t.c)
            for name in fields(shape)
        )
    )


def every(db: Connection, shape: type[R], query: Query | Union) -> list[R]:
    """Made from the driver's own rows, in a third of the time that SQLAlchemy's would take."""
    with db.execute(query) as result:
        _check(shape, result.keys())
        found: Iterable[Sequence[object]] = result.cursor.fetchall()
    converters = [
        column.type.dialect_impl(db.dialect).result_processor(db.dialect, None)
        for column in query.selected_columns
    ]
    if found and any(converters):
        # Days and flags repeat, so each distinct value is converted once.
        columns = zip(converters, zip(*found, strict=True), strict=True)
        converted = (map(cache(convert), values) if convert else values for convert, values in columns)
        found = zip(*converted, strict=True)
    return shaped(shape, found)


def first(db: Connection, shape: type[R], query: sa.Executable) -> R | None:
    """Also takes a statement with `RETURNING`."""
    with db.execute(query) as result:
        _check(shape, result.keys())
        row = result.first()
    return None if row is None else tuple.__new__(shape, row)


def one(db: Connection, shape: type[R], query: sa.Executable) -> R:
    """For a row that must be there."""
    row = first(db, shape, query)
    if row is None:
        raise LookupError(f"the database has no such {shape.__name__}")
    return row


def pages(db: Connection, shape: type[R], query: Query, size: int = 2000) -> Iterator[list[R]]:
    """For more rows than memory should hold."""
    with db.execute(query.execution_options(yield_per=size)) as result:
        _check(shape, result.keys())
        for page in result.partitions():
            yield shaped(shape, page)


def streamed(db: Connection, shape: type[R], query: Query) -> Iterator[R]:
    for page in pages(db, shape, query):
        yield from page


def grouped(rows: Iterable[R], key: Callable[[R], K]) -> dict[K, list[R]]:
    """Each group keeps the order of the rows."""
    groups: dict[K, list[R]] = {}
    for row in rows:
        groups.setdefault(key(row), []).append(row)
    return groups


def _check(shape: type[R], columns: Iterable[str]) -> None:
    if tuple(columns) != fields(shape):
        raise TypeError(
            f"{shape.__name__} has the fields {fields(shape)}, and the query has {tuple(columns)}"
        )
