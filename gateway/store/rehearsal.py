"""Tries out writing with no lock, and keeps none of it.

A rehearsal has one view of the database. Before it first writes to a table, it copies that table into a
temporary one of the same name, which both databases then use in its place.
"""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager

import sqlalchemy as sa

from gateway.errors import Refused
from gateway.store.database import Connection, Database

_COPIED = "tables copied for a rehearsal"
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
    if _lacks_copy(db, table):
        _copy(db, table, sa.false() if table in _BEGUN_EMPTY else sa.true())


def narrow_reads(db: Connection, site_ids: Collection[str]) -> None:
    """Spares a rehearsal from copying every read. It must not then look at other sites'."""
    if _lacks_copy(db, "reads"):
        _copy(db, "reads", sa.column("site_id").in_(sorted(site_ids)))


def _lacks_copy(db: Connection, table: str) -> bool:
    return _COPIED in db.info and table not in db.info[_COPIED]


def _before_statement(db: Connection, cursor: object, statement: str, *_: object) -> None:
    if writes := _WRITES_TO.match(statement):
        before_write(db, writes[1])


def _copy(db: Connection, name: str, wanted: sa.ColumnElement[bool]) -> None:
    db.info[_COPIED].add(name)
    schema = _create_on_sqlite(db, name) if db.dialect.name == "sqlite" else _create_on_postgresql(db, name)
    everything = sa.select(sa.text("*")).select_from(sa.table(name, schema=schema)).where(wanted)
    with db.execute(everything.limit(0)) as none:
        columns: list[sa.ColumnClause[object]] = list(map(sa.column, none.keys()))
    db.execute(sa.table(name, *columns).insert().from_select(columns, everything))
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
