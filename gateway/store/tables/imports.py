"""How other systems' files are read, and what is left to store of one."""

import sqlalchemy as sa

from gateway.store.tables import metadata, required

# `options` is JSON.
import_mappings = sa.Table(
    "import_mappings",
    metadata,
    sa.Column("name", sa.Text, primary_key=True),
    required("options", sa.Text),
)

# What a large file of sites has still to store. `step` is JSON.
site_import_steps = sa.Table(
    "site_import_steps",
    metadata,
    sa.Column("number", sa.Integer, primary_key=True, autoincrement=False),
    required("step", sa.Text),
)
