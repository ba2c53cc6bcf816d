"""The electric method, as the frame of settlement sees it."""

from datetime import date

from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.meter.terms import meter_terms
from gateway.progress import Progress
from gateway.settlement.electric.system_load import missing_hours
from gateway.settlement.method import Keep, Method, Totals
from gateway.settlement.stages import DAILY, FINAL, INITIAL, INTERIM, Asked
from gateway.store import settlement_inputs
from gateway.store.database import Connection


def _first_day(instance: Instance, db: Connection) -> date | None:
    """The first whole day of system load."""
    starts = [point.start_at for point in settlement_inputs.points(db)]
    return instance.calendar.day_of(min(starts) - 1) + DAY if starts else None


def _work_out(instance: Instance, db: Connection, asked: Asked, keep: Keep, progress: Progress) -> Totals:
    from gateway.settlement.electric.working import work_out

    return work_out(instance, db, asked, keep, progress)


def _days_ahead(instance: Instance) -> int:
    """A gap among intervals is estimated from like days on either side."""
    return meter_terms(instance).estimates.most_days


ELECTRICITY = Method(
    places=4,
    shaped_by="system load",
    scheduled=(DAILY, INITIAL, INTERIM, FINAL),
    first_day=_first_day,
    lacks=missing_hours,
    work_out=_work_out,
    days_ahead=_days_ahead,
)
