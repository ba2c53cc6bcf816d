"""Many rows at a time, by each database's fast path."""

import json
from collections import namedtuple
from collections.abc import Collection, Iterable, Sequence
from functools import cache
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

from gateway.store.database import Connection


def insert(db: Connection, table: sa.Table, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Values go to the driver as they are: text, integers, booleans, dates, bytes or None."""
    quote = db.dialect.identifier_preparer.quote
    target = f"{quote(table.name)} ({', '.join(quote(table.c[name].name) for name in columns)})"
    driver: Any = db.connection.driver_connection
    if db.dialect.name == "sqlite":
        driver.executemany(f"INSERT INTO {target} VALUES ({','.join('?' * len(columns))})", rows)
        return
    with driver.cursor() as cursor, cursor.copy(f"COPY {target} FROM STDIN") as copy:
        for row in rows:
            copy.write_row(row)


def among(db: Connection, column: Any, values: Collection[str] | Collection[int]) -> sa.ColumnElement[bool]:
    """`column IN values` as a single parameter, however many there are."""
    test: sa.ColumnElement[bool]
    if db.dialect.name == "sqlite":
        listed = sa.func.json_each(json.dumps(list(values))).table_valued("value")
        test = column.in_(sa.select(listed.c.value))
    else:
        test = column == sa.any_(sa.literal(list(values), postgresql.ARRAY(column.type)))
    return test


def upsert(db: Connection, table: sa.Table) -> sqlite.Insert | postgresql.Insert:
    """An INSERT that takes `on_conflict_do_update`."""
    return sqlite.insert(table) if db.dialect.name == "sqlite" else postgresql.insert(table)


def grouped(db: Connection, query: sa.Executable) -> dict[str, list[Any]]:
    """Rows by their first column, in the query's order, as named tuples: cheaper to read than `sa.Row`."""
    result = db.execute(query)
    shape, new = _shape(tuple(result.keys())), tuple.__new__
    groups: dict[str, list[Any]] = {}
    for row in result.all():
        groups.setdefault(row[0], []).append(new(shape, row))
    return groups


@cache
def _shape(names: tuple[str, ...]) -> Any:
    return namedtuple("Row", names)
