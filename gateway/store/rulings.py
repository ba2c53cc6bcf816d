"""What operators have decided about sites' bills."""

from collections.abc import Collection
from datetime import date
from operator import attrgetter
from typing import NamedTuple

from gateway.store import bulk, rows, unbilled
from gateway.store.database import Connection
from gateway.store.tables.billing import released, rulings


class Ruling(NamedTuple):
    """`subject` names a doubt with its figure, or a ground for lifting a limit. `end` is excluded."""

    site_id: str
    subject: str
    start: date
    end: date


def add(db: Connection, new: Collection[Ruling]) -> None:
    if new:
        db.execute(bulk.upsert(db, rulings).on_conflict_do_nothing(), [ruling._asdict() for ruling in new])
        unbilled.note_change(db)


def of_sites(db: Connection, site_ids: Collection[str]) -> dict[str, list[Ruling]]:
    query = rows.select(Ruling, rulings).where(bulk.among(db, rulings.c.site_id, site_ids))
    return rows.grouped(rows.every(db, Ruling, query), attrgetter("site_id"))


def released_usage(db: Connection, site_ids: Collection[str]) -> dict[str, date]:
    found = db.execute(released.select().where(bulk.among(db, released.c.site_id, site_ids)))
    return {row.site_id: row.end for row in found}
