"""Load settlement: what it is worked out from, and its runs."""

import sqlalchemy as sa

from gateway.store.tables import Big, metadata, required

# A point's rows do not overlap, and each lies within one hour.
system_load = sa.Table(
    "system_load",
    metadata,
    sa.Column("start_at", Big, primary_key=True, autoincrement=False),
    sa.Column("zone", sa.Text, primary_key=True),
    sa.Column("point", sa.Text, primary_key=True),
    required("end_at", Big),
    required("energy", sa.Text),
    sqlite_with_rowid=False,
)

# Each point's first and last row, so that nobody searches for them.
load_points = sa.Table(
    "load_points",
    metadata,
    sa.Column("zone", sa.Text, primary_key=True),
    sa.Column("point", sa.Text, primary_key=True),
    required("start_at", Big),
    required("end_at", Big),
    required("last_energy", sa.Text),
)

loss_factors = sa.Table(
    "loss_factors",
    metadata,
    sa.Column("loss_class", sa.Text, primary_key=True),
    sa.Column("start", sa.Date, primary_key=True),
    required("end", sa.Date),
    required("percent", sa.Text),
)

profile_weights = sa.Table(
    "profile_weights",
    metadata,
    sa.Column("profile_class", sa.Text, primary_key=True),
    sa.Column("start_at", Big, primary_key=True, autoincrement=False),
    required("end_at", Big),
    required("weight", sa.Text),
    sqlite_with_rowid=False,
)

# A run counts for nothing until it is published, and is never edited after.
# Its energy is in whole numbers of the last of its decimal `places`.
settlement_runs = sa.Table(
    "settlement_runs",
    metadata,
    sa.Column("id", Big, primary_key=True, autoincrement=False),
    required("stage", sa.Text),
    required("start", sa.Date),
    required("end", sa.Date),
    required("places", sa.Integer),
    required("made_at", Big),
    required("actor", sa.Text),
    required("notes", sa.Text),
    required("published", sa.Boolean),
)


def _run_id() -> sa.Column[int]:
    return sa.Column("run_id", Big, sa.ForeignKey("settlement_runs.id"), primary_key=True)


# A digest of what each retailer is told of a day. Every day of a run also has a row for no retailer.
settlement_days = sa.Table(
    "settlement_days",
    metadata,
    sa.Column("day", sa.Date, primary_key=True),
    _run_id(),
    sa.Column("retailer_id", sa.Text, primary_key=True),
    required("digest", sa.Text),
    sqlite_with_rowid=False,
)

settlement_shares = sa.Table(
    "settlement_shares",
    metadata,
    _run_id(),
    sa.Column("start_at", Big, primary_key=True, autoincrement=False),
    sa.Column("retailer_id", sa.Text, primary_key=True),
    sa.Column("zone", sa.Text, primary_key=True),
    required("day", sa.Date),
    *(required(name, Big) for name in ("load", "loss", "ufe", "exported")),
    sqlite_with_rowid=False,
)

settlement_zone_hours = sa.Table(
    "settlement_zone_hours",
    metadata,
    _run_id(),
    sa.Column("start_at", Big, primary_key=True, autoincrement=False),
    sa.Column("zone", sa.Text, primary_key=True),
    required("day", sa.Date),
    *(required(name, Big) for name in ("zone_load", "load", "loss", "ufe", "exported", "net")),
    sqlite_with_rowid=False,
)

settlement_shapes = sa.Table(
    "settlement_shapes",
    metadata,
    _run_id(),
    sa.Column("start_at", Big, primary_key=True, autoincrement=False),
    sa.Column("zone", sa.Text, primary_key=True),
    sa.Column("profile", sa.Text, primary_key=True),
    required("day", sa.Date),
    required("weight", sa.Text),
    sqlite_with_rowid=False,
)

# The days of some neighbouring sites, as a compressed Arrow stream.
settlement_pages = sa.Table(
    "settlement_pages",
    metadata,
    _run_id(),
    sa.Column("last_site", sa.Text, primary_key=True),
    required("data", sa.LargeBinary),
)

# What a run changed, as JSON, since comparing two runs again takes as long as making one.
settlement_changes = sa.Table("settlement_changes", metadata, _run_id(), required("data", sa.Text))

# What the daemon found when it last tried a stage: why it could not run, or what differs from the final one.
settlement_looks = sa.Table(
    "settlement_looks",
    metadata,
    sa.Column("stage", sa.Text, primary_key=True),
    sa.Column("start", sa.Date, primary_key=True),
    required("end", sa.Date),
    required("looked_at", Big),
    required("inputs", Big),
    required("finding", sa.Text),
)
