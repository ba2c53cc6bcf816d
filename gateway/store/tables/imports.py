"""How other systems' files are read, and what is left to store of one."""

import sqlalchemy as sa

from gateway.store.tables import Big, metadata, required

# `options` is JSON.
import_mappings = sa.Table(
    "import_mappings",
    metadata,
    sa.Column("name", sa.Text, primary_key=True),
    required("options", sa.Text),
)

# What a large file has still to store. `step` is JSON. It counts only once its kind is accepted.
import_steps = sa.Table(
    "import_steps",
    metadata,
    sa.Column("kind", sa.Text, primary_key=True),
    sa.Column("number", sa.Integer, primary_key=True, autoincrement=False),
    required("step", sa.Text),
)

accepted_imports = sa.Table("accepted_imports", metadata, sa.Column("kind", sa.Text, primary_key=True))

left_out_rows = sa.Table(
    "left_out_rows",
    metadata,
    sa.Column("number", sa.Integer, primary_key=True, autoincrement=False),
    required("kind", sa.Text),
    required("at", Big),
    required("line", sa.Integer),
    required("what", sa.Text),
    required("reason", sa.Text),
)
