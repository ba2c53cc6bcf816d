"""A ledger entry may undo another, with a reason. Service charges may recur."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"

_BIG = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.add_column("ledger", sa.Column("booked_on", sa.Date()))
    op.add_column("ledger", sa.Column("reason", sa.Text()))
    op.add_column("ledger", sa.Column("undoes", _BIG))
    op.execute("UPDATE ledger SET booked_on = day, reason = ''")
    op.execute(
        "UPDATE ledger SET undoes = (SELECT paid.id FROM ledger AS paid WHERE paid.kind = 'payment' "
        "AND paid.retailer_id = ledger.retailer_id AND paid.reference = ledger.reference) "
        "WHERE kind = 'dishonoured'"
    )
    with op.batch_alter_table("ledger") as ledger:
        ledger.alter_column("booked_on", nullable=False)
        ledger.alter_column("reason", nullable=False)
        ledger.drop_constraint("uq_ledger_retailer_id_kind_reference", type_="unique")
        ledger.create_index("ix_ledger_retailer_id_day", ["retailer_id", "day"])
    op.create_table(
        "monthly_charges",
        sa.Column("id", _BIG, nullable=False),
        sa.Column("site_id", sa.Text(), nullable=False),
        sa.Column("fee", sa.Text(), nullable=False),
        sa.Column("quantity", sa.Text(), nullable=False),
        sa.Column("price", _BIG, nullable=True),
        sa.Column("start", sa.Date(), nullable=False),
        sa.Column("end", sa.Date(), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_monthly_charges")),
    )
