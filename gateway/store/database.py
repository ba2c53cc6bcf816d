"""Connections and transactions, alike on SQLite and PostgreSQL."""

import fcntl
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date
from functools import lru_cache
from typing import Any

import sqlalchemy as sa
from sqlalchemy.exc import ArgumentError, DBAPIError, OperationalError

from gateway.errors import Refused

Connection = sa.Connection
# What a SQLite file that was left behind says to every change.
MOVED = "this instance has moved to PostgreSQL"

_MARKET_LOCK = 0x6761_7465
_TURN_LOCK = _MARKET_LOCK + 1
_LOCK_WAIT_SECONDS = 900
_READ_ONLY_SQLSTATE = "25006"
# Either end notices within about 6 seconds that the other's machine has gone, which frees its locks.
_KEEPALIVES = {"keepalives_idle": 3, "keepalives_interval": 1, "keepalives_count": 3}
# Only a commit that has written to the log waits for the standby, which then has all that came before it.
_WRITE_TO_LOG = "SELECT pg_logical_emit_message(true, 'gateway', '')"

sqlite3.register_adapter(date, lru_cache(4096)(date.isoformat))
# Without an adapter, the driver first searches each such value for one.
sqlite3.register_adapter(bool, int)


class StorageUnavailable(Refused):
    """The database is down, full, locked or read-only. Unless in doubt, nothing was stored."""


class CommitInDoubt(StorageUnavailable):
    """The connection was lost during a commit, so the change may have been stored after all."""


class Busy(Refused):
    """Another process is doing work that only one may do at a time."""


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
    def apart(self) -> Iterator[Connection]:
        """Like `read`, for work in temporary tables. They end with it, and have no foreign keys."""
        with self._connect() as connection:
            driver: Any = connection.connection.driver_connection
            try:
                if self.is_sqlite:
                    driver.execute("PRAGMA foreign_keys=OFF")
                    connection.exec_driver_sql("BEGIN")
                else:
                    # A prepared statement would go on using a table that a temporary one has since hidden.
                    driver.prepare_threshold = None
                    connection.execution_options(isolation_level="REPEATABLE READ")
                yield connection
            finally:
                connection.invalidate()

    @contextmanager
    def write(self, *, exclusive: bool = True, shared: bool = False) -> Iterator[Connection]:
        """One durable transaction.

        Exclusive writers run one at a time, so what they read stays true until they commit. Work that
        decides nothing from market state, such as storing an upload, need not queue behind them.
        `shared` writers keep exclusive ones out but not each other, so they must lock the rows they take.
        On SQLite every writer is alone.
        """
        with self._turn(), self._connect() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            elif shared or exclusive:
                lock = sa.func.pg_advisory_xact_lock_shared if shared else sa.func.pg_advisory_xact_lock
                connection.execute(sa.select(lock(_MARKET_LOCK)))
            yield connection
            if self.is_sqlite:
                connection.commit()
            else:
                self._commit_with_standby(connection)

    @contextmanager
    def upload(self) -> Iterator[Connection]:
        """A write that a sender waits on. It is durable in SQLite's log, which the next writer folds in."""
        with self.write(exclusive=False) as connection:
            if not self.is_sqlite:
                yield connection
                return
            driver: Any = connection.connection.driver_connection
            driver.execute("PRAGMA wal_autocheckpoint=0")
            try:
                yield connection
                connection.commit()
            finally:
                driver.execute("PRAGMA wal_autocheckpoint=1000")

    @contextmanager
    def alone(self, name: str) -> Iterator[bool]:
        """Whether this process, among all nodes, got a named duty. If it dies the duty is free at once."""
        if self.is_sqlite:
            yield True
            return
        key = (_MARKET_LOCK, zlib.crc32(name.encode()) >> 1)
        with self._connect() as connection:
            connection.execution_options(isolation_level="AUTOCOMMIT")
            held = connection.exec_driver_sql("SELECT pg_try_advisory_lock(%s::int, %s::int)", key).scalar()
            try:
                yield bool(held)
            finally:
                if held:
                    connection.exec_driver_sql("SELECT pg_advisory_unlock(%s::int, %s::int)", key)

    @contextmanager
    def one_at_a_time(self, name: str, *, wait: bool) -> Iterator[None]:
        """A named turn, among all processes. It holds up no writer, and ends if its process dies."""
        key = (_TURN_LOCK, zlib.crc32(name.encode()) >> 1)
        busy = Busy(f"a {name} is under way")
        if self.is_sqlite:
            with open(f"{self.engine.url.database}-{name.replace(' ', '-')}", "ab") as file:
                try:
                    fcntl.flock(file, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)
                except BlockingIOError:
                    raise busy from None
                yield
            return
        with self._connect() as connection:
            connection.execution_options(isolation_level="AUTOCOMMIT")
            try:
                if wait:
                    connection.exec_driver_sql("SELECT pg_advisory_lock(%s::int, %s::int)", key)
                elif not connection.exec_driver_sql(
                    "SELECT pg_try_advisory_lock(%s::int, %s::int)", key
                ).scalar():
                    raise busy
                yield
            finally:
                connection.invalidate()

    def announce(self, channel: str) -> None:
        """Wake whoever listens, on any node."""
        if not self.is_sqlite:
            with self.write(exclusive=False) as connection:
                connection.execute(sa.select(sa.func.pg_notify(channel, "")))

    def listen(self, channel: str) -> Iterator[None]:
        """On PostgreSQL, yields at each announcement until the connection is lost."""
        with self._connect() as connection:
            connection.execution_options(isolation_level="AUTOCOMMIT")
            connection.exec_driver_sql(f"LISTEN {connection.dialect.identifier_preparer.quote(channel)}")
            driver: Any = connection.connection.driver_connection
            try:
                for _ in driver.notifies():
                    yield
            finally:
                connection.invalidate()

    def close(self) -> None:
        self.engine.dispose()

    def _commit_with_standby(self, connection: Connection) -> None:
        """A commit whose wait for the standby is cut short is seen by all, but would go with the primary.

        So nobody is answered until the standby has it, even with a failure: an SFTP client that ignores
        the failure would find its file listed. A write that changed nothing waits too, since what it
        found already done may be such a commit.
        """
        connection.exec_driver_sql(_WRITE_TO_LOG)
        try:
            while not _commit_waited(connection):
                connection.exec_driver_sql(_WRITE_TO_LOG)
        except DBAPIError as error:
            if not _is_outage(error):
                raise
            self._await_standby()
            raise CommitInDoubt(
                "the database became unavailable while the change was being stored, so it may have been "
                f"kept; check before you try again ({cause_of(error)})"
            ) from error

    def _await_standby(self) -> None:
        """For as long as a primary can be reached."""
        waited = False
        with suppress(StorageUnavailable):
            while not waited:
                with self._connect() as connection:
                    connection.exec_driver_sql(_WRITE_TO_LOG)
                    with suppress(DBAPIError):
                        waited = _commit_waited(connection)

    @contextmanager
    def _turn(self) -> Iterator[None]:
        """SQLite's waiting writers poll, so a bill run that commits and begins again could starve them.

        A waiter holds the first of two file locks while it waits for the second, which sends the run to
        the back of the queue.
        """
        if not self.is_sqlite:
            yield
            return
        path = self.engine.url.database
        with open(f"{path}-turn", "ab") as turn:
            with open(f"{path}-queue", "ab") as queue:
                fcntl.flock(queue, fcntl.LOCK_EX)
                fcntl.flock(turn, fcntl.LOCK_EX)
            yield

    @contextmanager
    def _connect(self) -> Iterator[Connection]:
        driver = self.engine.dialect.loaded_dbapi
        try:
            with self.engine.connect() as connection:
                yield connection
        except (DBAPIError, driver.OperationalError, driver.IntegrityError) as error:
            if cause_of(error) == MOVED:
                raise StorageUnavailable(
                    f"{MOVED}, and its SQLite file is closed to changes; "
                    "set `database` in settings.toml to the PostgreSQL URL"
                ) from error
            if isinstance(error, driver.IntegrityError) or (
                isinstance(error, DBAPIError) and not _is_outage(error)
            ):
                raise
            raise StorageUnavailable(f"the database is unavailable: {cause_of(error)}") from error


def cause_of(error: Exception) -> str:
    """The database's own words, without the statement."""
    return str(getattr(error, "orig", error)).strip().split("\n")[0]


def _commit_waited(connection: Connection) -> bool:
    """If its wait for the standby is cancelled, PostgreSQL reports success, and only adds a warning."""
    driver: Any = connection.connection.driver_connection
    warned_by: list[str] = []

    def note(notice: Any) -> None:
        warned_by.append(notice.source_function)

    driver.add_notice_handler(note)
    try:
        connection.commit()
    finally:
        driver.remove_notice_handler(note)
    return "SyncRepWaitForLSN" not in warned_by


def _is_outage(error: DBAPIError) -> bool:
    read_only = getattr(error.orig, "sqlstate", None) == _READ_ONLY_SQLSTATE
    return read_only or isinstance(error, OperationalError) or error.connection_invalidated


def _engine(text: str) -> sa.Engine:
    try:
        url = sa.make_url(text)
    except (ArgumentError, ValueError):
        raise Refused("the database URL is not of the form postgresql://user@host/name") from None
    if url.get_backend_name() in ("postgresql", "postgres"):
        try:
            engine = sa.create_engine(
                url.set(drivername="postgresql+psycopg"),
                pool_pre_ping=True,
                hide_parameters=True,
                max_overflow=-1,
                connect_args={"connect_timeout": 10, "client_encoding": "utf8", **_KEEPALIVES},
            )
        except ImportError:
            raise Refused("PostgreSQL needs psycopg: install this package's `postgresql` extra") from None
        sa.event.listen(engine, "connect", _configure_postgresql)
        return engine
    if url.get_backend_name() != "sqlite" or url.database in (None, "", ":memory:"):
        raise Refused("the database must be PostgreSQL or a SQLite file")
    engine = sa.create_engine(
        url,
        hide_parameters=True,
        max_overflow=-1,
        connect_args={"timeout": _LOCK_WAIT_SECONDS, "isolation_level": None},
    )
    sa.event.listen(engine, "connect", _configure_sqlite)
    return engine


def _configure_sqlite(connection: sqlite3.Connection, _: object) -> None:
    # The page size takes effect only in a new file.
    for setting in (
        "page_size=16384",
        "journal_mode=WAL",
        "synchronous=FULL",
        "foreign_keys=ON",
        "cache_size=-32000",
    ):
        connection.execute(f"PRAGMA {setting}")
    connection.execute(f"PRAGMA journal_size_limit={64 << 20}")


def _configure_postgresql(connection: Any, _: object) -> None:
    for name, value in _KEEPALIVES.items():
        connection.execute(f"SET tcp_{name} = {value}")
    connection.execute("SET client_min_messages = warning")
    # A receipt must never outrun the disk, whatever the server's default.
    if connection.execute("SHOW synchronous_commit").fetchone()[0] == "off":
        connection.execute("SET synchronous_commit = on")
    connection.commit()
