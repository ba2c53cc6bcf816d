"""Gas accounts. A `book` is one kind of account, and a `holder` one account in it."""

import sqlalchemy as sa

from gateway.store.tables import Big, metadata, required

# Nominations, backcasts, deliveries and prices as imported. What applies to all has an empty holder.
daily_figures = sa.Table(
    "daily_figures",
    metadata,
    sa.Column("book", sa.Text, primary_key=True),
    sa.Column("holder", sa.Text, primary_key=True),
    sa.Column("day", sa.Date, primary_key=True),
    sa.Column("kind", sa.Text, primary_key=True),
    required("value", sa.Text),
    sqlite_with_rowid=False,
)

# What has gone to invoices for each item. A correction is a further serial, for the difference.
account_charges = sa.Table(
    "account_charges",
    metadata,
    sa.Column("book", sa.Text, primary_key=True),
    sa.Column("holder", sa.Text, primary_key=True),
    sa.Column("item", sa.Text, primary_key=True),
    sa.Column("serial", Big, primary_key=True, autoincrement=False),
    required("source", sa.Text),
    required("amount", Big),
)

held_accounts = sa.Table(
    "held_accounts",
    metadata,
    sa.Column("book", sa.Text, primary_key=True),
    sa.Column("holder", sa.Text, primary_key=True),
    required("reason", sa.Text),
)

gas_days = sa.Table(
    "gas_days",
    metadata,
    sa.Column("retailer_id", sa.Text, sa.ForeignKey("retailers.id"), primary_key=True),
    sa.Column("day", sa.Date, primary_key=True),
    *(
        required(name, sa.Text)
        for name in ("opening", "nomination", "load", "unaccounted", "adjustments", "imbalance")
    ),
    *(required(name, sa.Text) for name in ("zone_low", "zone_high", "purchase", "sale")),
    sa.Column("price", sa.Text),
    required("amount", Big),
    required("closing", sa.Text),
)

# Each settlement run's load for a month. Its adjustment is among the daily figures.
gas_settlements = sa.Table(
    "gas_settlements",
    metadata,
    sa.Column("id", Big, primary_key=True),
    required("retailer_id", sa.Text, sa.ForeignKey("retailers.id")),
    required("month", sa.Date),
    required("run", sa.Text),
    required("load", sa.Text),
    required("adjustment", sa.Text),
)

missed_nominations = sa.Table(
    "missed_nominations",
    metadata,
    sa.Column("retailer_id", sa.Text, sa.ForeignKey("retailers.id"), primary_key=True),
    sa.Column("day", sa.Date, primary_key=True),
    required("step", Big),
    required("outcome", sa.Text),
)

# A direct purchase or producer contract. `terms` is JSON.
gas_contracts = sa.Table(
    "gas_contracts",
    metadata,
    sa.Column("book", sa.Text, primary_key=True),
    sa.Column("id", sa.Text, primary_key=True),
    required("terms", sa.Text),
)

# What a producer owes is positive.
producer_ledger = sa.Table(
    "producer_ledger",
    metadata,
    sa.Column("id", Big, primary_key=True),
    required("contract_id", sa.Text),
    required("day", sa.Date),
    required("kind", sa.Text),
    required("reference", sa.Text),
    required("cents", Big),
    required("due_on", sa.Date),
    sa.UniqueConstraint("contract_id", "kind", "reference"),
)

# The files of each invoice to a producer, as they were rendered.
producer_documents = sa.Table(
    "producer_documents",
    metadata,
    sa.Column("invoice", sa.Text, primary_key=True),
    sa.Column("extension", sa.Text, primary_key=True),
    required("blob_id", Big, sa.ForeignKey("blobs.id")),
)
