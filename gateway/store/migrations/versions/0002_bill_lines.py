"""The lines of bills and one-time charges become rows."""

import hashlib
import json
from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_BIG = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
_ROWS_A_STEP = 2_000
_WORDINGS_REMEMBERED = 50_000


class _OldLine(NamedTuple):
    """A JSON array. Tabs around its numbers, where there are any, are white space to a JSON reader."""

    charge: str
    component: str
    description: str
    first_day: str
    last_day: str
    quantity: str
    unit: str
    days: int
    price: str
    per: str
    amount: str
    rule: str
    section: str


def upgrade() -> None:
    wordings = op.create_table(
        "wordings",
        sa.Column("id", _BIG, primary_key=True),
        *_required(sa.Text(), "digest", "charge", "component", "description"),
        *_required(sa.Date(), "start", "end"),
        *_required(sa.Text(), "unit"),
        *_required(_BIG, "days"),
        *_required(sa.Text(), "price", "per", "rule", "section"),
        sa.UniqueConstraint("digest", name=op.f("uq_wordings_digest")),
    )
    bill_lines = _create_lines("bill_lines", "bill_id", "position")
    charge_lines = _create_lines("charge_lines", "charge_id")
    _move("bills", "lines", bill_lines, "bill_id", wordings)
    _move("one_time_charges", "line", charge_lines, "charge_id", wordings)


def _required(
    kind: sa.types.TypeEngine[str] | sa.Date | sa.BigInteger, *names: str
) -> list[sa.schema.SchemaItem]:
    return [sa.Column(name, kind, nullable=False, autoincrement=False) for name in names]


def _create_lines(name: str, *key: str) -> sa.Table:
    return op.create_table(
        name,
        *_required(_BIG, *key, "wording_id"),
        *_required(sa.Text(), "quantity"),
        *_required(_BIG, "amount"),
        sa.PrimaryKeyConstraint(*key, name=op.f(f"pk_{name}")),
        sqlite_with_rowid=False,
    )


def _move(table: str, column: str, target: sa.Table, owner: str, wordings: sa.Table) -> None:
    known: dict[_OldLine, int] = {}
    for page in _pages(table, column):
        if len(known) > _WORDINGS_REMEMBERED:
            known.clear()
        rows = []
        for owner_id, text in page.items():
            for position, line in enumerate(map(_OldLine._make, json.loads(text)), 1):
                wording = line._replace(quantity="", amount="")
                if wording not in known:
                    known[wording] = _wording_id(wordings, wording)
                row = {owner: owner_id, "wording_id": known[wording], "quantity": line.quantity}
                row["amount"] = int(Decimal(line.amount).scaleb(2))
                if "position" in target.c:
                    row["position"] = position
                rows.append(row)
        if rows:
            op.get_bind().execute(target.insert(), rows)
    op.drop_column(table, column)


def _pages(name: str, column: str) -> Iterator[dict[int, str]]:
    table = sa.table(name, sa.column("id", _BIG), sa.column(column))
    first = sa.select(table.c.id, table.c[column].label("text")).order_by(table.c.id).limit(_ROWS_A_STEP)
    query = first
    while page := {row.id: row.text for row in op.get_bind().execute(query)}:
        yield page
        query = first.where(table.c.id > max(page))


def _wording_id(wordings: sa.Table, line: _OldLine) -> int:
    end = date.fromisoformat(line.last_day) + timedelta(1)
    given = line._asdict() | {"start": date.fromisoformat(line.first_day), "end": end}
    values = {column.name: given[column.name] for column in wordings.c if column.name in given}
    digest = hashlib.sha256(json.dumps(list(values.values()), default=str).encode()).hexdigest()[:32]
    db = op.get_bind()
    found: int | None = db.scalar(sa.select(wordings.c.id).where(wordings.c.digest == digest))
    added = wordings.insert().values(digest=digest, **values).returning(wordings.c.id)
    return found or int(db.execute(added).scalar_one())
