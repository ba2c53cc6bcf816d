"""What is remembered of a file whose bytes were pruned."""

import sqlalchemy as sa

from gateway.store.tables import Big, metadata, required

pruned_blobs = sa.Table(
    "pruned_blobs",
    metadata,
    sa.Column("blob_id", Big, sa.ForeignKey("blobs.id"), primary_key=True, autoincrement=False),
    required("sha256", sa.Text),
    required("at", Big),
)
