"""An empty database that is thrown away after use."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import sqlalchemy as sa

from gateway.store import schema
from gateway.store.database import Database


@contextmanager
def scratch_database() -> Iterator[Database]:
    with TemporaryDirectory(prefix="gateway-test-") as folder:
        path = Path(folder) / "scratch.db"
        path.write_bytes(_empty())
        with closing(Database(f"sqlite:///{path}")) as database:
            yield database


@cache
def _empty() -> bytes:
    engine = sa.create_engine("sqlite://")
    with engine.connect() as db:
        schema.all_tables().create_all(db)
        db.commit()
        image = bytes(db.connection.driver_connection.serialize())  # type: ignore[union-attr]
    engine.dispose()
    return image
