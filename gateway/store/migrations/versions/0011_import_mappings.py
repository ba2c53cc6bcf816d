"""Saved ways of reading other systems' files."""

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    op.create_table(
        "import_mappings",
        sa.Column("name", sa.Text(), primary_key=True),
        sa.Column("options", sa.Text(), nullable=False),
    )
