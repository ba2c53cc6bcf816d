"""Settlement."""

import sqlalchemy as sa
from alembic import op

revision = "0017"
down_revision = "0016"

_BIG = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "load_points",
        sa.Column("zone", sa.Text(), nullable=False),
        sa.Column("point", sa.Text(), nullable=False),
        sa.Column("start_at", _BIG, nullable=False),
        sa.Column("end_at", _BIG, nullable=False),
        sa.Column("last_energy", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("zone", "point", name=op.f("pk_load_points")),
    )
    op.create_table(
        "loss_factors",
        sa.Column("loss_class", sa.Text(), nullable=False),
        sa.Column("start", sa.Date(), nullable=False),
        sa.Column("end", sa.Date(), nullable=False),
        sa.Column("percent", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("loss_class", "start", name=op.f("pk_loss_factors")),
    )
    op.create_table(
        "profile_weights",
        sa.Column("profile_class", sa.Text(), nullable=False),
        sa.Column("start_at", _BIG, autoincrement=False, nullable=False),
        sa.Column("end_at", _BIG, nullable=False),
        sa.Column("weight", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("profile_class", "start_at", name=op.f("pk_profile_weights")),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "settlement_looks",
        sa.Column("stage", sa.Text(), nullable=False),
        sa.Column("start", sa.Date(), nullable=False),
        sa.Column("end", sa.Date(), nullable=False),
        sa.Column("looked_at", _BIG, nullable=False),
        sa.Column("inputs", _BIG, nullable=False),
        sa.Column("finding", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("stage", "start", name=op.f("pk_settlement_looks")),
    )
    op.create_table(
        "settlement_runs",
        sa.Column("id", _BIG, autoincrement=False, nullable=False),
        sa.Column("stage", sa.Text(), nullable=False),
        sa.Column("start", sa.Date(), nullable=False),
        sa.Column("end", sa.Date(), nullable=False),
        sa.Column("places", sa.Integer(), nullable=False),
        sa.Column("made_at", _BIG, nullable=False),
        sa.Column("actor", sa.Text(), nullable=False),
        sa.Column("notes", sa.Text(), nullable=False),
        sa.Column("published", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_settlement_runs")),
    )
    op.create_table(
        "system_load",
        sa.Column("start_at", _BIG, autoincrement=False, nullable=False),
        sa.Column("zone", sa.Text(), nullable=False),
        sa.Column("point", sa.Text(), nullable=False),
        sa.Column("end_at", _BIG, nullable=False),
        sa.Column("energy", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("start_at", "zone", "point", name=op.f("pk_system_load")),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "settlement_days",
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("run_id", _BIG, nullable=False),
        sa.Column("retailer_id", sa.Text(), nullable=False),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["run_id"], ["settlement_runs.id"], name=op.f("fk_settlement_days_run_id")),
        sa.PrimaryKeyConstraint("day", "run_id", "retailer_id", name=op.f("pk_settlement_days")),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "settlement_pages",
        sa.Column("run_id", _BIG, nullable=False),
        sa.Column("last_site", sa.Text(), nullable=False),
        sa.Column("data", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(["run_id"], ["settlement_runs.id"], name=op.f("fk_settlement_pages_run_id")),
        sa.PrimaryKeyConstraint("run_id", "last_site", name=op.f("pk_settlement_pages")),
    )
    op.create_table(
        "settlement_shapes",
        sa.Column("run_id", _BIG, nullable=False),
        sa.Column("start_at", _BIG, autoincrement=False, nullable=False),
        sa.Column("zone", sa.Text(), nullable=False),
        sa.Column("profile", sa.Text(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("weight", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["run_id"], ["settlement_runs.id"], name=op.f("fk_settlement_shapes_run_id")),
        sa.PrimaryKeyConstraint("run_id", "start_at", "zone", "profile", name=op.f("pk_settlement_shapes")),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "settlement_shares",
        sa.Column("run_id", _BIG, nullable=False),
        sa.Column("start_at", _BIG, autoincrement=False, nullable=False),
        sa.Column("retailer_id", sa.Text(), nullable=False),
        sa.Column("zone", sa.Text(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("load", _BIG, nullable=False),
        sa.Column("loss", _BIG, nullable=False),
        sa.Column("ufe", _BIG, nullable=False),
        sa.Column("exported", _BIG, nullable=False),
        sa.ForeignKeyConstraint(["run_id"], ["settlement_runs.id"], name=op.f("fk_settlement_shares_run_id")),
        sa.PrimaryKeyConstraint(
            "run_id", "start_at", "retailer_id", "zone", name=op.f("pk_settlement_shares")
        ),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "settlement_zone_hours",
        sa.Column("run_id", _BIG, nullable=False),
        sa.Column("start_at", _BIG, autoincrement=False, nullable=False),
        sa.Column("zone", sa.Text(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("zone_load", _BIG, nullable=False),
        sa.Column("load", _BIG, nullable=False),
        sa.Column("loss", _BIG, nullable=False),
        sa.Column("ufe", _BIG, nullable=False),
        sa.Column("exported", _BIG, nullable=False),
        sa.Column("net", _BIG, nullable=False),
        sa.ForeignKeyConstraint(
            ["run_id"], ["settlement_runs.id"], name=op.f("fk_settlement_zone_hours_run_id")
        ),
        sa.PrimaryKeyConstraint("run_id", "start_at", "zone", name=op.f("pk_settlement_zone_hours")),
        sqlite_with_rowid=False,
    )
    with op.batch_alter_table("sites", schema=None) as batch_op:
        batch_op.add_column(sa.Column("zone", sa.Text(), server_default="", nullable=False))
