"""Sets a sandbox's clock."""

import time
from datetime import date, datetime

from gateway.errors import Refused
from gateway.instance.home import CLOCK_OFFSET, Instance
from gateway.store import audit_log, counters, sites


def instant_of(instance: Instance, moment: date) -> int:
    """A time with no offset is local, and a day alone means the start of that market day."""
    calendar = instance.calendar
    return calendar.instant(moment) if isinstance(moment, datetime) else calendar.start_of(moment)


def set_clock(instance: Instance, instant: int, actor: str) -> None:
    if not instance.settings.sandbox:
        raise Refused("only a sandbox's clock can be set; this instance is live")
    with instance.database.write() as db:
        now = instance.now(db)
        if instant < now and (sites.count(db) or counters.get(db, "arrival")):
            raise Refused(
                f"it is already {instance.calendar.show(now)}, and once an instance has sites or files "
                "its clock only moves forward",
                field="time",
            )
        counters.put(db, CLOCK_OFFSET, instant - int(time.time()))
        audit_log.record(db, instant, actor, "clock set", was=instance.calendar.show(now))
