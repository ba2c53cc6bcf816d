"""Intervals packed by the day, exported energy, staged imports, and compressed files of intervals."""

import json
import zlib
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

import sqlalchemy as sa
from alembic import context, op

revision = "0012"
down_revision = "0011"

_BIG = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
_HOUR = 3600


class _Interval(NamedTuple):
    id: int
    start_at: int
    end_at: int
    usage: str
    facts: str
    meter: str
    estimated: bool
    basis: str
    import_number: int
    cancelled_by_import: int | None


_reads = sa.table("reads", *map(sa.column, (*_Interval._fields, "site_id", "as_read", "intervals")))
_chunks = sa.table("blob_chunks", *map(sa.column, ("blob_id", "position", "data", "deflated")))
_mailbox = sa.table("mailbox", sa.column("blob_id"), sa.column("kind"))


def upgrade() -> None:
    op.add_column("reads", sa.Column("exported", sa.Text(), nullable=False, server_default=""))
    op.add_column("reads", sa.Column("intervals", sa.Text(), nullable=False, server_default=""))
    op.add_column(
        "blob_chunks", sa.Column("deflated", sa.Boolean(), nullable=False, server_default=sa.false())
    )
    op.create_table(
        "staged_import",
        sa.Column("number", _BIG, nullable=False, autoincrement=False),
        sa.Column("after_read_id", _BIG, nullable=False),
        sa.PrimaryKeyConstraint("number", name=op.f("pk_staged_import")),
    )
    op.create_table(
        "staged_sites",
        sa.Column("site_id", sa.Text(), nullable=False),
        sa.Column("start_at", _BIG, nullable=False),
        sa.Column("end_at", _BIG, nullable=False),
        sa.PrimaryKeyConstraint("site_id", name=op.f("pk_staged_sites")),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "changed_meanwhile",
        sa.Column("id", _BIG, nullable=False),
        sa.Column("site_id", sa.Text(), nullable=False),
        sa.Column("from_at", _BIG, nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_changed_meanwhile")),
    )
    _compress(op.get_bind())
    if day_of := context.config.attributes["day_of"]:
        _pack(op.get_bind(), day_of)


def _compress(db: sa.Connection) -> None:
    c = _chunks.c
    files = sa.select(_mailbox.c.blob_id).where(_mailbox.c.kind == "DIM")
    for key in db.execute(sa.select(c.blob_id, c.position).where(c.blob_id.in_(files))).all():
        chosen = c.blob_id == key.blob_id, c.position == key.position
        data = db.execute(sa.select(c.data).where(*chosen)).scalar_one()
        db.execute(_chunks.update().where(*chosen).values(data=zlib.compress(data, 1), deflated=True))


def _pack(db: sa.Connection, day_of: Callable[[int], date]) -> None:
    """The first row of each run takes in the others. A corrected interval keeps its row."""
    c = _reads.c
    short = c.end_at - c.start_at <= _HOUR, c.as_read == ""
    query = sa.select(*(c[name] for name in _Interval._fields)).where(*short)
    query = query.order_by(c.import_number, c.meter, c.start_at)
    for site_id in db.scalars(sa.select(c.site_id).where(*short).distinct()).all():
        held = map(_Interval._make, db.execute(query.where(c.site_id == site_id)).all())
        if runs := [run for run in _runs(held, day_of) if len(run) > 1]:
            gone = [{"gone": interval.id} for run in runs for interval in run[1:]]
            db.execute(_reads.delete().where(c.id == sa.bindparam("gone")), gone)
            db.execute(_reads.update().where(c.id == sa.bindparam("first")), list(map(_as_one, runs)))


def _runs(held: Iterable[_Interval], day_of: Callable[[int], date]) -> Iterator[list[_Interval]]:
    def kind(each: _Interval) -> Hashable:
        time = each.end_at - each.start_at, day_of(each.start_at), day_of(each.end_at - 1)
        source = each.meter, each.estimated, each.basis, each.import_number, each.cancelled_by_import
        return time, source, tuple(_facts(each))

    run: list[_Interval] = []
    for interval in held:
        if run and (run[-1].end_at != interval.start_at or kind(run[-1]) != kind(interval)):
            yield run
            run = []
        run.append(interval)
    yield run


def _facts(interval: _Interval) -> dict[str, str]:
    facts: dict[str, str] = (
        json.loads(interval.facts, parse_float=str, parse_int=str) if interval.facts else {}
    )
    return facts


def _as_one(run: Sequence[_Interval]) -> dict[str, object]:
    facts = {name: [_facts(interval)[name] for interval in run] for name in _facts(run[0])}
    peaks = ",".join(f'"{name}":{max(figures, key=Decimal)}' for name, figures in sorted(facts.items()))
    columns = {name: ",".join(figures) for name, figures in facts.items()}
    columns["usage"] = ",".join(interval.usage for interval in run)
    usage = sum((Decimal(interval.usage) for interval in run), Decimal(0))
    return {
        "first": run[0].id,
        "end_at": run[-1].end_at,
        "usage": format(usage.normalize(), "f"),
        "facts": peaks and f"{{{peaks}}}",
        "intervals": json.dumps(columns, sort_keys=True, separators=(",", ":")),
    }
