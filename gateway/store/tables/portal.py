"""What retailers ask for and send at the portal."""

import sqlalchemy as sa

from gateway.store.tables import Big, metadata, required

# An upload waits in `blob_id`, under a random `token`, until it is confirmed. Then it has an `arrival`.
# A form's token is its digest, and it has an `arrival` from the start.
portal_sends = sa.Table(
    "portal_sends",
    metadata,
    sa.Column("retailer_id", sa.Text, sa.ForeignKey("retailers.id"), primary_key=True),
    sa.Column("token", sa.Text, primary_key=True),
    required("area", sa.Text),
    required("name", sa.Text),
    required("at", Big),
    sa.Column("blob_id", Big, sa.ForeignKey("blobs.id")),
    sa.Column("arrival", Big),
)

# A key that a retailer or agent has offered. It is not a credential, and opens nothing, until it is approved.
key_requests = sa.Table(
    "key_requests",
    metadata,
    sa.Column("id", Big, primary_key=True),
    required("holder", sa.Text),
    required("kind", sa.Text),
    required("fingerprint", sa.Text),
    required("subject", sa.Text),
    required("text", sa.Text),
    required("asked_by", sa.Text),
    required("asked_at", Big),
    required("state", sa.Text),
    required("reason", sa.Text),
)

# `holder` is the retailer or an agent. Notices from `since` on are emailed. `retry_at` is by the real clock.
notice_addresses = sa.Table(
    "notice_addresses",
    metadata,
    sa.Column("retailer_id", sa.Text, sa.ForeignKey("retailers.id"), primary_key=True),
    sa.Column("holder", sa.Text, primary_key=True),
    required("address", sa.Text),
    required("since", Big),
    required("failures", Big),
    required("retry_at", Big),
    required("error", sa.Text),
)

notices_emailed = sa.Table(
    "notices_emailed",
    metadata,
    sa.Column("file_id", Big, primary_key=True, autoincrement=False),
    sa.Column("holder", sa.Text, primary_key=True),
)
