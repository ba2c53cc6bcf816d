"""How other systems' files are read."""

import sqlalchemy as sa

from gateway.store.tables import metadata, required

# `options` is JSON.
import_mappings = sa.Table(
    "import_mappings",
    metadata,
    sa.Column("name", sa.Text, primary_key=True),
    required("options", sa.Text),
)
