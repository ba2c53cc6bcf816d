"""The ledger, and the service charges that recur."""

import sqlalchemy as sa

from gateway.store.tables import Big, metadata, required

# What a retailer owes is positive. An entry is never edited: a later one `undoes` it, with a reason.
ledger = sa.Table(
    "ledger",
    metadata,
    sa.Column("id", Big, primary_key=True),
    required("retailer_id", sa.Text, sa.ForeignKey("retailers.id")),
    required("day", sa.Date),
    required("kind", sa.Text),
    required("reference", sa.Text),
    required("amount", Big),
    required("due_on", sa.Date),
    # The day on which the general ledger has it: its own, unless that month was already closed.
    required("booked_on", sa.Date),
    required("reason", sa.Text),
    sa.Column("undoes", Big),
    sa.Index(None, "retailer_id", "day"),
)

# `price` is the operator's figure, in cents, where the tariff's is not used. `end` is excluded.
monthly_charges = sa.Table(
    "monthly_charges",
    metadata,
    sa.Column("id", Big, primary_key=True),
    required("site_id", sa.Text),
    required("fee", sa.Text),
    required("quantity", sa.Text),
    sa.Column("price", Big),
    required("start", sa.Date),
    sa.Column("end", sa.Date),
)
