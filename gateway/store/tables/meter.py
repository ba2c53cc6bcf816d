"""Meter data."""

import sqlalchemy as sa

from gateway.store.tables import Big, metadata, required

# A corrected read is cancelled and replaced, never edited. A site's live reads do not overlap.
reads = sa.Table(
    "reads",
    metadata,
    sa.Column("id", Big, primary_key=True),
    required("site_id", sa.Text),
    required("start_at", Big),
    required("end_at", Big),
    required("usage", sa.Text),
    required("estimated", sa.Boolean),
    required("facts", sa.Text),
    required("import_number", Big),
    sa.Column("cancelled_by_import", Big),
    sa.Index(None, "site_id", "end_at"),
)
