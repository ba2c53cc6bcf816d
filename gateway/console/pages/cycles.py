"""Bill cycles and their calendar."""

from gateway.billing import cycles
from gateway.console.pages.imports import begin
from gateway.operations.import_kinds import KINDS
from gateway.store import books, unbilled
from gateway.store.database import Connection
from gateway.web import forms
from gateway.web.routes import action, page
from gateway.web.visit import Data, Done, Visit


@page("/billing/cycles", "cycles.html")
def cycle_list(visit: Visit, db: Connection) -> Data:
    return {
        "cycles": [cycle._asdict() for cycle in books.every_cycle(db)],
        "default": unbilled.DEFAULT_CYCLE,
        "months": cycles.MONTHS_AHEAD,
        "calendar": [run._asdict() for run in cycles.calendar(visit.instance, db, cycles.MONTHS_AHEAD)],
    }


@action("/billing/cycles", cycle_list)
def set_cycle(visit: Visit) -> Done:
    name, day = visit.form.required("name", str), visit.form.required("day", forms.whole)
    next_run = cycles.set_cycle(visit.instance, name, day, None, visit.actor)
    return Done("/billing/cycles", f"Cycle {name} next runs on {next_run}.")


@action("/billing/cycles/sites", cycle_list)
def move_sites(visit: Visit) -> Done:
    return begin(visit, KINDS["cycle-sites"])


@action("/billing/cycles/publish", cycle_list)
def publish(visit: Visit) -> Done:
    cycles.publish(visit.instance, visit.form.required("months", forms.whole), visit.actor)
    return Done("/billing/cycles", "Every retailer is sent the calendar.")
