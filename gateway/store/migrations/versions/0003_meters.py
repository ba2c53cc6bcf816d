"""Meters, and corrections of usage, become rows of their own."""

import json
from datetime import date, timedelta
from decimal import Decimal

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0003"
down_revision = "0002"

_BIG = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
_reads = sa.table(
    "reads",
    sa.column("estimated", sa.Boolean),
    *map(sa.column, ("id", "site_id", "start_at", "end_at", "usage", "facts", "basis")),
    *map(sa.column, ("cancelled_by_import", "meter", "as_read")),
)
_ADJUSTED = '{"adjusted":%'


def upgrade() -> None:
    op.add_column("reads", sa.Column("meter", sa.Text(), nullable=False, server_default=""))
    op.add_column("reads", sa.Column("as_read", sa.Text(), nullable=False, server_default=""))
    meters = op.create_table(
        "meters",
        sa.Column("site_id", sa.Text(), nullable=False),
        sa.Column("meter", sa.Text(), nullable=False),
        sa.Column("installed", sa.Date(), nullable=False),
        sa.Column("removed", sa.Date()),
        sa.Column("last_read", sa.Date()),
        sa.Column("install_stated", sa.Boolean(), nullable=False),
        sa.Column("removal_stated", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("site_id", "meter", "installed", name=op.f("pk_meters")),
        sqlite_with_rowid=False,
    )
    corrections = op.create_table(
        "usage_corrections",
        sa.Column("id", _BIG, nullable=False),
        sa.Column("site_id", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("meter", sa.Text(), nullable=False),
        sa.Column("start", sa.Date(), nullable=False),
        sa.Column("end", sa.Date(), nullable=False),
        sa.Column("amount", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_usage_corrections")),
    )
    op.create_index(op.f("ix_usage_corrections_site_id"), "usage_corrections", ["site_id"])
    _name_meters()
    _list_meters(meters)
    _list_corrections(corrections, _recall_what_was_read())


def _name_meters() -> None:
    meter: sa.ColumnElement[object] = sa.func.json_extract(_reads.c.basis, "$.meter")
    if op.get_bind().dialect.name != "sqlite":
        meter = sa.cast(_reads.c.basis, postgresql.JSON)["meter"].astext
    op.execute(_reads.update().where(_reads.c.basis.like('%"meter":%')).values(meter=meter))


def _list_meters(meters: sa.Table) -> None:
    """A site had one meter at a time, so each left when the next was first read."""
    readings = sa.table("dial_readings", sa.column("site_id"), sa.column("meter"), sa.column("day")).c
    days = sa.func.min(readings.day).label("installed"), sa.func.max(readings.day).label("last_read")
    spans = sa.select(readings.site_id, readings.meter, *days, sa.false(), sa.false())
    columns = ["site_id", "meter", "installed", "last_read", "install_stated", "removal_stated"]
    op.execute(meters.insert().from_select(columns, spans.group_by(readings.site_id, readings.meter)))
    own = meters.c
    other = meters.alias().c
    successor = sa.select(sa.func.min(other.installed)).where(
        other.site_id == own.site_id,
        other.meter != own.meter,
        other.installed >= own.last_read,
        sa.or_(other.installed > own.installed, other.last_read > own.last_read),
    )
    op.execute(meters.update().values(removed=successor.scalar_subquery()))
    # The reads alone would not show that these were exchanges.
    unshown = sa.or_(own.last_read < own.removed, own.installed == own.removed)
    op.execute(meters.update().where(unshown).values(removal_stated=True))


def _recall_what_was_read() -> set[str]:
    """Gives each adjusted read the values of the one that it replaced. Returns their sites."""
    db = op.get_bind()
    c = _reads.c
    adjusted = db.execute(
        sa.select(_reads).where(c.basis.like(_ADJUSTED), c.cancelled_by_import.is_(None))
    ).all()
    for read in adjusted:
        same = c.site_id == read.site_id, c.start_at == read.start_at, c.end_at == read.end_at
        earlier = sa.select(_reads).where(*same, c.id < read.id, ~c.basis.like(_ADJUSTED))
        if was := db.execute(earlier.order_by(c.id.desc())).first():
            values = {"usage": was.usage, "estimated": was.estimated, "facts": was.facts, "basis": was.basis}
            db.execute(
                _reads.update().where(c.id == read.id).values(as_read=json.dumps(values), meter=was.meter)
            )
    return {read.site_id for read in adjusted}


def _list_corrections(corrections: sa.Table, site_ids: set[str]) -> None:
    db = op.get_bind()
    log = sa.table("audit_log", *map(sa.column, ("number", "action", "subject", "detail")))
    entries = db.execute(sa.select(log).where(log.c.action == "usage adjusted").order_by(log.c.number)).all()
    for entry in entries:
        if entry.subject in site_ids:
            detail = json.loads(entry.detail)
            is_error = detail["meter_error"] is not None
            row = corrections.insert().values(
                site_id=entry.subject,
                kind="meter error" if is_error else "unauthorized use",
                meter="",
                start=date.fromisoformat(detail["first"]),
                end=date.fromisoformat(detail["last"]) + timedelta(1),
                amount=f"{Decimal(detail['meter_error' if is_error else 'unauthorized']).normalize():f}",
            )
            db.execute(row)
