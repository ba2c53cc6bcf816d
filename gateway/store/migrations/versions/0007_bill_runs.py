"""A bill run records its tariff, can be kept for approval, and heeds an operator's rulings."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"

_BIG = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "rulings",
        sa.Column("site_id", sa.Text, primary_key=True),
        sa.Column("subject", sa.Text, primary_key=True),
        sa.Column("start", sa.Date, primary_key=True),
        sa.Column("end", sa.Date, primary_key=True),
    )
    op.create_table(
        "tariffs_used",
        sa.Column("number", _BIG, primary_key=True, autoincrement=False),
        *(sa.Column(name, sa.Text, nullable=False) for name in ("digest", "text", "node")),
        *(sa.Column(name, _BIG, nullable=False) for name in ("edited_at", "first_bill")),
    )
    op.create_table(
        "kept_runs",
        sa.Column("number", _BIG, primary_key=True, autoincrement=False),
        sa.Column("through", sa.Date, nullable=False),
        sa.Column("tariff_digest", sa.Text, nullable=False),
        *(
            sa.Column(name, _BIG, nullable=False)
            for name in ("made_at", "changes", "last_bill", "last_charge")
        ),
        sa.Column("complete", sa.Boolean, nullable=False),
    )
    op.create_table(
        "kept_pages",
        sa.Column("run_number", _BIG, primary_key=True, autoincrement=False),
        sa.Column("position", _BIG, primary_key=True, autoincrement=False),
        sa.Column("content", sa.LargeBinary, nullable=False),
    )
