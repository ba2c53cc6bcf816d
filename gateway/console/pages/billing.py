"""Bill runs, previewed and then approved, and the sites that they set aside."""

import json

from gateway.billing import adjustments, cycles, time_limit
from gateway.billing.terms import billing_terms
from gateway.console import tasks
from gateway.console.pages import work
from gateway.imports.readers import choice_reader
from gateway.instance.market_time import DAY
from gateway.store import books, unbilled, worklists
from gateway.store.database import Connection
from gateway.tariffs.in_force import passed_over
from gateway.web import forms
from gateway.web.routes import action, page
from gateway.web.visit import PAGE, Data, Done, Visit, paged

_LISTED = 10


@page("/billing", "billing.html")
def billing(visit: Visit, db: Connection) -> Data:
    instance = visit.instance
    held, following = paged(worklists.set_aside(db, visit.query.text("after"), PAGE + 1), "site_id")
    return {
        "through": visit.query.optional("through", forms.day) or instance.today(db).replace(day=1) - DAY,
        "cycles": [run._asdict() for run in cycles.calendar(instance, db, 1)],
        "runs": work.latest(visit, db, [tasks.BILL], _LISTED),
        "set_aside": _set_aside(visit, db, {row.site_id: row.set_aside or "" for row in held}),
        "next": following,
        "rejected": [file._asdict() for file in books.files(db, state="rejected")],
        "older_tariff": passed_over(instance, db),
        "grounds": list(time_limit.Ground) if billing_terms(instance).under_billing_months else [],
    }


@action("/billing/runs", billing)
def dry_run(visit: Visit) -> Done:
    with visit.instance.database.read() as db:
        names = {unbilled.DEFAULT_CYCLE, *(cycle.name for cycle in books.every_cycle(db))}
    options = {
        "through": visit.form.required("through", forms.day),
        "cycle": visit.form.choice("cycle", names),
        "recheck": visit.form.flag("recheck"),
        "own_tariff": visit.form.flag("own_tariff"),
    }
    return Done(f"/billing/runs/{tasks.preview(visit.instance, tasks.BILL, options, visit.actor)}")


@page("/billing/runs/<number:number>", "bill_run.html")
def bill_run(visit: Visit, db: Connection, number: int) -> Data:
    task = work.task_among(db, number, [tasks.BILL], "bill run")
    result = json.loads(task.result)
    if "set_aside" in result:
        result["set_aside"] = _set_aside(visit, db, result["set_aside"])
    return work.outcome(visit, db, task, result)


@action("/billing/runs/<number:number>/approve", bill_run)
def approve_run(visit: Visit, number: int) -> Done:
    with visit.instance.database.read() as db:
        work.task_among(db, number, [tasks.BILL], "bill run")
    return Done(f"/billing/runs/{tasks.approve(visit.instance, number, visit.actor)}")


@action("/billing/release", billing)
def release(visit: Visit) -> Done:
    site_id = visit.form.required("site_id", str)
    done = adjustments.release(visit.instance, site_id, visit.actor, seen=visit.form.values.get("seen"))
    if not done.released:
        return Done("/billing", f"Nothing was released: the figures of {site_id} have changed. Do a dry run.")
    return Done("/billing", f"The figures of {site_id} are confirmed. The next run bills them.")


@action("/billing/release-period", billing)
def release_period(visit: Visit) -> Done:
    site, day = visit.form.required("site", str), visit.form.optional("on", forms.day)
    done = adjustments.release(visit.instance, site, visit.actor, day=day)
    said = f"Confirmed: {'; '.join(done.released)}." if done.released else "No doubt is there to release."
    return Done("/billing", f"{said} The site is still set aside." if done.still_held else said)


@action("/billing/collect", billing)
def collect(visit: Visit) -> Done:
    form = visit.form
    site = form.required("site", str)
    first, last = form.required("from", forms.day), form.required("to", forms.day)
    ground = time_limit.Ground(form.required("because", choice_reader(time_limit.Ground)))
    time_limit.lift(visit.instance, site, first, last, ground, visit.actor)
    return Done("/billing", f"The next run collects any under-billing from {first} to {last}.")


def _set_aside(visit: Visit, db: Connection, reasons: dict[str, str]) -> list[Data]:
    """Only a doubt is mended by an operator's word."""
    released = adjustments.released_sites(visit.instance, db, reasons)
    return [
        {
            "site_id": site_id,
            "reason": reason,
            "releasable": adjustments.is_releasable(reason),
            "released": site_id in released,
        }
        for site_id, reason in reasons.items()
    ]
