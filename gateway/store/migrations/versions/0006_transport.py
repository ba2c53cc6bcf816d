"""Transport."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"

_BIG = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "agents",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_agents")),
    )
    op.create_table(
        "credentials",
        sa.Column("id", _BIG, nullable=False),
        sa.Column("holder", sa.Text(), nullable=False),
        sa.Column("fingerprint", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("text", sa.Text(), nullable=False),
        sa.Column("subject", sa.Text(), nullable=False),
        sa.Column("encrypts", sa.Boolean(), nullable=False),
        sa.Column("starts_at", _BIG, nullable=False),
        sa.Column("expires_at", _BIG, nullable=True),
        sa.Column("retired_at", _BIG, nullable=True),
        sa.Column("revoked_at", _BIG, nullable=True),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_credentials")),
        sa.UniqueConstraint("holder", "fingerprint", name=op.f("uq_credentials_holder_fingerprint")),
    )
    with op.batch_alter_table("credentials", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_credentials_fingerprint"), ["fingerprint"], unique=False)

    op.create_table(
        "revoked_serials",
        sa.Column("issuer", sa.Text(), nullable=False),
        sa.Column("serial", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("issuer", "serial", name=op.f("pk_revoked_serials")),
    )
    op.create_table(
        "agencies",
        sa.Column("agent_id", sa.Text(), nullable=False),
        sa.Column("retailer_id", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["agent_id"], ["agents.id"], name=op.f("fk_agencies_agent_id")),
        sa.ForeignKeyConstraint(["retailer_id"], ["retailers.id"], name=op.f("fk_agencies_retailer_id")),
        sa.PrimaryKeyConstraint("agent_id", "retailer_id", name=op.f("pk_agencies")),
    )
    op.create_table(
        "as2_messages",
        sa.Column("id", _BIG, nullable=False),
        sa.Column("retailer_id", sa.Text(), nullable=False),
        sa.Column("area", sa.Text(), nullable=False),
        sa.Column("direction", sa.Text(), nullable=False),
        sa.Column("message_id", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("mic", sa.Text(), nullable=False),
        sa.Column("signed", sa.Boolean(), nullable=False),
        sa.Column("at", _BIG, nullable=False),
        sa.Column("arrival", _BIG, nullable=True),
        sa.Column("signed_blob_id", _BIG, nullable=True),
        sa.Column("mdn_blob_id", _BIG, nullable=True),
        sa.ForeignKeyConstraint(["mdn_blob_id"], ["blobs.id"], name=op.f("fk_as2_messages_mdn_blob_id")),
        sa.ForeignKeyConstraint(["retailer_id"], ["retailers.id"], name=op.f("fk_as2_messages_retailer_id")),
        sa.ForeignKeyConstraint(
            ["signed_blob_id"], ["blobs.id"], name=op.f("fk_as2_messages_signed_blob_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_as2_messages")),
        sa.UniqueConstraint(
            "retailer_id",
            "area",
            "direction",
            "message_id",
            name=op.f("uq_as2_messages_retailer_id_area_direction_message_id"),
        ),
    )
    op.create_table(
        "partners",
        sa.Column("retailer_id", sa.Text(), nullable=False),
        sa.Column("as2_name", sa.Text(), nullable=False),
        sa.Column("policy", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["retailer_id"], ["retailers.id"], name=op.f("fk_partners_retailer_id")),
        sa.PrimaryKeyConstraint("retailer_id", name=op.f("pk_partners")),
        sa.UniqueConstraint("as2_name", name=op.f("uq_partners_as2_name")),
    )
    op.create_table(
        "deliveries",
        sa.Column("id", _BIG, nullable=False),
        sa.Column("retailer_id", sa.Text(), nullable=False),
        sa.Column("lane", sa.Text(), nullable=False),
        sa.Column("mailbox_id", _BIG, nullable=True),
        sa.Column("blob_id", _BIG, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("url", sa.Text(), nullable=False),
        sa.Column("message_id", sa.Text(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("attempts", _BIG, nullable=False),
        sa.Column("error", sa.Text(), nullable=False),
        sa.Column("due_at", _BIG, nullable=False),
        sa.Column("lease", sa.Text(), nullable=False),
        sa.Column("leased_until", _BIG, nullable=False),
        sa.Column("changed_at", _BIG, nullable=False),
        sa.ForeignKeyConstraint(["blob_id"], ["blobs.id"], name=op.f("fk_deliveries_blob_id")),
        sa.ForeignKeyConstraint(["mailbox_id"], ["mailbox.id"], name=op.f("fk_deliveries_mailbox_id")),
        sa.ForeignKeyConstraint(["retailer_id"], ["retailers.id"], name=op.f("fk_deliveries_retailer_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_deliveries")),
        sa.UniqueConstraint("mailbox_id", name=op.f("uq_deliveries_mailbox_id")),
    )
    with op.batch_alter_table("deliveries", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_deliveries_message_id"), ["message_id"], unique=False)
        batch_op.create_index(
            batch_op.f("ix_deliveries_state_retailer_id_lane_id"),
            ["state", "retailer_id", "lane", "id"],
            unique=False,
        )
