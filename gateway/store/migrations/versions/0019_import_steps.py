"""Any large import can be stored in steps, and a row that its step could not take is kept."""

import json

import sqlalchemy as sa
from alembic import op

revision = "0019"
down_revision = "0018"

_ACCEPTED = "name = 'site import accepted'"


def upgrade() -> None:
    steps = op.create_table(
        "import_steps",
        sa.Column("kind", sa.Text(), primary_key=True),
        sa.Column("number", sa.Integer(), primary_key=True, autoincrement=False),
        sa.Column("step", sa.Text(), nullable=False),
    )
    accepted = op.create_table("accepted_imports", sa.Column("kind", sa.Text(), primary_key=True))
    op.create_table(
        "left_out_rows",
        sa.Column("number", sa.Integer(), primary_key=True, autoincrement=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("at", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("what", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
    )
    db = op.get_bind()
    waiting = db.execute(sa.text("SELECT number, step FROM site_import_steps")).all()
    if waiting and db.scalar(sa.text(f"SELECT value FROM counters WHERE {_ACCEPTED}")):
        db.execute(accepted.insert().values(kind="sites"))
        for number, text in waiting:
            with_plain_days = json.loads(text, object_hook=lambda own: own.get("day", own))
            db.execute(steps.insert().values(kind="sites", number=number, step=json.dumps(with_plain_days)))
    op.execute(f"DELETE FROM counters WHERE {_ACCEPTED}")
    op.drop_table("site_import_steps")
