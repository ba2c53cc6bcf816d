"""Retailers and sites."""

import sqlalchemy as sa

from gateway.store.tables import Big, metadata, required

retailers = sa.Table(
    "retailers",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    required("name", sa.Text),
    required("qualified", sa.Boolean),
    required("in_default", sa.Boolean),
    required("added_at", Big),
)

sites = sa.Table(
    "sites",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("residential", sa.Boolean),
    required("address", sa.Text),
    required("profile_class", sa.Text),
    required("loss_class", sa.Text),
    required("added_on", sa.Date),
    sa.Column("zone", sa.Text, nullable=False, server_default=""),
    sqlite_with_rowid=False,
)

# The two histories below store only each row's first day; it lasts until the site's next row.
# So the key alone rules out both overlaps and gaps.
service = sa.Table(
    "service",
    metadata,
    sa.Column("site_id", sa.Text, sa.ForeignKey("sites.id"), primary_key=True),
    sa.Column("start", sa.Date, primary_key=True),
    required("retailer_id", sa.Text, sa.ForeignKey("retailers.id")),
    required("account_number", sa.Text),
    required("business_function", sa.Text),
    required("request_id", sa.Text),
    sqlite_with_rowid=False,
)

site_states = sa.Table(
    "site_states",
    metadata,
    sa.Column("site_id", sa.Text, sa.ForeignKey("sites.id"), primary_key=True),
    sa.Column("start", sa.Date, primary_key=True),
    required("rate", sa.Text),
    required("energized", sa.Boolean),
    required("facts", sa.Text),
    sa.Column("retired", sa.Boolean, nullable=False, server_default=sa.false()),
    sqlite_with_rowid=False,
)

# What was said of a site, in the order of entry. Every state but its first is worked out from these.
site_changes = sa.Table(
    "site_changes",
    metadata,
    sa.Column("site_id", sa.Text, sa.ForeignKey("sites.id"), primary_key=True),
    sa.Column("position", Big, primary_key=True, autoincrement=False),
    required("aspect", sa.Text),
    required("value", sa.Text),
    required("start", sa.Date),
    sa.Column("end", sa.Date),
    sqlite_with_rowid=False,
)

# How a retailer wants its files. One with no row gets CSV alone.
formats = sa.Table(
    "formats",
    metadata,
    sa.Column("retailer_id", sa.Text, sa.ForeignKey("retailers.id"), primary_key=True),
    required("xml", sa.Boolean),
    required("green_button", sa.Boolean),
)
