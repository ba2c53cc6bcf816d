"""What a method of settlement is given, and what it hands back."""

from collections.abc import Callable, Sequence
from datetime import date
from typing import TYPE_CHECKING, NamedTuple

from gateway.instance.home import Instance
from gateway.progress import Progress
from gateway.settlement.stages import Asked
from gateway.store.database import Connection
from gateway.store.settlement import Run, ShapeHour, Share, ZoneHour

if TYPE_CHECKING:
    import pyarrow as pa

# Takes a page of site-days, made by `site_days.page`. Pages come in order of site, and share no site.
Keep = Callable[["pa.Table"], None]


class Totals(NamedTuple):
    """If pages were kept, a retailer's shares of a day add up to its site-days. `notes` are for staff."""

    shares: Sequence[Share]
    notes: Sequence[str] = ()
    zone_hours: Sequence[ZoneHour] = ()
    shapes: Sequence[ShapeHour] = ()


class Method(NamedTuple):
    # Energy is in whole numbers of the last of this many decimal places.
    places: int
    # What moves the load of a site whose own facts have not changed: "system load" or "weather".
    shaped_by: str
    # The stages that the daemon runs on the calendar.
    scheduled: Sequence[str]
    # The first day to settle on the calendar. None if the instance has been given nothing to settle with.
    first_day: Callable[[Instance, Connection], date | None]
    # What a run would be refused for, as far as a quick look can tell.
    lacks: Callable[[Instance, Connection, Asked], Sequence[str]]
    # It only reads, and raises `Refused` if something is missing.
    work_out: Callable[[Instance, Connection, Asked, Keep, Progress], Totals]
    # For how many days after a period's last read ends, facts may still bear on the period.
    days_ahead: Callable[[Instance], int]
    # Called in the transaction that publishes a run, with the shares of the days that the run holds.
    published: Callable[[Instance, Connection, Run, Sequence[Share]], None] | None = None
