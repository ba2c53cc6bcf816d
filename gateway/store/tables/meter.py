"""Meter data."""

import sqlalchemy as sa

from gateway.store.tables import Big, metadata, required

# A corrected read is cancelled and replaced, never edited. A meter's live reads do not overlap,
# and one that names no meter is of the whole site, so it overlaps no other.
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
    required("basis", sa.Text),
    required("import_number", Big),
    sa.Column("cancelled_by_import", Big),
    sa.Column("meter", sa.Text, nullable=False, server_default=""),
    sa.Column("as_read", sa.Text, nullable=False, server_default=""),
    sa.Column("exported", sa.Text, nullable=False, server_default=""),
    sa.Column("intervals", sa.Text, nullable=False, server_default=""),
    sa.Index(None, "site_id", "end_at"),
)

# The import whose reads are being stored, and count for nothing yet. It has one row at most.
staged_import = sa.Table(
    "staged_import",
    metadata,
    sa.Column("number", Big, primary_key=True, autoincrement=False),
    required("after_read_id", Big),
)

# Its sites: where their new reads begin, and where those and the reads they replace end.
staged_sites = sa.Table(
    "staged_sites",
    metadata,
    sa.Column("site_id", sa.Text, primary_key=True),
    required("start_at", Big),
    required("end_at", Big),
    sqlite_with_rowid=False,
)

# While there is one: each site whose reads or history have changed, and from when.
changed_meanwhile = sa.Table(
    "changed_meanwhile",
    metadata,
    sa.Column("id", Big, primary_key=True),
    required("site_id", sa.Text),
    required("from_at", Big),
)

# Each time that a meter spent at a site. Dates that staff have not stated follow from its reads.
meters = sa.Table(
    "meters",
    metadata,
    sa.Column("site_id", sa.Text, primary_key=True),
    sa.Column("meter", sa.Text, primary_key=True),
    sa.Column("installed", sa.Date, primary_key=True),
    sa.Column("removed", sa.Date),
    sa.Column("last_read", sa.Date),
    required("install_stated", sa.Boolean),
    required("removal_stated", sa.Boolean),
    sqlite_with_rowid=False,
)

# Meter errors and unauthorized use. Where two say different things of a day, the later holds.
usage_corrections = sa.Table(
    "usage_corrections",
    metadata,
    sa.Column("id", Big, primary_key=True),
    required("site_id", sa.Text),
    required("kind", sa.Text),
    required("meter", sa.Text),
    required("start", sa.Date),
    required("end", sa.Date),
    required("amount", sa.Text),
    sa.Index(None, "site_id"),
)

# What a meter's register showed as a market day began. Reads are derived from each pair.
dial_readings = sa.Table(
    "dial_readings",
    metadata,
    sa.Column("site_id", sa.Text, primary_key=True),
    sa.Column("meter", sa.Text, primary_key=True),
    sa.Column("day", sa.Date, primary_key=True),
    required("reading", sa.Text),
    sa.Column("dials", sa.Integer),
    required("multiplier", sa.Text),
    required("pressure_factor", sa.Text),
    required("heat_zone", sa.Text),
    required("estimated", sa.Boolean),
    required("facts", sa.Text),
    sqlite_with_rowid=False,
)

# What the staged import will put in `dial_readings`, and the meters in place that it reads again.
staged_readings = dial_readings.to_metadata(metadata, name="staged_readings")
staged_meters = meters.to_metadata(metadata, name="staged_meters")

heating_values = sa.Table(
    "heating_values",
    metadata,
    sa.Column("heat_zone", sa.Text, primary_key=True),
    sa.Column("day", sa.Date, primary_key=True),
    required("value", sa.Text),
)

usage_requests = sa.Table(
    "usage_requests",
    metadata,
    sa.Column("id", Big, primary_key=True),
    required("at", Big),
    required("day", sa.Date),
    required("retailer_id", sa.Text, sa.ForeignKey("retailers.id")),
    required("request_id", sa.Text),
    required("site_id", sa.Text),
    required("consent", sa.Text),
    required("start", sa.Date),
    required("end", sa.Date),
    required("reads", Big),
    required("fee", sa.Text),
    sa.Index(None, "site_id"),
    sa.Index(None, "fee"),
)

meter_tests = sa.Table(
    "meter_tests",
    metadata,
    sa.Column("id", Big, primary_key=True, autoincrement=False),
    required("site_id", sa.Text),
    required("meter", sa.Text),
    required("asked_by", sa.Text),
    required("retailer_id", sa.Text, sa.ForeignKey("retailers.id")),
    required("asked_on", sa.Date),
    required("order_id", Big),
    required("state", sa.Text),
    sa.Column("tested_on", sa.Date),
    required("error", sa.Text),
)
