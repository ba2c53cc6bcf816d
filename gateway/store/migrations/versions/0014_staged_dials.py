"""The dial readings and meters of an import that is staged."""

import sqlalchemy as sa
from alembic import op

revision = "0014"
down_revision = "0013"


def upgrade() -> None:
    op.create_table(
        "staged_readings",
        sa.Column("site_id", sa.Text(), primary_key=True),
        sa.Column("meter", sa.Text(), primary_key=True),
        sa.Column("day", sa.Date(), primary_key=True),
        sa.Column("reading", sa.Text(), nullable=False),
        sa.Column("dials", sa.Integer()),
        sa.Column("multiplier", sa.Text(), nullable=False),
        sa.Column("pressure_factor", sa.Text(), nullable=False),
        sa.Column("heat_zone", sa.Text(), nullable=False),
        sa.Column("estimated", sa.Boolean(), nullable=False),
        sa.Column("facts", sa.Text(), nullable=False),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "staged_meters",
        sa.Column("site_id", sa.Text(), primary_key=True),
        sa.Column("meter", sa.Text(), primary_key=True),
        sa.Column("installed", sa.Date(), primary_key=True),
        sa.Column("removed", sa.Date()),
        sa.Column("last_read", sa.Date()),
        sa.Column("install_stated", sa.Boolean(), nullable=False),
        sa.Column("removal_stated", sa.Boolean(), nullable=False),
        sqlite_with_rowid=False,
    )
