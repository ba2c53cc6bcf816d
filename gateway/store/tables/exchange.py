"""Files in and out, and the instance's own records."""

import sqlalchemy as sa

from gateway.store.tables import Big, metadata, required

counters = sa.Table(
    "counters", metadata, sa.Column("name", sa.Text, primary_key=True), required("value", Big)
)

audit_log = sa.Table(
    "audit_log",
    metadata,
    sa.Column("number", Big, primary_key=True, autoincrement=False),
    required("at", Big),
    required("actor", sa.Text),
    required("action", sa.Text),
    required("subject", sa.Text),
    required("detail", sa.Text),
    required("digest", sa.Text),
)

# A blob has no hash until its last chunk is stored. Sizes, positions and hashes are of the bytes as served.
blobs = sa.Table(
    "blobs",
    metadata,
    sa.Column("id", Big, primary_key=True),
    required("size", Big),
    sa.Column("sha256", sa.Text, index=True),
    sqlite_autoincrement=True,
)

blob_chunks = sa.Table(
    "blob_chunks",
    metadata,
    sa.Column("blob_id", Big, sa.ForeignKey("blobs.id"), primary_key=True),
    sa.Column("position", Big, primary_key=True),
    required("data", sa.LargeBinary),
    sa.Column("deflated", sa.Boolean, nullable=False, server_default=sa.false()),
)

staged = sa.Table(
    "staged",
    metadata,
    sa.Column("retailer_id", sa.Text, sa.ForeignKey("retailers.id"), primary_key=True),
    sa.Column("area", sa.Text, primary_key=True),
    sa.Column("name", sa.Text, primary_key=True),
    required("blob_id", Big, sa.ForeignKey("blobs.id")),
    required("at", Big),
)

journal = sa.Table(
    "journal",
    metadata,
    sa.Column("arrival", Big, primary_key=True, autoincrement=False),
    required("retailer_id", sa.Text, sa.ForeignKey("retailers.id")),
    required("area", sa.Text),
    required("name", sa.Text),
    required("via", sa.Text),
    required("blob_id", Big, sa.ForeignKey("blobs.id")),
    required("received_at", Big),
    required("listed", sa.Boolean),
    required("state", sa.Text),
    sa.Column("kind", sa.Text),
    required("line", Big),
    required("accepted", Big),
    required("refused", Big),
    required("repeated", Big),
    required("attempts", Big),
    sa.Column("cause", sa.Text),
    sa.Column("repeat_of", Big),
    sa.Column("handled_at", Big),
    sa.Column("layout", sa.Text),
    # Why the gateway failed, for the operator alone.
    sa.Column("failure", sa.Text),
    sa.Index(None, "state", "arrival"),
    sa.Index(None, "retailer_id", "received_at"),
    sa.Index(None, "blob_id"),
)

# Each version of the layouts that has been used. A file's `layout` is the digest of one.
layouts = sa.Table(
    "layouts",
    metadata,
    sa.Column("id", Big, primary_key=True),
    required("digest", sa.Text),
    required("document", sa.Text),
    sa.UniqueConstraint("digest"),
)

# The names of the values in rows of `requests`, separated by spaces.
value_names = sa.Table(
    "value_names",
    metadata,
    sa.Column("id", Big, primary_key=True),
    required("request", sa.Text),
    required("answer", sa.Text),
)

# Every well-formed request, with the values of its answer, or in `answer` the name of its answer's file.
# Rows of release 0.1.0 have no names: they have a `digest` of the request, and the line sent in `answer`.
requests = sa.Table(
    "requests",
    metadata,
    sa.Column("retailer_id", sa.Text, primary_key=True),
    sa.Column("transaction_id", sa.Text, primary_key=True),
    required("digest", sa.Text),
    required("arrival", Big),
    required("line", Big),
    required("kind", sa.Text),
    required("site_id", sa.Text),
    required("reason", sa.Text),
    required("answer", sa.Text),
    sa.Column("names_id", Big),
    sa.Column("request_values", sa.Text),
    sa.Column("answer_values", sa.Text),
    sa.Index(None, "site_id"),
    sa.Index(None, "arrival", "line"),
)

refusals = sa.Table(
    "refusals",
    metadata,
    sa.Column("arrival", Big, sa.ForeignKey("journal.arrival"), primary_key=True),
    sa.Column("line", Big, primary_key=True),
    required("field", sa.Text),
    required("reason", sa.Text),
    required("detail", sa.Text),
)

# A file is a draft, unseen by its retailer, until it has a name. `source` says what wrote it.
mailbox = sa.Table(
    "mailbox",
    metadata,
    sa.Column("id", Big, primary_key=True),
    required("retailer_id", sa.Text, sa.ForeignKey("retailers.id")),
    required("area", sa.Text),
    required("folder", sa.Text),
    required("kind", sa.Text),
    required("source", sa.Text),
    required("blob_id", Big, sa.ForeignKey("blobs.id")),
    required("records", Big),
    sa.Column("name", sa.Text),
    sa.Column("published_at", Big),
    sa.Column("collected_at", Big),
    sa.Column("layout", sa.Text),
    sa.UniqueConstraint("retailer_id", "area", "folder", "name"),
    sa.Index(None, "source"),
    sa.Index(None, "collected_at", "retailer_id"),
)
