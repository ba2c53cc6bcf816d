"""Notices that staff write."""

import sqlalchemy as sa

from gateway.store.tables import Big, metadata, required

# `follows` is the notice whose matter this one ends.
staff_notices = sa.Table(
    "staff_notices",
    metadata,
    sa.Column("number", Big, primary_key=True, autoincrement=False),
    required("kind", sa.Text),
    required("text", sa.Text),
    required("sent_at", Big),
    sa.Column("effective_at", Big),
    sa.Column("follows", Big),
)

# A copy served on paper, by fax or by hand, beside the one in the retailer's mailbox.
notice_services = sa.Table(
    "notice_services",
    metadata,
    sa.Column("number", Big, sa.ForeignKey("staff_notices.number"), primary_key=True),
    sa.Column("retailer_id", sa.Text, sa.ForeignKey("retailers.id"), primary_key=True),
    required("day", sa.Date),
    required("how", sa.Text),
)
