"""Who may connect and how, and what is delivered to them. Instants here are by the real clock."""

import sqlalchemy as sa

from gateway.store.tables import Big, metadata, required

# The holder is a retailer or an agent. `text` is an OpenSSH line, or a certificate and its chain in PEM.
credentials = sa.Table(
    "credentials",
    metadata,
    sa.Column("id", Big, primary_key=True),
    required("holder", sa.Text),
    required("fingerprint", sa.Text),
    required("kind", sa.Text),
    required("text", sa.Text),
    required("subject", sa.Text),
    required("encrypts", sa.Boolean),
    required("starts_at", Big),
    sa.Column("expires_at", Big),
    sa.Column("retired_at", Big),
    sa.Column("revoked_at", Big),
    required("reason", sa.Text),
    sa.UniqueConstraint("holder", "fingerprint"),
    sa.Index(None, "fingerprint"),
)

# From imported revocation lists. The issuer is the SHA-256 of its name.
revoked_serials = sa.Table(
    "revoked_serials",
    metadata,
    sa.Column("issuer", sa.Text, primary_key=True),
    sa.Column("serial", sa.Text, primary_key=True),
)

agents = sa.Table("agents", metadata, sa.Column("id", sa.Text, primary_key=True), required("name", sa.Text))

agencies = sa.Table(
    "agencies",
    metadata,
    sa.Column("agent_id", sa.Text, sa.ForeignKey("agents.id"), primary_key=True),
    sa.Column("retailer_id", sa.Text, sa.ForeignKey("retailers.id"), primary_key=True),
)

# `policy` is JSON. A retailer with no row has the default policy.
partners = sa.Table(
    "partners",
    metadata,
    sa.Column("retailer_id", sa.Text, sa.ForeignKey("retailers.id"), primary_key=True),
    required("as2_name", sa.Text),
    required("policy", sa.Text),
    sa.UniqueConstraint("as2_name"),
)

# `signed_blob_id` is the message without its encryption, and `mdn_blob_id` the receipt with its headers.
as2_messages = sa.Table(
    "as2_messages",
    metadata,
    sa.Column("id", Big, primary_key=True),
    required("retailer_id", sa.Text, sa.ForeignKey("retailers.id")),
    required("area", sa.Text),
    required("direction", sa.Text),
    required("message_id", sa.Text),
    required("name", sa.Text),
    required("sha256", sa.Text),
    required("mic", sa.Text),
    required("signed", sa.Boolean),
    required("at", Big),
    sa.Column("arrival", Big),
    sa.Column("signed_blob_id", Big, sa.ForeignKey("blobs.id")),
    sa.Column("mdn_blob_id", Big, sa.ForeignKey("blobs.id")),
    sa.UniqueConstraint("retailer_id", "area", "direction", "message_id"),
    sa.Index(None, "message_id"),
)

# Each retailer has three lanes, each worked in order: live files, test files, and MDNs to be posted.
# A node holds the head of a lane until `leased_until`, under the token in `lease`.
deliveries = sa.Table(
    "deliveries",
    metadata,
    sa.Column("id", Big, primary_key=True),
    required("retailer_id", sa.Text, sa.ForeignKey("retailers.id")),
    required("lane", sa.Text),
    sa.Column("mailbox_id", Big, sa.ForeignKey("mailbox.id")),
    required("blob_id", Big, sa.ForeignKey("blobs.id")),
    required("name", sa.Text),
    required("url", sa.Text),
    required("message_id", sa.Text),
    required("state", sa.Text),
    required("attempts", Big),
    required("error", sa.Text),
    required("due_at", Big),
    required("lease", sa.Text),
    required("leased_until", Big),
    required("changed_at", Big),
    sa.UniqueConstraint("mailbox_id"),
    sa.Index(None, "state", "retailer_id", "lane", "id"),
    sa.Index(None, "message_id"),
    sa.Index(None, "leased_until"),
)
