"""Each aspect of a site is dated apart, and a permanently disconnected site is retired."""

import json
from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta
from itertools import groupby, pairwise
from operator import attrgetter
from typing import NamedTuple

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"

_BIG = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
_DAY = timedelta(1)
_SECONDS_A_DAY = 86_400
_SITES_A_STEP = 500


class _State(NamedTuple):
    site_id: str
    start: date
    rate: str
    energized: bool
    facts: str
    retired: bool


_states = sa.table(
    "site_states",
    sa.column("site_id", sa.Text),
    sa.column("start", sa.Date),
    sa.column("rate", sa.Text),
    sa.column("energized", sa.Boolean),
    sa.column("facts", sa.Text),
    sa.column("retired", sa.Boolean),
)
_orders = sa.table("field_orders", *map(sa.column, ("site_id", "effect", "reason", "worked_at")))
_unbilled = sa.table("unbilled", sa.column("site_id", sa.Text), sa.column("from_at", _BIG))


def upgrade() -> None:
    op.add_column(
        "site_states", sa.Column("retired", sa.Boolean(), nullable=False, server_default=sa.false())
    )
    changes = op.create_table(
        "site_changes",
        sa.Column("site_id", sa.Text(), nullable=False),
        sa.Column("position", _BIG, nullable=False, autoincrement=False),
        sa.Column("aspect", sa.Text(), nullable=False),
        sa.Column("value", sa.Text(), nullable=False),
        sa.Column("start", sa.Date(), nullable=False),
        sa.Column("end", sa.Date()),
        sa.ForeignKeyConstraint(["site_id"], ["sites.id"], name=op.f("fk_site_changes_site_id")),
        sa.PrimaryKeyConstraint("site_id", "position", name=op.f("pk_site_changes")),
        sqlite_with_rowid=False,
    )
    db = op.get_bind()
    retirements = _retirements()
    changed = sa.select(_states.c.site_id).group_by(_states.c.site_id).having(sa.func.count() > 1)
    site_ids = sorted({*db.scalars(changed), *retirements})
    for offset in range(0, len(site_ids), _SITES_A_STEP):
        chosen = _states.c.site_id.in_(site_ids[offset : offset + _SITES_A_STEP])
        old = db.execute(_states.select().where(chosen).order_by(_states.c.site_id, _states.c.start))
        new_states, new_changes = [], []
        for site_id, own in groupby(map(_State._make, old), attrgetter("site_id")):
            states = list(own)
            for day in retirements.get(site_id, []):
                states = _retired_from(states, day)
            states = [states[0], *(new for old, new in pairwise(states) if _aspects(old) != _aspects(new))]
            new_states += [state._asdict() for state in states]
            new_changes += [{"position": n, **change} for n, change in enumerate(_changes(states))]
        db.execute(_states.delete().where(chosen))
        db.execute(_states.insert(), new_states)
        if new_changes:
            db.execute(changes.insert(), new_changes)


def _retirements() -> dict[str, list[date]]:
    """The market day after each permanent disconnect. The site is queued, to refund what it paid since."""
    db = op.get_bind()
    # The database holds no calendar, but the bill run's queue holds the instants at which market days begin.
    time_of_day = (_unbilled.c.from_at % sa.literal_column(str(_SECONDS_A_DAY))).label("time_of_day")
    commonest = sa.select(time_of_day).group_by("time_of_day").order_by(sa.func.count().desc(), "time_of_day")
    day_starts = (db.scalar(commonest.limit(1)) or 0) % _SECONDS_A_DAY
    done = _orders.select().where(_orders.c.effect == "off", _orders.c.reason == "permanent")
    days: dict[str, list[date]] = {}
    for order in db.execute(done.order_by(_orders.c.worked_at)).all():
        day = datetime.fromtimestamp(order.worked_at - day_starts, UTC).date()
        days.setdefault(order.site_id, []).append(day + _DAY)
        from_at = int(datetime.combine(day, time(), UTC).timestamp()) + day_starts
        later = _unbilled.c.site_id == order.site_id, _unbilled.c.from_at > from_at
        db.execute(_unbilled.update().where(*later).values(from_at=from_at))
    return days


def _retired_from(states: list[_State], day: date) -> list[_State]:
    """Until the site was next energized."""
    # Daylight time can put work done about midnight on the day before its own.
    if any(old.energized and not new.energized and new.start == day + _DAY for old, new in pairwise(states)):
        day += _DAY
    in_force = [state for state in states if state.start <= day][-1]
    result = [state for state in states if state.start < day]
    retired = True
    for state in [in_force._replace(start=day), *(state for state in states if state.start > day)]:
        retired = retired and not state.energized
        result.append(state._replace(retired=retired))
    return result


def _changes(states: list[_State]) -> Iterator[dict[str, object]]:
    for old, new in pairwise(states):
        before, after = _aspects(old), _aspects(new)
        for aspect in sorted(before | after):
            if before.get(aspect) != after.get(aspect):
                value = after.get(aspect, "")
                yield {"site_id": new.site_id, "aspect": aspect, "value": value, "start": new.start}


def _aspects(state: _State) -> dict[str, str]:
    aspects = {
        "rate": state.rate,
        "energized": "yes" if state.energized else "no",
        "retired": "yes" if state.retired else "no",
    }
    for name, value in json.loads(state.facts or "{}", parse_float=_Digits, parse_int=_Digits).items():
        text = value if isinstance(value, _Digits) else json.dumps(value)
        aspects[f"fact {name}"] = f'{{"{name}":{text}}}'
    return aspects


class _Digits(str):
    """A JSON number, exactly as it was written."""
