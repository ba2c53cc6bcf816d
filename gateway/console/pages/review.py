"""Questions about bills that change nothing: another tariff's prices, and a bill file rated again."""

import json
from functools import partial

from gateway.console import tasks
from gateway.console.bill_tasks import COMPARISON, FILE_CHECK
from gateway.console.pages import work
from gateway.errors import Refused
from gateway.instance.market_time import DAY
from gateway.sites.catalogue import listed_site
from gateway.store.database import Connection
from gateway.tariffs.facts import read_rate
from gateway.web import forms
from gateway.web.routes import action, page
from gateway.web.visit import Data, Done, Visit

_KINDS = (COMPARISON, FILE_CHECK)
_LISTED = 10


@page("/billing/review", "review.html", "operator")
def review(visit: Visit, db: Connection) -> Data:
    last = visit.instance.today(db).replace(day=1) - DAY
    return {
        "first": last.replace(day=1),
        "last": last,
        "tariff": visit.instance.terms.tariff,
        "tariffs": [(name, name) for name in sorted(visit.instance.config.files("tariffs"))],
        "reviews": work.latest(visit, db, _KINDS, _LISTED),
    }


@action("/billing/review/compare", review)
def compare(visit: Visit) -> Done:
    instance, form, file = visit.instance, visit.form, visit.uploads.get("file")
    first, last = form.required("from", forms.day), form.required("to", forms.day)
    if last < first:
        raise Refused("the last day is before the first", field="to")
    name = form.choice("tariff", instance.config.files("tariffs"), instance.terms.tariff)
    with instance.database.read() as db:
        site_id = form.optional("site", partial(listed_site, instance, db))
    options = {"from": first, "to": last, "tariff": name, "site": site_id}
    if file and file.filename:
        options |= {"name": file.filename[:200], "rate": form.text("rate")}
    else:
        options |= {
            "name": name,
            "rate": form.optional("rate", partial(read_rate, instance.config.tariff(name))),
        }
    number = tasks.start(instance, COMPARISON, options, visit.actor, file.stream if file else None)
    return Done(f"/billing/review/{number}")


@action("/billing/review/check", review)
def check(visit: Visit) -> Done:
    file = visit.uploads.get("file")
    if not file or not file.filename:
        raise Refused("choose a file", field="file")
    number = tasks.start(visit.instance, FILE_CHECK, {"name": file.filename[:200]}, visit.actor, file.stream)
    return Done(f"/billing/review/{number}")


@page("/billing/review/<number:number>", "reviewed.html", "operator")
def reviewed(visit: Visit, db: Connection, number: int) -> Data:
    task = work.task_among(db, number, _KINDS, "comparison or check")
    return work.outcome(visit, db, task, json.loads(task.result))
