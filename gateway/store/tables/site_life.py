"""What happens to a site after enrolment, and the deadlines that follow."""

import sqlalchemy as sa

from gateway.store.tables import Big, metadata, required

CUSTOMER_FIELDS = (
    "customer_name",
    "customer_phone",
    "mailing_address",
    "city",
    "province",
    "postal_code",
    "site_contact",
    "site_phone",
    "legal_land_description",
    "email",
    "critical_supply",
)

# An obligation is open until it has `closed_at`.
obligations = sa.Table(
    "obligations",
    metadata,
    sa.Column("id", Big, primary_key=True),
    required("kind", sa.Text),
    required("subject", sa.Text),
    required("retailer_id", sa.Text),
    required("owed_by", sa.Text),
    required("section", sa.Text),
    required("opened_at", Big),
    required("due_at", Big),
    sa.Column("closed_at", Big),
    required("outcome", sa.Text),
    sa.Index(None, "subject", "kind", "retailer_id", "closed_at"),
    sa.Index(None, "closed_at"),
)

# While a de-enrolment is pending or done, `service` holds default supply from its effective date.
de_enrolments = sa.Table(
    "de_enrolments",
    metadata,
    sa.Column("id", Big, primary_key=True),
    required("site_id", sa.Text, sa.ForeignKey("sites.id")),
    required("retailer_id", sa.Text, sa.ForeignKey("retailers.id")),
    required("effective", sa.Date),
    required("reason", sa.Text),
    required("request_id", sa.Text),
    required("asked_at", Big),
    required("state", sa.Text),
    # The first day of the service that displaced it, so that undoing that service brings it back.
    sa.Column("overtaken_on", sa.Date),
    sa.Index(None, "site_id"),
    sa.Index(None, "state", "effective"),
)

# Enrolments that were undone, and so are no longer in `service`.
undone_enrolments = sa.Table(
    "undone_enrolments",
    metadata,
    sa.Column("id", Big, primary_key=True),
    required("site_id", sa.Text, sa.ForeignKey("sites.id")),
    required("start", sa.Date),
    required("retailer_id", sa.Text, sa.ForeignKey("retailers.id")),
    required("request_id", sa.Text),
    required("restored_to", sa.Text, sa.ForeignKey("retailers.id")),
    required("at", Big),
    required("reason", sa.Text),
    sa.Index(None, "site_id"),
)

discontinuances = sa.Table(
    "discontinuances",
    metadata,
    sa.Column("retailer_id", sa.Text, sa.ForeignKey("retailers.id"), primary_key=True),
    required("noticed_at", Big),
    required("effective", sa.Date),
    required("reason", sa.Text),
)

customer_details = sa.Table(
    "customer_details",
    metadata,
    sa.Column("id", Big, primary_key=True),
    required("site_id", sa.Text, sa.ForeignKey("sites.id")),
    required("retailer_id", sa.Text, sa.ForeignKey("retailers.id")),
    required("request_id", sa.Text),
    required("received_at", Big),
    *(required(name, sa.Text) for name in CUSTOMER_FIELDS),
    sa.Index(None, "site_id"),
)

# An order of the distributor's own has no retailer and no request.
field_orders = sa.Table(
    "field_orders",
    metadata,
    sa.Column("id", Big, primary_key=True, autoincrement=False),
    required("site_id", sa.Text, sa.ForeignKey("sites.id")),
    required("work", sa.Text),
    required("reason", sa.Text),
    required("retailer_id", sa.Text),
    required("request_id", sa.Text),
    required("business_function", sa.Text),
    required("priority", sa.Text),
    required("not_before", sa.Date),
    required("contact", sa.Text),
    required("phone", sa.Text),
    required("message", sa.Text),
    required("received_at", Big),
    required("state", sa.Text),
    sa.Column("closed_at", Big),
    # The status that the retailer was told.
    required("status", sa.Text),
    required("note", sa.Text),
    # What the crew did to the supply, and when.
    required("effect", sa.Text),
    sa.Column("worked_at", Big),
    required("exception", sa.Text),
    # A fee that is owed but has no price in the tariff, and who owes it.
    sa.Column("unpriced_fee", sa.Text, index=True),
    required("payer", sa.Text),
    # What staff have confirmed: the customer reached, the end of its notice, and the owner's permission.
    sa.Column("reached_at", Big),
    sa.Column("notice_ends_at", Big),
    sa.Column("permitted_at", Big),
    sa.Index(None, "site_id"),
    sa.Index(None, "state"),
)

# What a retailer has been told of an order that it did not ask for.
order_notices = sa.Table(
    "order_notices",
    metadata,
    sa.Column("order_id", Big, primary_key=True, autoincrement=False),
    sa.Column("retailer_id", sa.Text, primary_key=True),
    sa.Column("matter", sa.Text, primary_key=True),
)

# Sites whose customer wants a disconnect to stay temporary.
temporary_choices = sa.Table(
    "temporary_choices",
    metadata,
    sa.Column("site_id", sa.Text, sa.ForeignKey("sites.id"), primary_key=True),
    required("at", Big),
)

# The low of the night that begins on `day`, in degrees Celsius. An empty site is the whole service area.
forecasts = sa.Table(
    "forecasts",
    metadata,
    sa.Column("day", sa.Date, primary_key=True),
    sa.Column("site_id", sa.Text, primary_key=True),
    required("low", sa.Text),
)
