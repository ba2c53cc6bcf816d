"""Requests and answers keep their values by name, and files the version of the layouts that they are in.

Earlier rows stay as they are: only the layouts, which are not in the database, say what their lines mean.
"""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"

_BIG = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "layouts",
        sa.Column("id", _BIG, primary_key=True),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("document", sa.Text(), nullable=False),
        sa.UniqueConstraint("digest", name=op.f("uq_layouts_digest")),
    )
    op.create_table(
        "value_names",
        sa.Column("id", _BIG, primary_key=True),
        sa.Column("request", sa.Text(), nullable=False),
        sa.Column("answer", sa.Text(), nullable=False),
    )
    op.add_column("requests", sa.Column("names_id", _BIG))
    op.add_column("requests", sa.Column("request_values", sa.Text()))
    op.add_column("requests", sa.Column("answer_values", sa.Text()))
    op.add_column("journal", sa.Column("layout", sa.Text()))
    op.add_column("journal", sa.Column("failure", sa.Text()))
    op.add_column("mailbox", sa.Column("layout", sa.Text()))
