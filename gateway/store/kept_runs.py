"""Dry runs that are kept for approval."""

from datetime import date
from typing import NamedTuple

import sqlalchemy as sa

from gateway.store import rows
from gateway.store.database import Connection
from gateway.store.tables.billing import kept_pages, kept_runs


class KeptRun(NamedTuple):
    """`changes` and `last_bill` are as it began. It showed the one-time charges up to `last_charge`."""

    number: int
    through: date
    tariff_digest: str
    made_at: int
    changes: int
    last_bill: int
    last_charge: int = 0
    complete: bool = False


class KeptPage(NamedTuple):
    run_number: int
    position: int
    content: bytes


def add(db: Connection, run: KeptRun) -> None:
    db.execute(kept_runs.insert().values(run._asdict()))


def complete(db: Connection, number: int, last_charge: int) -> None:
    db.execute(kept_runs.update().filter_by(number=number).values(complete=True, last_charge=last_charge))


def get(db: Connection, number: int) -> KeptRun | None:
    return rows.first(db, KeptRun, kept_runs.select().filter_by(number=number, complete=True))


def add_page(db: Connection, page: KeptPage) -> None:
    db.execute(kept_pages.insert().values(page._asdict()))


def take_page(db: Connection, number: int) -> KeptPage | None:
    """Removes the first that is left."""
    own = kept_pages.select().filter_by(run_number=number)
    page = rows.first(db, KeptPage, own.order_by(kept_pages.c.position).limit(1))
    if page:
        db.execute(kept_pages.delete().filter_by(run_number=number, position=page.position))
    return page


def remove(db: Connection, number: int) -> None:
    _remove(db, kept_runs.c.number == number)


def remove_older(db: Connection, made_before: int) -> None:
    _remove(db, kept_runs.c.made_at < made_before)


def _remove(db: Connection, chosen: sa.ColumnElement[bool]) -> None:
    db.execute(
        kept_pages.delete().where(kept_pages.c.run_number.in_(sa.select(kept_runs.c.number).where(chosen)))
    )
    db.execute(kept_runs.delete().where(chosen))
