"""What each settlement run changed."""

import sqlalchemy as sa
from alembic import op

revision = "0021"
down_revision = "0020"


def upgrade() -> None:
    number = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
    op.create_table(
        "settlement_changes",
        sa.Column(
            "run_id", number, sa.ForeignKey("settlement_runs.id"), primary_key=True, autoincrement=False
        ),
        sa.Column("data", sa.Text(), nullable=False),
    )
