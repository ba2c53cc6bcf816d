"""The stages at which a day is settled, and which run stands for each day."""

from collections.abc import Collection
from datetime import date
from typing import NamedTuple

from gateway.errors import Refused
from gateway.instance.day_runs import days_text
from gateway.instance.market_time import DAY
from gateway.store import settlement
from gateway.store.database import Connection
from transactions.errors import shown

DAILY, INITIAL, INTERIM, FINAL = "daily", "initial", "interim", "final"
# A correction after the final stage. Only an operator sends one.
ADJUSTMENT = "adjustment"
STAGES = (DAILY, INITIAL, INTERIM, FINAL, ADJUSTMENT)
_GAS_NAMES = {"s1": INITIAL, "s2": INTERIM, "s3": FINAL}


class Asked(NamedTuple):
    """A stage of some market days. `end` is excluded."""

    stage: str
    start: date
    end: date

    @property
    def days(self) -> list[date]:
        return [self.start + DAY * n for n in range((self.end - self.start).days)]

    @property
    def period(self) -> str:
        return days_text(self.days)


def read_stage(text: str) -> str:
    name = text.strip().lower()
    if name not in (*STAGES, *_GAS_NAMES):
        raise Refused(f"there is no stage {shown(text)}; choose from {', '.join(STAGES)}", field="stage")
    return _GAS_NAMES.get(name, name)


def up_to(stage: str) -> tuple[str, ...]:
    return STAGES[: STAGES.index(stage) + 1]


def from_on(stage: str) -> tuple[str, ...]:
    return STAGES[STAGES.index(stage) :]


def standing(
    db: Connection, start: date, end: date, stages: Collection[str] = STAGES, before_run: int | None = None
) -> dict[int, list[date]]:
    """The days for which each run stands: it is the last run of the day's latest stage, among those given."""
    settled = [
        each
        for each in settlement.settled_days(db, start, end)
        if each.stage in stages and (before_run is None or each.run_id < before_run)
    ]
    latest = {each.day: each.run_id for each in sorted(settled, key=lambda each: STAGES.index(each.stage))}
    days: dict[int, list[date]] = {}
    for day in sorted(latest):
        days.setdefault(latest[day], []).append(day)
    return days
