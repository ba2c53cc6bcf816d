"""Notices that staff write, and producers' invoices."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"

_BIG = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "staff_notices",
        sa.Column("number", _BIG, primary_key=True, autoincrement=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("text", sa.Text(), nullable=False),
        sa.Column("sent_at", _BIG, nullable=False),
        sa.Column("effective_at", _BIG),
        sa.Column("follows", _BIG),
    )
    op.create_table(
        "notice_services",
        sa.Column("number", _BIG, sa.ForeignKey("staff_notices.number"), primary_key=True),
        sa.Column("retailer_id", sa.Text(), sa.ForeignKey("retailers.id"), primary_key=True),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("how", sa.Text(), nullable=False),
    )
    op.create_table(
        "producer_ledger",
        sa.Column("id", _BIG, primary_key=True),
        sa.Column("contract_id", sa.Text(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("reference", sa.Text(), nullable=False),
        sa.Column("cents", _BIG, nullable=False),
        sa.Column("due_on", sa.Date(), nullable=False),
        sa.UniqueConstraint("contract_id", "kind", "reference"),
    )
    op.create_table(
        "producer_documents",
        sa.Column("invoice", sa.Text(), primary_key=True),
        sa.Column("extension", sa.Text(), primary_key=True),
        sa.Column("blob_id", _BIG, sa.ForeignKey("blobs.id"), nullable=False),
    )
