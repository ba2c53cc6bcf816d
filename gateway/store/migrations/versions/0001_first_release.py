"""First release."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

_BIG = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "account_charges",
        sa.Column("book", sa.Text(), nullable=False),
        sa.Column("holder", sa.Text(), nullable=False),
        sa.Column("item", sa.Text(), nullable=False),
        sa.Column("serial", _BIG, autoincrement=False, nullable=False),
        sa.Column("source", sa.Text(), nullable=False),
        sa.Column("amount", _BIG, nullable=False),
        sa.PrimaryKeyConstraint("book", "holder", "item", "serial", name=op.f("pk_account_charges")),
    )
    op.create_table(
        "agents",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_agents")),
    )
    op.create_table(
        "alerts_sent",
        sa.Column("channel", sa.Text(), nullable=False),
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("severity", sa.Text(), nullable=False),
        sa.Column("text", sa.Text(), nullable=False),
        sa.Column("sent_at", _BIG, nullable=False),
        sa.PrimaryKeyConstraint("channel", "key", name=op.f("pk_alerts_sent")),
    )
    op.create_table(
        "api_tokens",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("created_at", _BIG, nullable=False),
        sa.Column("expires_at", _BIG, nullable=False),
        sa.PrimaryKeyConstraint("name", name=op.f("pk_api_tokens")),
        sa.UniqueConstraint("digest", name=op.f("uq_api_tokens_digest")),
    )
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
        "bill_files",
        sa.Column("number", _BIG, autoincrement=False, nullable=False),
        sa.Column("invoice_number", _BIG, nullable=False),
        sa.Column("retailer_id", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("records", _BIG, nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("number", name=op.f("pk_bill_files")),
    )
    op.create_table(
        "bills",
        sa.Column("id", _BIG, autoincrement=False, nullable=False),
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
        sa.Column("invoice_number", _BIG, nullable=False),
        sa.Column("cancels", _BIG, nullable=True),
        sa.Column("replaces", _BIG, nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_bills")),
    )
    with op.batch_alter_table("bills", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_bills_cancels"),
            ["cancels"],
            unique=False,
            sqlite_where=sa.text("cancels IS NOT NULL"),
            postgresql_where=sa.text("cancels IS NOT NULL"),
        )
        batch_op.create_index(
            batch_op.f("ix_bills_invoice_number_site_id"), ["invoice_number", "site_id"], unique=False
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
        "console_users",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("password_hash", sa.Text(), nullable=False),
        sa.Column("totp_secret", sa.Text(), nullable=False),
        sa.Column("totp_step", _BIG, nullable=False),
        sa.Column("disabled", sa.Boolean(), nullable=False),
        sa.Column("logged_in_at", _BIG, nullable=True),
        sa.PrimaryKeyConstraint("name", name=op.f("pk_console_users")),
    )
    op.create_table(
        "counters",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("value", _BIG, nullable=False),
        sa.PrimaryKeyConstraint("name", name=op.f("pk_counters")),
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
        "credit_ratings",
        sa.Column("party", sa.Text(), nullable=False),
        sa.Column("agency", sa.Text(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("symbol", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("party", "agency", "day", name=op.f("pk_credit_ratings")),
    )
    op.create_table(
        "cycles",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("day", _BIG, nullable=False),
        sa.Column("next_run", sa.Date(), nullable=False),
        sa.PrimaryKeyConstraint("name", name=op.f("pk_cycles")),
    )
    op.create_table(
        "daily_figures",
        sa.Column("book", sa.Text(), nullable=False),
        sa.Column("holder", sa.Text(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("value", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("book", "holder", "day", "kind", name=op.f("pk_daily_figures")),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "dial_readings",
        sa.Column("site_id", sa.Text(), nullable=False),
        sa.Column("meter", sa.Text(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("reading", sa.Text(), nullable=False),
        sa.Column("dials", sa.Integer(), nullable=True),
        sa.Column("multiplier", sa.Text(), nullable=False),
        sa.Column("pressure_factor", sa.Text(), nullable=False),
        sa.Column("heat_zone", sa.Text(), nullable=False),
        sa.Column("estimated", sa.Boolean(), nullable=False),
        sa.Column("facts", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("site_id", "meter", "day", name=op.f("pk_dial_readings")),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "disputes",
        sa.Column("id", _BIG, nullable=False),
        sa.Column("retailer_id", sa.Text(), nullable=False),
        sa.Column("invoice_number", _BIG, nullable=False),
        sa.Column("record_id", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("opened_on", sa.Date(), nullable=False),
        sa.Column("settled_on", sa.Date(), nullable=True),
        sa.Column("outcome", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_disputes")),
    )
    op.create_table(
        "draft_invoices",
        sa.Column("number", _BIG, autoincrement=False, nullable=False),
        sa.Column("retailer_id", sa.Text(), nullable=False),
        sa.Column("file_number", _BIG, nullable=False),
        sa.Column("records", _BIG, nullable=False),
        sa.Column("summary", sa.Text(), nullable=False),
        sa.Column("start", sa.Date(), nullable=False),
        sa.Column("end", sa.Date(), nullable=False),
        sa.Column("closed", sa.Boolean(), nullable=False),
        sa.Column("touched_at", _BIG, nullable=False),
        sa.PrimaryKeyConstraint("number", name=op.f("pk_draft_invoices")),
    )
    op.create_table(
        "forecasts",
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("site_id", sa.Text(), nullable=False),
        sa.Column("low", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("day", "site_id", name=op.f("pk_forecasts")),
    )
    op.create_table(
        "gas_contracts",
        sa.Column("book", sa.Text(), nullable=False),
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("terms", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("book", "id", name=op.f("pk_gas_contracts")),
    )
    op.create_table(
        "heating_values",
        sa.Column("heat_zone", sa.Text(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("value", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("heat_zone", "day", name=op.f("pk_heating_values")),
    )
    op.create_table(
        "held_accounts",
        sa.Column("book", sa.Text(), nullable=False),
        sa.Column("holder", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("book", "holder", name=op.f("pk_held_accounts")),
    )
    op.create_table(
        "instruments",
        sa.Column("id", _BIG, nullable=False),
        sa.Column("holder", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("reference", sa.Text(), nullable=False),
        sa.Column("issuer", sa.Text(), nullable=False),
        sa.Column("expires", sa.Date(), nullable=True),
        sa.Column("renews", sa.Boolean(), nullable=False),
        sa.Column("non_renewal_on", sa.Date(), nullable=True),
        sa.Column("failed_on", sa.Date(), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_instruments")),
        sa.UniqueConstraint("holder", "reference", name=op.f("uq_instruments_holder_reference")),
    )
    op.create_table(
        "login_failures",
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("failures", _BIG, nullable=False),
        sa.Column("last_at", _BIG, nullable=False),
        sa.PrimaryKeyConstraint("key", name=op.f("pk_login_failures")),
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
        "prices",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("start", sa.Date(), nullable=False),
        sa.Column("end", sa.Date(), nullable=False),
        sa.Column("price", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("name", "start", name=op.f("pk_prices")),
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
        sa.Column("basis", sa.Text(), nullable=False),
        sa.Column("import_number", _BIG, nullable=False),
        sa.Column("cancelled_by_import", _BIG, nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_reads")),
    )
    with op.batch_alter_table("reads", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_reads_site_id_end_at"), ["site_id", "end_at"], unique=False)

    op.create_table(
        "released",
        sa.Column("site_id", sa.Text(), nullable=False),
        sa.Column("end", sa.Date(), nullable=False),
        sa.PrimaryKeyConstraint("site_id", name=op.f("pk_released")),
    )
    op.create_table(
        "requests",
        sa.Column("retailer_id", sa.Text(), nullable=False),
        sa.Column("transaction_id", sa.Text(), nullable=False),
        sa.Column("digest", sa.Text(), nullable=False),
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
        "revoked_serials",
        sa.Column("issuer", sa.Text(), nullable=False),
        sa.Column("serial", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("issuer", "serial", name=op.f("pk_revoked_serials")),
    )
    op.create_table(
        "security_additions",
        sa.Column("id", _BIG, autoincrement=False, nullable=False),
        sa.Column("retailer_id", sa.Text(), nullable=False),
        sa.Column("requests", sa.Text(), nullable=False),
        sa.Column("charges", sa.Text(), nullable=False),
        sa.Column("carbon", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_security_additions")),
    )
    op.create_table(
        "security_days",
        sa.Column("group_name", sa.Text(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("required", _BIG, nullable=False),
        sa.Column("exposure", _BIG, nullable=False),
        sa.Column("cover", _BIG, nullable=False),
        sa.Column("credit", _BIG, nullable=False),
        sa.Column("complete", sa.Boolean(), nullable=False),
        sa.Column("projection", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("group_name", "day", name=op.f("pk_security_days")),
    )
    op.create_table(
        "security_marks",
        sa.Column("group_name", sa.Text(), nullable=False),
        sa.Column("credit", _BIG, nullable=False),
        sa.Column("cover", _BIG, nullable=False),
        sa.PrimaryKeyConstraint("group_name", name=op.f("pk_security_marks")),
    )
    op.create_table(
        "security_steps",
        sa.Column("id", _BIG, nullable=False),
        sa.Column("group_name", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("cause", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("section", sa.Text(), nullable=False),
        sa.Column("amount", _BIG, nullable=False),
        sa.Column("target", _BIG, nullable=False),
        sa.Column("opened_at", _BIG, nullable=False),
        sa.Column("due_at", _BIG, nullable=True),
        sa.Column("closed_at", _BIG, nullable=True),
        sa.Column("outcome", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_security_steps")),
    )
    with op.batch_alter_table("security_steps", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_security_steps_group_name"), ["group_name"], unique=False)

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
    with op.batch_alter_table("as2_messages", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_as2_messages_message_id"), ["message_id"], unique=False)

    op.create_table(
        "blob_chunks",
        sa.Column("blob_id", _BIG, nullable=False),
        sa.Column("position", _BIG, nullable=False),
        sa.Column("data", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(["blob_id"], ["blobs.id"], name=op.f("fk_blob_chunks_blob_id")),
        sa.PrimaryKeyConstraint("blob_id", "position", name=op.f("pk_blob_chunks")),
    )
    op.create_table(
        "certification_records",
        sa.Column("number", _BIG, autoincrement=False, nullable=False),
        sa.Column("retailer_id", sa.Text(), nullable=False),
        sa.Column("commodity", sa.Text(), nullable=False),
        sa.Column("version", sa.Text(), nullable=False),
        sa.Column("issued_at", _BIG, nullable=False),
        sa.Column("document", sa.LargeBinary(), nullable=False),
        sa.Column("signature", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["retailer_id"], ["retailers.id"], name=op.f("fk_certification_records_retailer_id")
        ),
        sa.PrimaryKeyConstraint("number", name=op.f("pk_certification_records")),
        sa.UniqueConstraint(
            "retailer_id",
            "commodity",
            "version",
            name=op.f("uq_certification_records_retailer_id_commodity_version"),
        ),
    )
    op.create_table(
        "console_sessions",
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("user_name", sa.Text(), nullable=False),
        sa.Column("started_at", _BIG, nullable=False),
        sa.Column("seen_at", _BIG, nullable=False),
        sa.ForeignKeyConstraint(
            ["user_name"], ["console_users.name"], name=op.f("fk_console_sessions_user_name")
        ),
        sa.PrimaryKeyConstraint("digest", name=op.f("pk_console_sessions")),
    )
    op.create_table(
        "console_tasks",
        sa.Column("id", _BIG, nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("preview", sa.Boolean(), nullable=False),
        sa.Column("follows", _BIG, nullable=True),
        sa.Column("options", sa.Text(), nullable=False),
        sa.Column("blob_id", _BIG, nullable=True),
        sa.Column("actor", sa.Text(), nullable=False),
        sa.Column("node", sa.Text(), nullable=False),
        sa.Column("started_at", _BIG, nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("result", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["blob_id"], ["blobs.id"], name=op.f("fk_console_tasks_blob_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_console_tasks")),
        sa.UniqueConstraint("follows", name=op.f("uq_console_tasks_follows")),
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
        "cycle_sites",
        sa.Column("site_id", sa.Text(), nullable=False),
        sa.Column("cycle", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["cycle"], ["cycles.name"], name=op.f("fk_cycle_sites_cycle")),
        sa.PrimaryKeyConstraint("site_id", name=op.f("pk_cycle_sites")),
    )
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
        "formats",
        sa.Column("retailer_id", sa.Text(), nullable=False),
        sa.Column("xml", sa.Boolean(), nullable=False),
        sa.Column("green_button", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(["retailer_id"], ["retailers.id"], name=op.f("fk_formats_retailer_id")),
        sa.PrimaryKeyConstraint("retailer_id", name=op.f("pk_formats")),
    )
    op.create_table(
        "gas_days",
        sa.Column("retailer_id", sa.Text(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("opening", sa.Text(), nullable=False),
        sa.Column("nomination", sa.Text(), nullable=False),
        sa.Column("load", sa.Text(), nullable=False),
        sa.Column("unaccounted", sa.Text(), nullable=False),
        sa.Column("adjustments", sa.Text(), nullable=False),
        sa.Column("imbalance", sa.Text(), nullable=False),
        sa.Column("zone_low", sa.Text(), nullable=False),
        sa.Column("zone_high", sa.Text(), nullable=False),
        sa.Column("purchase", sa.Text(), nullable=False),
        sa.Column("sale", sa.Text(), nullable=False),
        sa.Column("price", sa.Text(), nullable=True),
        sa.Column("amount", _BIG, nullable=False),
        sa.Column("closing", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["retailer_id"], ["retailers.id"], name=op.f("fk_gas_days_retailer_id")),
        sa.PrimaryKeyConstraint("retailer_id", "day", name=op.f("pk_gas_days")),
    )
    op.create_table(
        "gas_settlements",
        sa.Column("id", _BIG, nullable=False),
        sa.Column("retailer_id", sa.Text(), nullable=False),
        sa.Column("month", sa.Date(), nullable=False),
        sa.Column("run", sa.Text(), nullable=False),
        sa.Column("load", sa.Text(), nullable=False),
        sa.Column("adjustment", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["retailer_id"], ["retailers.id"], name=op.f("fk_gas_settlements_retailer_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_gas_settlements")),
    )
    op.create_table(
        "instrument_movements",
        sa.Column("id", _BIG, nullable=False),
        sa.Column("instrument_id", _BIG, nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("amount", _BIG, nullable=False),
        sa.Column("reference", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["instrument_id"], ["instruments.id"], name=op.f("fk_instrument_movements_instrument_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_instrument_movements")),
    )
    with op.batch_alter_table("instrument_movements", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_instrument_movements_instrument_id"), ["instrument_id"], unique=False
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
        "ledger",
        sa.Column("id", _BIG, nullable=False),
        sa.Column("retailer_id", sa.Text(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("reference", sa.Text(), nullable=False),
        sa.Column("amount", _BIG, nullable=False),
        sa.Column("due_on", sa.Date(), nullable=False),
        sa.ForeignKeyConstraint(["retailer_id"], ["retailers.id"], name=op.f("fk_ledger_retailer_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_ledger")),
        sa.UniqueConstraint(
            "retailer_id", "kind", "reference", name=op.f("uq_ledger_retailer_id_kind_reference")
        ),
    )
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
        "missed_nominations",
        sa.Column("retailer_id", sa.Text(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("step", _BIG, nullable=False),
        sa.Column("outcome", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["retailer_id"], ["retailers.id"], name=op.f("fk_missed_nominations_retailer_id")
        ),
        sa.PrimaryKeyConstraint("retailer_id", "day", name=op.f("pk_missed_nominations")),
    )
    op.create_table(
        "one_time_charges",
        sa.Column("id", _BIG, nullable=False),
        sa.Column("source", sa.Text(), nullable=False),
        sa.Column("retailer_id", sa.Text(), nullable=False),
        sa.Column("site_id", sa.Text(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("line", sa.Text(), nullable=False),
        sa.Column("amount", _BIG, nullable=False),
        sa.Column("taxable", sa.Boolean(), nullable=False),
        sa.Column("invoice_number", _BIG, nullable=True),
        sa.ForeignKeyConstraint(
            ["retailer_id"], ["retailers.id"], name=op.f("fk_one_time_charges_retailer_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_one_time_charges")),
        sa.UniqueConstraint("source", name=op.f("uq_one_time_charges_source")),
    )
    with op.batch_alter_table("one_time_charges", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_one_time_charges_invoice_number"), ["invoice_number"], unique=False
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
        "pruned_blobs",
        sa.Column("blob_id", _BIG, autoincrement=False, nullable=False),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("at", _BIG, nullable=False),
        sa.ForeignKeyConstraint(["blob_id"], ["blobs.id"], name=op.f("fk_pruned_blobs_blob_id")),
        sa.PrimaryKeyConstraint("blob_id", name=op.f("pk_pruned_blobs")),
    )
    op.create_table(
        "qualification_items",
        sa.Column("id", _BIG, nullable=False),
        sa.Column("retailer_id", sa.Text(), nullable=False),
        sa.Column("item", sa.Text(), nullable=False),
        sa.Column("dated", sa.Date(), nullable=False),
        sa.Column("expires", sa.Date(), nullable=True),
        sa.Column("evidence", sa.Text(), nullable=False),
        sa.Column("withdrawn", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(
            ["retailer_id"], ["retailers.id"], name=op.f("fk_qualification_items_retailer_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_qualification_items")),
    )
    with op.batch_alter_table("qualification_items", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_qualification_items_retailer_id"), ["retailer_id"], unique=False)

    op.create_table(
        "security_members",
        sa.Column("retailer_id", sa.Text(), nullable=False),
        sa.Column("company", sa.Text(), nullable=False),
        sa.Column("business_function", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["retailer_id"], ["retailers.id"], name=op.f("fk_security_members_retailer_id")
        ),
        sa.PrimaryKeyConstraint("retailer_id", name=op.f("pk_security_members")),
    )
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

    op.create_table(
        "usage_requests",
        sa.Column("id", _BIG, nullable=False),
        sa.Column("at", _BIG, nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("retailer_id", sa.Text(), nullable=False),
        sa.Column("request_id", sa.Text(), nullable=False),
        sa.Column("site_id", sa.Text(), nullable=False),
        sa.Column("consent", sa.Text(), nullable=False),
        sa.Column("start", sa.Date(), nullable=False),
        sa.Column("end", sa.Date(), nullable=False),
        sa.Column("reads", _BIG, nullable=False),
        sa.Column("fee", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["retailer_id"], ["retailers.id"], name=op.f("fk_usage_requests_retailer_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_usage_requests")),
    )
    with op.batch_alter_table("usage_requests", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_usage_requests_fee"), ["fee"], unique=False)
        batch_op.create_index(batch_op.f("ix_usage_requests_site_id"), ["site_id"], unique=False)

    op.create_table(
        "certification_attempts",
        sa.Column("id", _BIG, nullable=False),
        sa.Column("retailer_id", sa.Text(), nullable=False),
        sa.Column("test", sa.Text(), nullable=False),
        sa.Column("practice", sa.Boolean(), nullable=False),
        sa.Column("version", sa.Text(), nullable=False),
        sa.Column("layouts", sa.Text(), nullable=False),
        sa.Column("scenario", sa.Text(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("opened_at", _BIG, nullable=False),
        sa.Column("opened_by", _BIG, nullable=False),
        sa.Column("closed_at", _BIG, nullable=True),
        sa.Column("arrival", _BIG, nullable=True),
        sa.Column("findings", sa.Text(), nullable=False),
        sa.Column("transaction_ids", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["arrival"], ["journal.arrival"], name=op.f("fk_certification_attempts_arrival")
        ),
        sa.ForeignKeyConstraint(
            ["opened_by"], ["journal.arrival"], name=op.f("fk_certification_attempts_opened_by")
        ),
        sa.ForeignKeyConstraint(
            ["retailer_id"], ["retailers.id"], name=op.f("fk_certification_attempts_retailer_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_certification_attempts")),
    )
    with op.batch_alter_table("certification_attempts", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_certification_attempts_retailer_id"), ["retailer_id"], unique=False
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
        batch_op.create_index(batch_op.f("ix_deliveries_leased_until"), ["leased_until"], unique=False)
        batch_op.create_index(batch_op.f("ix_deliveries_message_id"), ["message_id"], unique=False)
        batch_op.create_index(
            batch_op.f("ix_deliveries_state_retailer_id_lane_id"),
            ["state", "retailer_id", "lane", "id"],
            unique=False,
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
    op.create_table(
        "certification_bars",
        sa.Column("attempt_id", _BIG, nullable=False),
        sa.Column("retailer_id", sa.Text(), nullable=False),
        sa.Column("test", sa.Text(), nullable=False),
        sa.Column("starts_at", _BIG, nullable=False),
        sa.Column("ends_at", _BIG, nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["attempt_id"], ["certification_attempts.id"], name=op.f("fk_certification_bars_attempt_id")
        ),
        sa.ForeignKeyConstraint(
            ["retailer_id"], ["retailers.id"], name=op.f("fk_certification_bars_retailer_id")
        ),
        sa.PrimaryKeyConstraint("attempt_id", name=op.f("pk_certification_bars")),
    )
