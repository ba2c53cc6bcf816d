"""Many rows at a time, by each database's fast path."""

import json
from collections.abc import Collection, Iterable, Sequence
from functools import reduce
from itertools import islice
from operator import iconcat
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import sqlalchemy as sa
from sqlalchemy.dialects import sqlite

from gateway.store import rehearsal
from gateway.store.database import Connection

if TYPE_CHECKING:
    from sqlalchemy.dialects import postgresql

_ROWS_A_STATEMENT = 250
_VALUES = sa.select(sa.column("value", sa.Text))

V = TypeVar("V", str, int)


def insert(
    db: Connection,
    table: sa.Table,
    columns: Sequence[str],
    rows: Iterable[Sequence[object]],
    **shared: object,
) -> None:
    """Values go to the driver as they are: text, integers, booleans, dates, bytes or None.

    `shared` gives the columns that are the same in every row.
    """
    rehearsal.before_write(db, table.name)
    quote = db.dialect.identifier_preparer.quote
    target = f"{quote(table.name)} ({', '.join(quote(table.c[name].name) for name in (*shared, *columns))})"
    constants = list(shared.values())
    driver: Any = db.connection.driver_connection
    if db.dialect.name == "sqlite":
        # One statement for many rows saves SQLite reopening the table and each index for every row.
        # OR FAIL spares it copying pages so as to undo half a statement, which the transaction does anyway.
        marks = f"({','.join('?' * len(columns))})"
        head, tail = f"INSERT OR FAIL INTO {target} VALUES ", ""
        if shared:
            head, tail = f"INSERT OR FAIL INTO {target} SELECT {'?,' * len(shared)} * FROM (VALUES ", ")"
        rest = iter(rows)
        many = head + ",".join([marks] * _ROWS_A_STATEMENT) + tail
        while len(batch := list(islice(rest, _ROWS_A_STATEMENT))) == _ROWS_A_STATEMENT:
            driver.execute(many, reduce(iconcat, batch, constants.copy()))
        driver.executemany(head + marks + tail, [(*constants, *row) for row in batch])
        return
    with driver.cursor() as cursor, cursor.copy(f"COPY {target} FROM STDIN") as copy:
        for row in rows:
            copy.write_row((*constants, *row) if shared else row)


def among(db: Connection, column: sa.ColumnElement[V], values: Collection[V]) -> sa.ColumnElement[bool]:
    """`column IN values` as a single parameter, however many there are."""
    if len(values) == 1:
        [only] = values
        return column == only
    if db.dialect.name == "sqlite":
        return column.in_(_VALUES.select_from(sa.func.json_each(json.dumps(list(values)))))
    return column == sa.any_(sa.literal(list(values), sa.ARRAY(column.type)))


def upsert(db: Connection, table: sa.Table) -> "sqlite.Insert | postgresql.Insert":
    """An INSERT that takes `on_conflict_do_update`."""
    if db.dialect.name == "sqlite":
        return sqlite.insert(table)
    from sqlalchemy.dialects import postgresql

    return postgresql.insert(table)


def put(db: Connection, table: sa.Table, rows: Collection[NamedTuple]) -> None:
    """Each row has every column of the table, and replaces any row with its primary key."""
    if rows:
        insert = upsert(db, table)
        changed = {column.name: insert.excluded[column.name] for column in table.c if not column.primary_key}
        statement = insert.on_conflict_do_update(index_elements=list(table.primary_key), set_=changed)
        db.execute(statement, [row._asdict() for row in rows])
