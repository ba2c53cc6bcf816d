"""The tariffs that bill runs have used. The latest is the one in force."""

from typing import NamedTuple

import sqlalchemy as sa

from gateway.store import rows
from gateway.store.database import Connection
from gateway.store.tables.billing import tariffs_used

_c = tariffs_used.c


class TariffUsed(NamedTuple):
    """`node` took it up from a file last edited at `edited_at`, by the machine's clock."""

    number: int
    digest: str
    text: str
    node: str
    edited_at: int
    first_bill: int


def add(db: Connection, used: TariffUsed) -> None:
    db.execute(tariffs_used.insert().values(used._asdict()))


def latest(db: Connection) -> TariffUsed | None:
    return rows.first(db, TariffUsed, tariffs_used.select().order_by(_c.number.desc()).limit(1))


def latest_digest(db: Connection) -> str | None:
    return db.scalar(sa.select(_c.digest).order_by(_c.number.desc()).limit(1))


def was_used(db: Connection, digest: str) -> bool:
    return bool(db.scalar(sa.select(sa.exists().where(_c.digest == digest))))


def by_first_bill(db: Connection) -> list[tuple[int, str]]:
    """Each digest after the ID of the first bill that it could have rated, in order."""
    found = db.execute(sa.select(_c.first_bill, _c.digest).order_by(_c.number))
    return [(row.first_bill, row.digest) for row in found]
