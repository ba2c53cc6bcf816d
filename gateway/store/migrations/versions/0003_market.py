"""Market."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

_BIG = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "forecasts",
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("site_id", sa.Text(), nullable=False),
        sa.Column("low", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("day", "site_id", name=op.f("pk_forecasts")),
    )
    op.create_table(
        "obligations",
        sa.Column("id", _BIG, nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("subject", sa.Text(), nullable=False),
        sa.Column("retailer_id", sa.Text(), nullable=False),
        sa.Column("owed_by", sa.Text(), nullable=False),
        sa.Column("section", sa.Text(), nullable=False),
        sa.Column("opened_at", _BIG, nullable=False),
        sa.Column("due_at", _BIG, nullable=False),
        sa.Column("closed_at", _BIG, nullable=True),
        sa.Column("outcome", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_obligations")),
    )
    with op.batch_alter_table("obligations", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_obligations_closed_at"), ["closed_at"], unique=False)
        batch_op.create_index(
            batch_op.f("ix_obligations_subject_kind_retailer_id_closed_at"),
            ["subject", "kind", "retailer_id", "closed_at"],
            unique=False,
        )

    op.create_table(
        "customer_details",
        sa.Column("id", _BIG, nullable=False),
        sa.Column("site_id", sa.Text(), nullable=False),
        sa.Column("retailer_id", sa.Text(), nullable=False),
        sa.Column("request_id", sa.Text(), nullable=False),
        sa.Column("received_at", _BIG, nullable=False),
        sa.Column("customer_name", sa.Text(), nullable=False),
        sa.Column("customer_phone", sa.Text(), nullable=False),
        sa.Column("mailing_address", sa.Text(), nullable=False),
        sa.Column("city", sa.Text(), nullable=False),
        sa.Column("province", sa.Text(), nullable=False),
        sa.Column("postal_code", sa.Text(), nullable=False),
        sa.Column("site_contact", sa.Text(), nullable=False),
        sa.Column("site_phone", sa.Text(), nullable=False),
        sa.Column("legal_land_description", sa.Text(), nullable=False),
        sa.Column("email", sa.Text(), nullable=False),
        sa.Column("critical_supply", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["retailer_id"], ["retailers.id"], name=op.f("fk_customer_details_retailer_id")
        ),
        sa.ForeignKeyConstraint(["site_id"], ["sites.id"], name=op.f("fk_customer_details_site_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_customer_details")),
    )
    with op.batch_alter_table("customer_details", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_customer_details_site_id"), ["site_id"], unique=False)

    op.create_table(
        "de_enrolments",
        sa.Column("id", _BIG, nullable=False),
        sa.Column("site_id", sa.Text(), nullable=False),
        sa.Column("retailer_id", sa.Text(), nullable=False),
        sa.Column("effective", sa.Date(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("request_id", sa.Text(), nullable=False),
        sa.Column("asked_at", _BIG, nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("overtaken_on", sa.Date(), nullable=True),
        sa.ForeignKeyConstraint(["retailer_id"], ["retailers.id"], name=op.f("fk_de_enrolments_retailer_id")),
        sa.ForeignKeyConstraint(["site_id"], ["sites.id"], name=op.f("fk_de_enrolments_site_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_de_enrolments")),
    )
    with op.batch_alter_table("de_enrolments", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_de_enrolments_site_id"), ["site_id"], unique=False)
        batch_op.create_index(
            batch_op.f("ix_de_enrolments_state_effective"), ["state", "effective"], unique=False
        )

    op.create_table(
        "discontinuances",
        sa.Column("retailer_id", sa.Text(), nullable=False),
        sa.Column("noticed_at", _BIG, nullable=False),
        sa.Column("effective", sa.Date(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["retailer_id"], ["retailers.id"], name=op.f("fk_discontinuances_retailer_id")
        ),
        sa.PrimaryKeyConstraint("retailer_id", name=op.f("pk_discontinuances")),
    )
    op.create_table(
        "field_orders",
        sa.Column("id", _BIG, autoincrement=False, nullable=False),
        sa.Column("site_id", sa.Text(), nullable=False),
        sa.Column("work", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("retailer_id", sa.Text(), nullable=False),
        sa.Column("request_id", sa.Text(), nullable=False),
        sa.Column("business_function", sa.Text(), nullable=False),
        sa.Column("priority", sa.Text(), nullable=False),
        sa.Column("not_before", sa.Date(), nullable=False),
        sa.Column("contact", sa.Text(), nullable=False),
        sa.Column("phone", sa.Text(), nullable=False),
        sa.Column("message", sa.Text(), nullable=False),
        sa.Column("received_at", _BIG, nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("closed_at", _BIG, nullable=True),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("note", sa.Text(), nullable=False),
        sa.Column("effect", sa.Text(), nullable=False),
        sa.Column("worked_at", _BIG, nullable=True),
        sa.Column("exception", sa.Text(), nullable=False),
        sa.Column("unpriced_fee", sa.Text(), nullable=True),
        sa.Column("payer", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["site_id"], ["sites.id"], name=op.f("fk_field_orders_site_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_field_orders")),
    )
    with op.batch_alter_table("field_orders", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_field_orders_site_id"), ["site_id"], unique=False)
        batch_op.create_index(batch_op.f("ix_field_orders_state"), ["state"], unique=False)
        batch_op.create_index(batch_op.f("ix_field_orders_unpriced_fee"), ["unpriced_fee"], unique=False)

    op.create_table(
        "undone_enrolments",
        sa.Column("id", _BIG, nullable=False),
        sa.Column("site_id", sa.Text(), nullable=False),
        sa.Column("start", sa.Date(), nullable=False),
        sa.Column("retailer_id", sa.Text(), nullable=False),
        sa.Column("request_id", sa.Text(), nullable=False),
        sa.Column("restored_to", sa.Text(), nullable=False),
        sa.Column("at", _BIG, nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["restored_to"], ["retailers.id"], name=op.f("fk_undone_enrolments_restored_to")
        ),
        sa.ForeignKeyConstraint(
            ["retailer_id"], ["retailers.id"], name=op.f("fk_undone_enrolments_retailer_id")
        ),
        sa.ForeignKeyConstraint(["site_id"], ["sites.id"], name=op.f("fk_undone_enrolments_site_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_undone_enrolments")),
    )
    with op.batch_alter_table("undone_enrolments", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_undone_enrolments_site_id"), ["site_id"], unique=False)
