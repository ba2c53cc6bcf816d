"""Copies a whole instance from one database to another, of either kind."""

import sqlalchemy as sa

from gateway.errors import Refused
from gateway.progress import Progress, no_progress
from gateway.store import schema
from gateway.store.database import Connection, Database


def copy_all(source: Connection, target: Database, progress: Progress = no_progress) -> dict[str, int]:
    """In one transaction, so a failure leaves the target empty. Returns each table's row count."""
    tables = schema.all_tables().sorted_tables
    counts = {table.name: _count(source, table) for table in tables}
    done = 0
    with target.write() as db:
        schema.create(db)
        for table in tables:
            holds_files = table.name == "blob_chunks"
            # In key order, so that a row which refers to an earlier one of its table follows it.
            query = (
                table.select()
                .order_by(*table.primary_key)
                .execution_options(yield_per=8 if holds_files else 2000)
            )
            for rows in source.execute(query).mappings().partitions():
                db.execute(table.insert(), [dict(row) for row in rows])
                done += len(rows)
                progress(done, sum(counts.values()))
            if _count(db, table) != counts[table.name]:
                raise Refused(f"the copy of {table.name} is incomplete; nothing was kept")
            _continue_numbering(db, table)
    return counts


def fence(db: Connection, why: str) -> None:
    """Make a SQLite database refuse every change, so that a process still using it cannot lose one there."""
    for table in schema.all_tables().sorted_tables:
        for change in ("INSERT", "UPDATE", "DELETE"):
            db.exec_driver_sql(
                f'CREATE TRIGGER "fence_{table.name}_{change}" BEFORE {change} ON "{table.name}" '
                f"BEGIN SELECT RAISE(ABORT, '{why}'); END"
            )


def _count(db: Connection, table: sa.Table) -> int:
    return db.scalar(sa.select(sa.func.count()).select_from(table)) or 0


def _continue_numbering(db: Connection, table: sa.Table) -> None:
    """PostgreSQL's sequences do not notice rows that brought their own keys."""
    key = table.autoincrement_column
    if key is not None and db.dialect.name == "postgresql":
        sequence = sa.func.pg_get_serial_sequence(table.name, key.name)
        db.execute(sa.select(sa.func.setval(sequence, sa.func.max(key))))
