"""What staff confirm before a disconnect, who was told of an order, and who keeps a disconnect temporary."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"

_BIG = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    for name in ("reached_at", "notice_ends_at", "permitted_at"):
        op.add_column("field_orders", sa.Column(name, _BIG))
    op.create_table(
        "order_notices",
        sa.Column("order_id", _BIG, primary_key=True, autoincrement=False),
        sa.Column("retailer_id", sa.Text(), primary_key=True),
        sa.Column("matter", sa.Text(), primary_key=True),
    )
    op.create_table(
        "temporary_choices",
        sa.Column("site_id", sa.Text(), sa.ForeignKey("sites.id"), primary_key=True),
        sa.Column("at", _BIG, nullable=False),
    )
