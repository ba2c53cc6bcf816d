"""Writes a migration for whatever the table definitions have that the migrations lack.

    python tools/new_migration.py 0002 ledger [TABLE...]

Giving an unreleased revision again rewrites it.
Name tables to leave every other out.
Read the result before keeping it: a rename looks like a drop and an add.
"""

import subprocess
import sys
import tempfile

from alembic.autogenerate import produce_migrations, render_python_code
from alembic.migration import MigrationContext

from gateway.store import schema
from gateway.store.database import Database

TEMPLATE = '''"""{title}."""

import sqlalchemy as sa
from alembic import op

revision = "{revision}"
down_revision = {previous!r}

_BIG = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
{body}
'''


def main(revision: str, name: str, *tables: str) -> None:
    def included(item: object, item_name: str, kind: str, *_: object) -> bool:
        return kind != "table" or not tables or item_name in tables

    previous = max((earlier for earlier in schema.revisions() if earlier < revision), default=None)
    with tempfile.TemporaryDirectory() as folder:
        database = Database(f"sqlite:///{folder}/scratch.db")
        with database.write() as db:
            schema.upgrade(db, previous or "base")
            context = MigrationContext.configure(db, opts={"include_object": included})
            operations = produce_migrations(context, schema.all_tables()).upgrade_ops
    code = render_python_code(operations, render_as_batch=True)
    body = "\n".join(line for line in code.split("\n") if "# ###" not in line)
    body = body.replace("sa.BigInteger().with_variant(sa.Integer(), 'sqlite')", "_BIG")
    path = schema.MIGRATIONS / "versions" / f"{revision}_{name}.py"
    title = name.replace("_", " ").capitalize()
    path.write_text(TEMPLATE.format(title=title, revision=revision, previous=previous, body=body))
    subprocess.run([sys.executable, "-m", "ruff", "format", "--quiet", str(path)], check=True)
    print(path)


if __name__ == "__main__":
    main(*sys.argv[1:])
