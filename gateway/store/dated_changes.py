"""Counts changes to reads, sites and system load by the day from which they apply.

So work on a past month can tell that nothing has reached it, without being done again.
"""

import sqlalchemy as sa

from gateway.store import counters
from gateway.store.database import Connection
from gateway.store.tables.exchange import counters as counter_table

_NAME = "changes from day "
_DAY = 86_400


def note(db: Connection, from_at: int = 0) -> None:
    """With no instant, the change may apply to any day."""
    counters.take(db, f"{_NAME}{from_at // _DAY}")


def before(db: Connection, until: int) -> int:
    """It grows with each change that applies from before the instant, or from later in its UTC day."""
    counted = db.execute(counter_table.select().where(counter_table.c.name.startswith(_NAME)))
    return sum(row.value for row in counted if int(row.name.removeprefix(_NAME)) <= until // _DAY)


def note_earliest(db: Connection, starts: sa.Select[str, int]) -> None:
    """Of a query of sites, each with an instant."""
    _, from_at = starts.subquery().c
    if (earliest := db.scalar(sa.select(sa.func.min(from_at)))) is not None:
        note(db, earliest)
