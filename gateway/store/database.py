"""Connections and transactions, alike on SQLite and PostgreSQL."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from typing import Any

import sqlalchemy as sa
from sqlalchemy.exc import ArgumentError, DBAPIError, OperationalError

from gateway.errors import Refused

Connection = sa.Connection
Row = Any

_MARKET_LOCK = 0x6761_7465
_LOCK_WAIT_SECONDS = 900

sqlite3.register_adapter(date, date.isoformat)


class StorageUnavailable(Refused):
    """The database is down, full or locked. Nothing was stored, and trying again is safe."""


class Database:
    def __init__(self, url: str) -> None:
        self.engine = _engine(url)
        self.is_sqlite = self.engine.dialect.name == "sqlite"

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """One consistent view, which neither waits for writers nor delays them."""
        with self._connect() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN")
            else:
                connection.execution_options(isolation_level="REPEATABLE READ")
            yield connection

    @contextmanager
    def write(self, *, exclusive: bool = True) -> Iterator[Connection]:
        """One durable transaction.

        Exclusive writers run one at a time, so what they read stays true until they commit. Work that
        decides nothing from market state, such as storing an upload, need not queue behind them.
        """
        with self._connect() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            elif exclusive:
                connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_MARKET_LOCK)))
            yield connection
            connection.commit()

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def _connect(self) -> Iterator[Connection]:
        driver = self.engine.dialect.loaded_dbapi
        try:
            with self.engine.connect() as connection:
                yield connection
        except (DBAPIError, driver.OperationalError) as error:
            if isinstance(error, DBAPIError) and not (
                isinstance(error, OperationalError) or error.connection_invalidated
            ):
                raise
            cause = str(getattr(error, "orig", error)).strip().split("\n")[0]
            raise StorageUnavailable(f"the database is unavailable: {cause}") from error


def _engine(text: str) -> sa.Engine:
    try:
        url = sa.make_url(text)
    except (ArgumentError, ValueError):
        raise Refused("the database URL is not of the form postgresql://user@host/name") from None
    if url.get_backend_name() in ("postgresql", "postgres"):
        try:
            return sa.create_engine(
                url.set(drivername="postgresql+psycopg"),
                pool_pre_ping=True,
                hide_parameters=True,
                connect_args={"connect_timeout": 10},
            )
        except ImportError:
            raise Refused("PostgreSQL needs psycopg: install this package's `postgresql` extra") from None
    if url.get_backend_name() != "sqlite" or url.database in (None, "", ":memory:"):
        raise Refused("the database must be PostgreSQL or a SQLite file")
    engine = sa.create_engine(
        url, hide_parameters=True, connect_args={"timeout": _LOCK_WAIT_SECONDS, "isolation_level": None}
    )
    sa.event.listen(engine, "connect", _configure_sqlite)
    return engine


def _configure_sqlite(connection: sqlite3.Connection, _: object) -> None:
    for setting in ("journal_mode=WAL", "synchronous=FULL", "foreign_keys=ON", "cache_size=-32000"):
        connection.execute(f"PRAGMA {setting}")
    connection.execute(f"PRAGMA journal_size_limit={64 << 20}")
