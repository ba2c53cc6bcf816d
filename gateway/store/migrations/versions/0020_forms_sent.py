"""The forms that have been sent, so that none acts twice."""

import sqlalchemy as sa
from alembic import op

revision = "0020"
down_revision = "0019"


def upgrade() -> None:
    op.create_table(
        "forms_sent",
        sa.Column("digest", sa.Text(), primary_key=True),
        sa.Column("expires_at", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("go_to", sa.Text(), nullable=False),
        sa.Column("message", sa.Text(), nullable=False),
    )
