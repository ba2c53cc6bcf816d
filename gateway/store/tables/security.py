"""Prudential security."""

import sqlalchemy as sa

from gateway.store.tables import Big, metadata, required

# `holder` is a retailer's ID, or the name of another kind of account.
instruments = sa.Table(
    "instruments",
    metadata,
    sa.Column("id", Big, primary_key=True),
    required("holder", sa.Text),
    required("kind", sa.Text),
    required("reference", sa.Text),
    required("issuer", sa.Text),
    sa.Column("expires", sa.Date),
    required("renews", sa.Boolean),
    sa.Column("non_renewal_on", sa.Date),
    sa.Column("failed_on", sa.Date),
    sa.UniqueConstraint("holder", "reference"),
)

# An instrument's amount is the sum of its movements, which are never edited.
instrument_movements = sa.Table(
    "instrument_movements",
    metadata,
    sa.Column("id", Big, primary_key=True),
    required("instrument_id", Big, sa.ForeignKey("instruments.id")),
    required("day", sa.Date),
    required("kind", sa.Text),
    required("amount", Big),
    required("reference", sa.Text),
    sa.Index(None, "instrument_id"),
)

# `party` is a retailer's ID or a guarantor's name. An empty symbol is a rating withdrawn.
credit_ratings = sa.Table(
    "credit_ratings",
    metadata,
    sa.Column("party", sa.Text, primary_key=True),
    sa.Column("agency", sa.Text, primary_key=True),
    sa.Column("day", sa.Date, primary_key=True),
    required("symbol", sa.Text),
)

security_members = sa.Table(
    "security_members",
    metadata,
    sa.Column("retailer_id", sa.Text, sa.ForeignKey("retailers.id"), primary_key=True),
    required("company", sa.Text),
    required("business_function", sa.Text),
)

# What each day's check found. `projection` is JSON, and `complete` is false if some site had no price.
security_days = sa.Table(
    "security_days",
    metadata,
    sa.Column("group_name", sa.Text, primary_key=True),
    sa.Column("day", sa.Date, primary_key=True),
    required("required", Big),
    required("exposure", Big),
    required("cover", Big),
    required("credit", Big),
    required("complete", sa.Boolean),
    required("projection", sa.Text),
)

# A group's credit and cover when it was last reviewed, which tell a downgrade or a lapse from growth.
security_marks = sa.Table(
    "security_marks",
    metadata,
    sa.Column("group_name", sa.Text, primary_key=True),
    required("credit", Big),
    required("cover", Big),
)

security_steps = sa.Table(
    "security_steps",
    metadata,
    sa.Column("id", Big, primary_key=True),
    required("group_name", sa.Text),
    required("kind", sa.Text),
    # What tells it from others of its kind, such as the step or instrument that led to it.
    required("cause", sa.Text),
    required("reason", sa.Text),
    required("section", sa.Text),
    required("amount", Big),
    # The cover that satisfies a demand for security.
    required("target", Big),
    required("opened_at", Big),
    sa.Column("due_at", Big),
    sa.Column("closed_at", Big),
    required("outcome", sa.Text),
    sa.Index(None, "group_name"),
)

# Enrolments since the last check. `requests` is emptied once their daily charges are known.
security_additions = sa.Table(
    "security_additions",
    metadata,
    sa.Column("id", Big, primary_key=True, autoincrement=False),
    required("retailer_id", sa.Text),
    required("requests", sa.Text),
    required("charges", sa.Text),
    required("carbon", sa.Text),
)
