"""Requests are found by their file and line."""

from alembic import op

revision = "0015"
down_revision = "0014"


def upgrade() -> None:
    op.create_index("ix_requests_arrival_line", "requests", ["arrival", "line"])
