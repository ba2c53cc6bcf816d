"""Spine."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

_BIG = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "audit_log",
        sa.Column("number", _BIG, autoincrement=False, nullable=False),
        sa.Column("at", _BIG, nullable=False),
        sa.Column("actor", sa.Text(), nullable=False),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("subject", sa.Text(), nullable=False),
        sa.Column("detail", sa.Text(), nullable=False),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("number", name=op.f("pk_audit_log")),
    )
    op.create_table(
        "bills",
        sa.Column("id", _BIG, nullable=False),
        sa.Column("site_id", sa.Text(), nullable=False),
        sa.Column("retailer_id", sa.Text(), nullable=False),
        sa.Column("start", sa.Date(), nullable=False),
        sa.Column("end", sa.Date(), nullable=False),
        sa.Column("rate", sa.Text(), nullable=False),
        sa.Column("usage", sa.Text(), nullable=True),
        sa.Column("estimated", sa.Boolean(), nullable=False),
        sa.Column("facts", sa.Text(), nullable=False),
        sa.Column("lines", sa.Text(), nullable=False),
        sa.Column("subtotal", _BIG, nullable=False),
        sa.Column("invoice_number", _BIG, nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_bills")),
    )
    with op.batch_alter_table("bills", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_bills_invoice_number_retailer_id_site_id"),
            ["invoice_number", "retailer_id", "site_id"],
            unique=False,
        )
        batch_op.create_index(batch_op.f("ix_bills_site_id_end"), ["site_id", "end"], unique=False)

    op.create_table(
        "blobs",
        sa.Column("id", _BIG, nullable=False),
        sa.Column("size", _BIG, nullable=False),
        sa.Column("sha256", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_blobs")),
        sqlite_autoincrement=True,
    )
    with op.batch_alter_table("blobs", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_blobs_sha256"), ["sha256"], unique=False)

    op.create_table(
        "counters",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("value", _BIG, nullable=False),
        sa.PrimaryKeyConstraint("name", name=op.f("pk_counters")),
    )
    op.create_table(
        "reads",
        sa.Column("id", _BIG, nullable=False),
        sa.Column("site_id", sa.Text(), nullable=False),
        sa.Column("start_at", _BIG, nullable=False),
        sa.Column("end_at", _BIG, nullable=False),
        sa.Column("usage", sa.Text(), nullable=False),
        sa.Column("estimated", sa.Boolean(), nullable=False),
        sa.Column("facts", sa.Text(), nullable=False),
        sa.Column("import_number", _BIG, nullable=False),
        sa.Column("cancelled_by_import", _BIG, nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_reads")),
    )
    with op.batch_alter_table("reads", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_reads_site_id_end_at"), ["site_id", "end_at"], unique=False)

    op.create_table(
        "requests",
        sa.Column("retailer_id", sa.Text(), nullable=False),
        sa.Column("transaction_id", sa.Text(), nullable=False),
        sa.Column("digest", sa.LargeBinary(), nullable=False),
        sa.Column("arrival", _BIG, nullable=False),
        sa.Column("line", _BIG, nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("site_id", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("answer", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("retailer_id", "transaction_id", name=op.f("pk_requests")),
    )
    with op.batch_alter_table("requests", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_requests_site_id"), ["site_id"], unique=False)

    op.create_table(
        "retailers",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("qualified", sa.Boolean(), nullable=False),
        sa.Column("in_default", sa.Boolean(), nullable=False),
        sa.Column("added_at", _BIG, nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_retailers")),
    )
    op.create_table(
        "sites",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("residential", sa.Boolean(), nullable=True),
        sa.Column("address", sa.Text(), nullable=False),
        sa.Column("profile_class", sa.Text(), nullable=False),
        sa.Column("loss_class", sa.Text(), nullable=False),
        sa.Column("added_on", sa.Date(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_sites")),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "unbilled",
        sa.Column("site_id", sa.Text(), nullable=False),
        sa.Column("from_at", _BIG, nullable=False),
        sa.Column("set_aside", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("site_id", name=op.f("pk_unbilled")),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "blob_chunks",
        sa.Column("blob_id", _BIG, nullable=False),
        sa.Column("position", _BIG, nullable=False),
        sa.Column("data", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(["blob_id"], ["blobs.id"], name=op.f("fk_blob_chunks_blob_id")),
        sa.PrimaryKeyConstraint("blob_id", "position", name=op.f("pk_blob_chunks")),
    )
    op.create_table(
        "invoices",
        sa.Column("number", _BIG, autoincrement=False, nullable=False),
        sa.Column("retailer_id", sa.Text(), nullable=False),
        sa.Column("issued_on", sa.Date(), nullable=False),
        sa.Column("due_on", sa.Date(), nullable=False),
        sa.Column("subtotal", _BIG, nullable=False),
        sa.Column("taxes", sa.Text(), nullable=False),
        sa.Column("total", _BIG, nullable=False),
        sa.ForeignKeyConstraint(["retailer_id"], ["retailers.id"], name=op.f("fk_invoices_retailer_id")),
        sa.PrimaryKeyConstraint("number", name=op.f("pk_invoices")),
    )
    op.create_table(
        "journal",
        sa.Column("arrival", _BIG, autoincrement=False, nullable=False),
        sa.Column("retailer_id", sa.Text(), nullable=False),
        sa.Column("area", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("via", sa.Text(), nullable=False),
        sa.Column("blob_id", _BIG, nullable=False),
        sa.Column("received_at", _BIG, nullable=False),
        sa.Column("listed", sa.Boolean(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=True),
        sa.Column("line", _BIG, nullable=False),
        sa.Column("accepted", _BIG, nullable=False),
        sa.Column("refused", _BIG, nullable=False),
        sa.Column("repeated", _BIG, nullable=False),
        sa.Column("attempts", _BIG, nullable=False),
        sa.Column("cause", sa.Text(), nullable=True),
        sa.Column("repeat_of", _BIG, nullable=True),
        sa.Column("handled_at", _BIG, nullable=True),
        sa.ForeignKeyConstraint(["blob_id"], ["blobs.id"], name=op.f("fk_journal_blob_id")),
        sa.ForeignKeyConstraint(["retailer_id"], ["retailers.id"], name=op.f("fk_journal_retailer_id")),
        sa.PrimaryKeyConstraint("arrival", name=op.f("pk_journal")),
    )
    with op.batch_alter_table("journal", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_journal_blob_id"), ["blob_id"], unique=False)
        batch_op.create_index(
            batch_op.f("ix_journal_retailer_id_received_at"), ["retailer_id", "received_at"], unique=False
        )
        batch_op.create_index(batch_op.f("ix_journal_state_arrival"), ["state", "arrival"], unique=False)

    op.create_table(
        "mailbox",
        sa.Column("id", _BIG, nullable=False),
        sa.Column("retailer_id", sa.Text(), nullable=False),
        sa.Column("area", sa.Text(), nullable=False),
        sa.Column("folder", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("source", sa.Text(), nullable=False),
        sa.Column("blob_id", _BIG, nullable=False),
        sa.Column("records", _BIG, nullable=False),
        sa.Column("name", sa.Text(), nullable=True),
        sa.Column("published_at", _BIG, nullable=True),
        sa.Column("collected_at", _BIG, nullable=True),
        sa.ForeignKeyConstraint(["blob_id"], ["blobs.id"], name=op.f("fk_mailbox_blob_id")),
        sa.ForeignKeyConstraint(["retailer_id"], ["retailers.id"], name=op.f("fk_mailbox_retailer_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_mailbox")),
        sa.UniqueConstraint(
            "retailer_id", "area", "folder", "name", name=op.f("uq_mailbox_retailer_id_area_folder_name")
        ),
    )
    with op.batch_alter_table("mailbox", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_mailbox_collected_at_retailer_id"), ["collected_at", "retailer_id"], unique=False
        )
        batch_op.create_index(batch_op.f("ix_mailbox_source"), ["source"], unique=False)

    op.create_table(
        "service",
        sa.Column("site_id", sa.Text(), nullable=False),
        sa.Column("start", sa.Date(), nullable=False),
        sa.Column("retailer_id", sa.Text(), nullable=False),
        sa.Column("account_number", sa.Text(), nullable=False),
        sa.Column("business_function", sa.Text(), nullable=False),
        sa.Column("request_id", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["retailer_id"], ["retailers.id"], name=op.f("fk_service_retailer_id")),
        sa.ForeignKeyConstraint(["site_id"], ["sites.id"], name=op.f("fk_service_site_id")),
        sa.PrimaryKeyConstraint("site_id", "start", name=op.f("pk_service")),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "site_states",
        sa.Column("site_id", sa.Text(), nullable=False),
        sa.Column("start", sa.Date(), nullable=False),
        sa.Column("rate", sa.Text(), nullable=False),
        sa.Column("energized", sa.Boolean(), nullable=False),
        sa.Column("facts", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["site_id"], ["sites.id"], name=op.f("fk_site_states_site_id")),
        sa.PrimaryKeyConstraint("site_id", "start", name=op.f("pk_site_states")),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "staged",
        sa.Column("retailer_id", sa.Text(), nullable=False),
        sa.Column("area", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("blob_id", _BIG, nullable=False),
        sa.Column("at", _BIG, nullable=False),
        sa.ForeignKeyConstraint(["blob_id"], ["blobs.id"], name=op.f("fk_staged_blob_id")),
        sa.ForeignKeyConstraint(["retailer_id"], ["retailers.id"], name=op.f("fk_staged_retailer_id")),
        sa.PrimaryKeyConstraint("retailer_id", "area", "name", name=op.f("pk_staged")),
    )
    op.create_table(
        "refusals",
        sa.Column("arrival", _BIG, nullable=False),
        sa.Column("line", _BIG, nullable=False),
        sa.Column("field", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("detail", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["arrival"], ["journal.arrival"], name=op.f("fk_refusals_arrival")),
        sa.PrimaryKeyConstraint("arrival", "line", name=op.f("pk_refusals")),
    )
