"""Bills and invoices."""

import sqlalchemy as sa

from gateway.store.tables import Big, metadata, required

# The sites that the next bill run must look at, and from when. It spares the run their settled history.
unbilled = sa.Table(
    "unbilled",
    metadata,
    sa.Column("site_id", sa.Text, primary_key=True),
    required("from_at", Big),
    sa.Column("set_aside", sa.Text),
    sqlite_with_rowid=False,
)

invoices = sa.Table(
    "invoices",
    metadata,
    sa.Column("number", Big, primary_key=True, autoincrement=False),
    required("retailer_id", sa.Text, sa.ForeignKey("retailers.id")),
    required("issued_on", sa.Date),
    required("due_on", sa.Date),
    required("subtotal", Big),
    required("taxes", sa.Text),
    required("total", Big),
)

bills = sa.Table(
    "bills",
    metadata,
    sa.Column("id", Big, primary_key=True),
    required("site_id", sa.Text),
    required("retailer_id", sa.Text),
    required("start", sa.Date),
    required("end", sa.Date),
    required("rate", sa.Text),
    sa.Column("usage", sa.Text),
    required("estimated", sa.Boolean),
    required("facts", sa.Text),
    required("lines", sa.Text),
    required("subtotal", Big),
    sa.Column("invoice_number", Big),
    sa.Index(None, "site_id", "end"),
    sa.Index(None, "invoice_number", "retailer_id", "site_id"),
)
