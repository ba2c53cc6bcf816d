"""Creates the schema and brings an older one up to date."""

import importlib
import pkgutil
from collections.abc import Callable
from datetime import date
from pathlib import Path

import sqlalchemy as sa
from sqlalchemy.exc import ProgrammingError

from gateway.errors import Refused
from gateway.store import tables
from gateway.store.database import Connection, Database, cause_of

MIGRATIONS = Path(__file__).parent / "migrations"


def all_tables() -> sa.MetaData:
    for module in pkgutil.iter_modules(tables.__path__):
        importlib.import_module(f"{tables.__name__}.{module.name}")
    return tables.metadata


def revisions() -> list[str]:
    """A migration's file name opens with its revision, so a current schema is known without Alembic."""
    return sorted(path.name.split("_")[0] for path in (MIGRATIONS / "versions").glob("[0-9]*.py"))


def stored_revision(db: Connection) -> str | None:
    if not sa.inspect(db).has_table("alembic_version"):
        return None
    return db.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()


def create(db: Connection) -> None:
    """In the caller's transaction, so that a later failure leaves the database empty."""
    if db.dialect.name == "postgresql":
        _check_postgresql(db)
    try:
        if stored_revision(db):
            raise Refused("that database already holds a gateway instance")
        upgrade(db)
    except ProgrammingError as error:
        raise Refused(f"the gateway's tables cannot be made in that database: {cause_of(error)}") from None


def _check_postgresql(db: Connection) -> None:
    encoding = db.scalar(sa.text("SHOW server_encoding"))
    if encoding != "UTF8":
        raise Refused(
            f"that database's encoding is {encoding}, which cannot hold every name; "
            "create one with ENCODING 'UTF8' TEMPLATE template0"
        )
    if db.scalar(sa.text("SHOW transaction_read_only")) == "on":
        raise Refused(
            "that database is read-only; give the primary server, and check default_transaction_read_only"
        )
    user = db.scalar(sa.text("SELECT current_user"))
    if not db.scalar(sa.text("SELECT has_schema_privilege(current_schema(), 'CREATE')")):
        raise Refused(
            f"{user} has no permission to create tables in that database; "
            "grant it USAGE and CREATE on a schema in its search_path, such as public"
        )


def bring_up_to_date(database: Database, day_of: Callable[[int], date] | None = None) -> None:
    """`day_of` gives an instant's market day, which the database alone cannot tell."""
    with database.read() as db:
        stored = stored_revision(db)
    if stored is None:
        raise Refused("the database holds no gateway instance; check `database` in settings.toml")
    if stored not in revisions():
        raise Refused(f"the database has schema {stored}, from a newer release; upgrade the gateway")
    if stored != revisions()[-1]:
        with database.write() as db:
            upgrade(db, day_of=day_of)


def upgrade(db: Connection, revision: str = "head", day_of: Callable[[int], date] | None = None) -> None:
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": db, "day_of": day_of})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    command.upgrade(config, revision)
