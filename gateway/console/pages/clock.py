"""A sandbox's market time."""

from gateway.instance.clock import instant_of, set_clock
from gateway.store.database import Connection
from gateway.web.routes import action, page
from gateway.web.visit import Data, Done, Visit, found
from transactions.cells import Spelling


@page("/clock", "clock.html")
def clock(visit: Visit, db: Connection) -> Data:
    found(visit.instance.settings.sandbox, "clock to set, since this instance is live")
    now = visit.instance.now(db)
    return {"time": visit.show(now), "day": visit.instance.calendar.day_of(now)}


@action("/clock", clock)
def move(visit: Visit) -> Done:
    moment = visit.form.required("time", Spelling().moment)
    set_clock(visit.instance, instant_of(visit.instance, moment), visit.actor)
    return Done("/clock", "The clock is set, and runs on from there.")
