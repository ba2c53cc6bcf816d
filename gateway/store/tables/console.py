"""The console's users, their work in the background, and alerts. Instants here are by the real clock."""

import sqlalchemy as sa

from gateway.store.tables import Big, metadata, required

# `totp_step` is the time step of the last code used, so that no code is used twice.
# `holder` is the retailer or agent of a portal's user, and is empty for a console's.
console_users = sa.Table(
    "console_users",
    metadata,
    sa.Column("name", sa.Text, primary_key=True),
    required("role", sa.Text),
    required("password_hash", sa.Text),
    required("totp_secret", sa.Text),
    required("totp_step", Big),
    required("disabled", sa.Boolean),
    sa.Column("logged_in_at", Big),
    sa.Column("holder", sa.Text, nullable=False, server_default=""),
)

# Sessions and tokens are stored as the SHA-256 of their secret.
console_sessions = sa.Table(
    "console_sessions",
    metadata,
    sa.Column("digest", sa.Text, primary_key=True),
    required("user_name", sa.Text, sa.ForeignKey("console_users.name")),
    required("started_at", Big),
    required("seen_at", Big),
    sa.Column("acting_for", sa.Text),
)

api_tokens = sa.Table(
    "api_tokens",
    metadata,
    sa.Column("name", sa.Text, primary_key=True),
    required("digest", sa.Text),
    required("role", sa.Text),
    required("created_at", Big),
    required("expires_at", Big),
    sa.UniqueConstraint("digest"),
)

login_failures = sa.Table(
    "login_failures",
    metadata,
    sa.Column("key", sa.Text, primary_key=True),
    required("failures", Big),
    required("last_at", Big),
)

# Tasks run by market time.
# `options` and `result` are JSON. A task that applies a preview names it in `follows`, which only one may.
console_tasks = sa.Table(
    "console_tasks",
    metadata,
    sa.Column("id", Big, primary_key=True),
    required("kind", sa.Text),
    required("preview", sa.Boolean),
    sa.Column("follows", Big),
    required("options", sa.Text),
    sa.Column("blob_id", Big, sa.ForeignKey("blobs.id")),
    required("actor", sa.Text),
    required("node", sa.Text),
    required("started_at", Big),
    required("state", sa.Text),
    required("result", sa.Text),
    sa.UniqueConstraint("follows"),
)

# `digest` is of a form's fields and its session. `go_to` is empty until the form has been acted on.
forms_sent = sa.Table(
    "forms_sent",
    metadata,
    sa.Column("digest", sa.Text, primary_key=True),
    required("expires_at", Big),
    required("go_to", sa.Text),
    required("message", sa.Text),
)

# What each channel has been told, and not yet told is over.
alerts_sent = sa.Table(
    "alerts_sent",
    metadata,
    sa.Column("channel", sa.Text, primary_key=True),
    sa.Column("key", sa.Text, primary_key=True),
    required("severity", sa.Text),
    required("text", sa.Text),
    required("sent_at", Big),
)
