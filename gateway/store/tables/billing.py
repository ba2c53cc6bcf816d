"""Bills and invoices."""

import sqlalchemy as sa

from gateway.store.tables import Big, metadata, required

# The sites that the next bill run must look at, and from when. It spares the run their settled history.
unbilled = sa.Table(
    "unbilled",
    metadata,
    sa.Column("site_id", sa.Text, primary_key=True),
    required("from_at", Big),
    sa.Column("set_aside", sa.Text),
    sqlite_with_rowid=False,
)

invoices = sa.Table(
    "invoices",
    metadata,
    sa.Column("number", Big, primary_key=True, autoincrement=False),
    required("retailer_id", sa.Text, sa.ForeignKey("retailers.id")),
    required("issued_on", sa.Date),
    required("due_on", sa.Date),
    required("subtotal", Big),
    required("taxes", sa.Text),
    required("total", Big),
)

bills = sa.Table(
    "bills",
    metadata,
    sa.Column("id", Big, primary_key=True, autoincrement=False),
    required("site_id", sa.Text),
    required("retailer_id", sa.Text),
    required("start", sa.Date),
    required("end", sa.Date),
    required("rate", sa.Text),
    sa.Column("usage", sa.Text),
    required("estimated", sa.Boolean),
    required("facts", sa.Text),
    required("subtotal", Big),
    required("invoice_number", Big),
    # A bill is never edited. A cancel repeats it negated, and a rebill names the bill it replaces.
    sa.Column("cancels", Big),
    sa.Column("replaces", Big),
    sa.Index(None, "site_id", "end"),
    sa.Index(None, "invoice_number", "site_id"),
    # It is partial on PostgreSQL too. Saying so here would load that dialect for every command.
    sa.Index(None, "cancels", sqlite_where=sa.text("cancels IS NOT NULL")),
)

# An invoice whose bill file is being written. A retailer has at most one that is not `closed`.
draft_invoices = sa.Table(
    "draft_invoices",
    metadata,
    sa.Column("number", Big, primary_key=True, autoincrement=False),
    required("retailer_id", sa.Text),
    required("file_number", Big),
    required("records", Big),
    # JSON rows of a rate, whether they are cancels, a count and cents.
    required("summary", sa.Text),
    required("start", sa.Date),
    required("end", sa.Date),
    required("closed", sa.Boolean),
    required("touched_at", Big),
)

one_time_charges = sa.Table(
    "one_time_charges",
    metadata,
    sa.Column("id", Big, primary_key=True),
    required("source", sa.Text),
    required("retailer_id", sa.Text, sa.ForeignKey("retailers.id")),
    required("site_id", sa.Text),
    required("day", sa.Date),
    required("amount", Big),
    required("taxable", sa.Boolean),
    sa.Column("invoice_number", Big, index=True),
    sa.UniqueConstraint("source"),
)

# All of a line but its quantity and amount. `digest` is a hash of the columns after it, by which it is found.
wordings = sa.Table(
    "wordings",
    metadata,
    sa.Column("id", Big, primary_key=True),
    *(required(name, sa.Text) for name in ("digest", "charge", "component", "description")),
    required("start", sa.Date),
    required("end", sa.Date),
    required("unit", sa.Text),
    required("days", Big),
    *(required(name, sa.Text) for name in ("price", "per", "rule", "section")),
    sa.UniqueConstraint("digest"),
)


def _lines(name: str, *key: str) -> sa.Table:
    return sa.Table(
        name,
        metadata,
        *(sa.Column(column, Big, primary_key=True, autoincrement=False) for column in key),
        required("wording_id", Big),
        required("quantity", sa.Text),
        required("amount", Big),
        sqlite_with_rowid=False,
    )


bill_lines = _lines("bill_lines", "bill_id", "position")
charge_lines = _lines("charge_lines", "charge_id")

bill_files = sa.Table(
    "bill_files",
    metadata,
    sa.Column("number", Big, primary_key=True, autoincrement=False),
    required("invoice_number", Big),
    required("retailer_id", sa.Text),
    required("name", sa.Text),
    required("records", Big),
    required("state", sa.Text),
    required("reason", sa.Text),
)

disputes = sa.Table(
    "disputes",
    metadata,
    sa.Column("id", Big, primary_key=True),
    required("retailer_id", sa.Text),
    required("invoice_number", Big),
    required("record_id", sa.Text),
    required("reason", sa.Text),
    required("opened_on", sa.Date),
    sa.Column("settled_on", sa.Date),
    sa.Column("outcome", sa.Text),
)

# What an operator has decided about some days of a site: a doubt that is released, or a limit that is lifted.
rulings = sa.Table(
    "rulings",
    metadata,
    sa.Column("site_id", sa.Text, primary_key=True),
    sa.Column("subject", sa.Text, primary_key=True),
    sa.Column("start", sa.Date, primary_key=True),
    sa.Column("end", sa.Date, primary_key=True),
)

# Each tariff file that bill runs took up, in order. It rated the bills from `first_bill` to the next one's.
tariffs_used = sa.Table(
    "tariffs_used",
    metadata,
    sa.Column("number", Big, primary_key=True, autoincrement=False),
    *(required(name, sa.Text) for name in ("digest", "text", "node")),
    *(required(name, Big) for name in ("edited_at", "first_bill")),
)

# A dry run that is kept for approval, and its bills a page at a time, as compressed JSON.
kept_runs = sa.Table(
    "kept_runs",
    metadata,
    sa.Column("number", Big, primary_key=True, autoincrement=False),
    required("through", sa.Date),
    required("tariff_digest", sa.Text),
    *(required(name, Big) for name in ("made_at", "changes", "last_bill", "last_charge")),
    required("complete", sa.Boolean),
)

kept_pages = sa.Table(
    "kept_pages",
    metadata,
    sa.Column("run_number", Big, primary_key=True, autoincrement=False),
    sa.Column("position", Big, primary_key=True, autoincrement=False),
    required("content", sa.LargeBinary),
)

# Usage that an operator confirmed under release 0.1.0, however implausible, in periods that end by `end`.
released = sa.Table(
    "released", metadata, sa.Column("site_id", sa.Text, primary_key=True), required("end", sa.Date)
)

cycles = sa.Table(
    "cycles",
    metadata,
    sa.Column("name", sa.Text, primary_key=True),
    required("day", Big),
    required("next_run", sa.Date),
)

cycle_sites = sa.Table(
    "cycle_sites",
    metadata,
    sa.Column("site_id", sa.Text, primary_key=True),
    required("cycle", sa.Text, sa.ForeignKey("cycles.name")),
)

prices = sa.Table(
    "prices",
    metadata,
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("start", sa.Date, primary_key=True),
    required("end", sa.Date),
    required("price", sa.Text),
)
