"""Logins to the portal, and what retailers send and ask for there."""

import sqlalchemy as sa
from alembic import op

revision = "0016"
down_revision = "0015"

Big = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.add_column("console_users", sa.Column("holder", sa.Text(), nullable=False, server_default=""))
    op.add_column("console_sessions", sa.Column("acting_for", sa.Text()))
    op.create_table(
        "portal_sends",
        sa.Column("retailer_id", sa.Text(), sa.ForeignKey("retailers.id"), primary_key=True),
        sa.Column("token", sa.Text(), primary_key=True),
        sa.Column("area", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("at", Big, nullable=False),
        sa.Column("blob_id", Big, sa.ForeignKey("blobs.id")),
        sa.Column("arrival", Big),
    )
    op.create_table(
        "key_requests",
        sa.Column("id", Big, primary_key=True),
        sa.Column("holder", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("fingerprint", sa.Text(), nullable=False),
        sa.Column("subject", sa.Text(), nullable=False),
        sa.Column("text", sa.Text(), nullable=False),
        sa.Column("asked_by", sa.Text(), nullable=False),
        sa.Column("asked_at", Big, nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
    )
    op.create_table(
        "notice_addresses",
        sa.Column("retailer_id", sa.Text(), sa.ForeignKey("retailers.id"), primary_key=True),
        sa.Column("holder", sa.Text(), primary_key=True),
        sa.Column("address", sa.Text(), nullable=False),
        sa.Column("since", Big, nullable=False),
        sa.Column("failures", Big, nullable=False),
        sa.Column("retry_at", Big, nullable=False),
        sa.Column("error", sa.Text(), nullable=False),
    )
    op.create_table(
        "notices_emailed",
        sa.Column("file_id", Big, primary_key=True, autoincrement=False),
        sa.Column("holder", sa.Text(), primary_key=True),
    )
