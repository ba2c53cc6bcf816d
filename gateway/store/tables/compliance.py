"""Qualification and certification. The made-up market of a test is never stored in the live tables."""

import sqlalchemy as sa

from gateway.store.tables import Big, metadata, required

# Never edited: on any day, the last row entered that is dated by then governs its item.
qualification_items = sa.Table(
    "qualification_items",
    metadata,
    sa.Column("id", Big, primary_key=True),
    required("retailer_id", sa.Text, sa.ForeignKey("retailers.id")),
    required("item", sa.Text),
    required("dated", sa.Date),
    sa.Column("expires", sa.Date),
    required("evidence", sa.Text),
    required("withdrawn", sa.Boolean),
    sa.Index(None, "retailer_id"),
)

# `scenario`, `findings` and `transaction_ids` are JSON. `layouts` is a digest of those the test uses.
certification_attempts = sa.Table(
    "certification_attempts",
    metadata,
    sa.Column("id", Big, primary_key=True),
    required("retailer_id", sa.Text, sa.ForeignKey("retailers.id")),
    required("test", sa.Text),
    required("practice", sa.Boolean),
    required("version", sa.Text),
    required("layouts", sa.Text),
    required("scenario", sa.Text),
    required("state", sa.Text),
    required("opened_at", Big),
    required("opened_by", Big, sa.ForeignKey("journal.arrival")),
    sa.Column("closed_at", Big),
    sa.Column("arrival", Big, sa.ForeignKey("journal.arrival")),
    required("findings", sa.Text),
    required("transaction_ids", sa.Text),
    sa.Index(None, "retailer_id"),
)

# Failures of `test` up to `attempt_id` are spent on the bar, and do not count towards another.
certification_bars = sa.Table(
    "certification_bars",
    metadata,
    sa.Column("attempt_id", Big, sa.ForeignKey("certification_attempts.id"), primary_key=True),
    required("retailer_id", sa.Text, sa.ForeignKey("retailers.id")),
    required("test", sa.Text),
    required("starts_at", Big),
    required("ends_at", Big),
    required("reason", sa.Text),
)

certification_records = sa.Table(
    "certification_records",
    metadata,
    sa.Column("number", Big, primary_key=True, autoincrement=False),
    required("retailer_id", sa.Text, sa.ForeignKey("retailers.id")),
    required("commodity", sa.Text),
    required("version", sa.Text),
    required("issued_at", Big),
    required("document", sa.LargeBinary),
    required("signature", sa.LargeBinary),
    sa.UniqueConstraint("retailer_id", "commodity", "version"),
)
