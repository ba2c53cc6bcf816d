"""Tries out writing with no lock, and keeps none of it.

A rehearsal has one view of the database. Before it first writes to a table, it copies that table into a
temporary one of the same name, which both databases then use in its place.

The reads are too many for that. Their copy holds those that the rehearsal adds or cancels, and a query joins
it with the rest: see `tables_of_reads`.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import sqlalchemy as sa

from gateway.errors import Refused
from gateway.store.database import Connection, Database
from gateway.store.tables.meter import reads, staged_import

_COPIED = "tables copied for a rehearsal"
_UNCOPIED = "the reads that a rehearsal has not copied"
_ASKS_FOR_ALL_READS = re.compile(r"\breads(?:_\d+)?\.cancelled_by_import IS NULL")
_WRITES_TO = re.compile(r'\s*(?:INSERT (?:OR \w+ )?INTO|UPDATE|DELETE FROM) "?(\w+)')
_MAY_COPY = sa.select(sa.func.has_database_privilege(sa.func.current_database(), "TEMPORARY"))
# These are large, and a writer reads back only what it has added.
_BEGUN_EMPTY = ("blob_chunks", "audit_log")


class Rehearsal(Database):
    """Its every transaction is part of one. It waits for no turn, since nobody can see what it does."""

    def __init__(self, real: Database, connection: Connection) -> None:
        self.engine = real.engine
        self.is_sqlite = real.is_sqlite
        self._connection = connection

    @contextmanager
    def read(self) -> Iterator[Connection]:
        yield self._connection

    @contextmanager
    def write(self, *, exclusive: bool = True, shared: bool = False) -> Iterator[Connection]:
        yield self._connection

    @contextmanager
    def one_at_a_time(self, name: str, *, wait: bool) -> Iterator[None]:
        yield

    def announce(self, channel: str) -> None:
        """There is nothing for a listener to find."""


@contextmanager
def rehearsal(database: Database) -> Iterator[Database]:
    with database.apart() as db:
        if not database.is_sqlite and not db.scalar(_MAY_COPY):
            raise Refused("this needs temporary tables; grant the database's user TEMPORARY on the database")
        db.info[_COPIED] = set()
        sa.event.listen(db, "before_cursor_execute", _before_statement)
        yield Rehearsal(database, db)


def before_write(db: Connection, table: str) -> None:
    """Whatever writes through the driver itself must call this first."""
    if _COPIED not in db.info or table in db.info[_COPIED]:
        return
    db.info[_COPIED].add(table)
    schema = _create_on_sqlite(db, table) if db.dialect.name == "sqlite" else _create_on_postgresql(db, table)
    if table == reads.name:
        db.info[_UNCOPIED] = rest = _uncopied_reads(schema)
        # New reads are numbered on from the last.
        _copy(db, table, sa.select(rest).order_by(rest.c.id.desc()).limit(1))
    elif table not in _BEGUN_EMPTY:
        _copy(db, table, sa.select(sa.text("*")).select_from(sa.table(table, schema=schema)))


def tables_of_reads(db: Connection) -> list[sa.FromClause]:
    """Together they hold each read once. Any other query of live reads makes a rehearsal copy them all."""
    if _UNCOPIED not in db.info:
        return [reads]
    return [reads.alias("rehearsed"), db.info[_UNCOPIED]]


def before_change_of_reads(db: Connection, wanted: Callable[[sa.FromClause], sa.ColumnElement[bool]]) -> None:
    before_write(db, reads.name)
    if _UNCOPIED in db.info:
        rest = db.info[_UNCOPIED]
        _copy(db, reads.name, sa.select(rest).where(wanted(rest)))


def _uncopied_reads(schema: str) -> sa.Subquery:
    """Those that a real import has only staged are left out."""
    real, staged = (each.to_metadata(sa.MetaData(), schema).alias() for each in (reads, staged_import))
    copied = reads.alias("copied")
    return (
        sa.select(real)
        .where(real.c.import_number.not_in(sa.select(staged.c.number)))
        .where(~sa.exists().where(copied.c.id == real.c.id))
        .subquery("uncopied")
    )


def _before_statement(db: Connection, cursor: object, statement: str, *_: object) -> None:
    if writes := _WRITES_TO.match(statement):
        before_write(db, writes[1])
    if _UNCOPIED in db.info and _ASKS_FOR_ALL_READS.search(statement):
        _copy(db, reads.name, sa.select(db.info.pop(_UNCOPIED)))


def _copy(db: Connection, name: str, wanted: sa.Select[*tuple[object, ...]]) -> None:
    with db.execute(wanted.limit(0)) as none:
        columns: list[sa.ColumnClause[object]] = list(map(sa.column, none.keys()))
    db.execute(sa.table(name, *columns).insert().from_select(columns, wanted))
    if db.dialect.name != "sqlite":
        db.exec_driver_sql(f'ANALYZE "{name}"')


def _create_on_sqlite(db: Connection, name: str) -> str:
    """Returns the real table's schema."""
    definitions = (
        "SELECT sql FROM main.sqlite_master WHERE tbl_name = :name AND sql NOT NULL ORDER BY type DESC"
    )
    for definition in db.scalars(sa.text(definitions), {"name": name}).all():
        db.exec_driver_sql(definition.replace("CREATE TABLE", "CREATE TEMP TABLE", 1))
    return "main"


def _create_on_postgresql(db: Connection, name: str) -> str:
    """Returns the real table's schema."""
    schema: str = db.execute(sa.select(sa.func.current_schema())).scalar_one()
    db.exec_driver_sql(f'CREATE TEMP TABLE "{name}" (LIKE "{name}" INCLUDING ALL)')
    return schema
