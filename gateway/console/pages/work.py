"""Bill runs and imports: previewed, then approved."""

import json
from functools import partial
from pathlib import Path
from typing import cast, get_args

from gateway.billing import adjustments, cycles
from gateway.console import tasks
from gateway.imports.mappings import with_mapping
from gateway.imports.readers import read_name
from gateway.imports.source import Ends, Source, read_columns
from gateway.instance.market_time import DAY
from gateway.store import books, console_work, mappings, unbilled, worklists
from gateway.store.database import Connection
from gateway.web import forms
from gateway.web.forms import FieldRefused
from gateway.web.routes import action, page
from gateway.web.visit import PAGE, Data, Done, Visit, found, paged, picked
from transactions.cells import DateOrder

_LISTED = 10
_ONLY_FOR = {"effective": "sites"} | dict.fromkeys(("site", "wide", "allow_gaps", "usage_point"), "reads")


@page("/billing", "billing.html")
def billing(visit: Visit, db: Connection) -> Data:
    held, following = paged(worklists.set_aside(db, visit.query.text("after"), PAGE + 1), "site_id")
    return {
        "through": visit.instance.today(db).replace(day=1) - DAY,
        "cycles": [dict(zip(cycles.COLUMNS, r, strict=True)) for r in cycles.calendar(visit.instance, db, 1)],
        "runs": [_task(visit, row) for row in console_work.latest_tasks(db, [tasks.BILL], _LISTED)],
        "set_aside": _set_aside(visit, db, {row.site_id: row.set_aside or "" for row in held}),
        "next": following,
        "rejected": [file._asdict() for file in books.files(db, state="rejected")],
    }


@action("/billing/runs", billing)
def dry_run(visit: Visit) -> Done:
    with visit.instance.database.read() as db:
        names = {unbilled.DEFAULT_CYCLE, *(cycle.name for cycle in books.every_cycle(db))}
    options = {
        "through": visit.form.required("through", forms.day),
        "cycle": visit.form.choice("cycle", names),
    }
    return Done(f"/billing/runs/{tasks.preview(visit.instance, tasks.BILL, options, visit.actor)}")


@page("/billing/runs/<number:number>", "bill_run.html")
def bill_run(visit: Visit, db: Connection, number: int) -> Data:
    task = _find(db, number, is_bill=True)
    result = json.loads(task.result)
    if "set_aside" in result:
        result["set_aside"] = _set_aside(visit, db, result["set_aside"])
    return _outcome(visit, db, task, result)


@action("/billing/runs/<number:number>/approve", bill_run)
def approve_run(visit: Visit, number: int) -> Done:
    return _approve(visit, number, "/billing/runs", is_bill=True)


@action("/billing/release", billing)
def release(visit: Visit) -> Done:
    site_id = visit.form.required("site_id", str)
    done = adjustments.release(visit.instance, site_id, visit.actor, seen=visit.form.values.get("seen"))
    if not done.released:
        return Done("/billing", f"Nothing was released: the figures of {site_id} have changed. Do a dry run.")
    return Done("/billing", f"The figures of {site_id} are confirmed. The next run bills them.")


@page("/imports", "imports.html", "operator")
def imports(visit: Visit, db: Connection) -> Data:
    kinds = tasks.imports_of(visit.instance)
    latest = console_work.latest_tasks(db, kinds, 2 * _LISTED)
    saved = [(each.name, each.name) for each in mappings.every(db)]
    return {"kinds": kinds, "mappings": saved, "imports": [_task(visit, row) for row in latest]}


@action("/imports", imports)
def upload(visit: Visit) -> Done:
    form, file = visit.form, visit.uploads.get("file")
    kind = form.choice("kind", tasks.imports_of(visit.instance), "sites")
    if not file or not file.filename:
        raise FieldRefused("file", "choose a file")
    for name, only_for in _ONLY_FOR.items():
        if form.text(name) and kind != only_for:
            raise FieldRefused(name, f"this is only for an import of {only_for}")
    source = Source(
        Path(),
        cast(DateOrder, form.choice("date_order", get_args(DateOrder))) or None,
        form.optional("columns", lambda text: read_columns(filter(str.strip, text.split(";")))) or {},
        cast(Ends, form.choice("ends", get_args(Ends))) or None,
        form.flag("wide"),
        form.flag("allow_gaps"),
        form.text("usage_point"),
    )
    # The mapping is applied now, so that the approved import reads the file as its preview did.
    with visit.instance.database.read() as db:
        source = form.optional("mapping", partial(with_mapping, db, source)) or source
    options = {
        **{name: value for name, value in source._asdict().items() if name != "path"},
        "name": file.filename[:200],
        "save_mapping": form.optional("save_mapping", read_name),
        "site": form.text("site"),
        "effective": form.optional("effective", forms.day),
    }
    return Done(f"/imports/{tasks.preview(visit.instance, kind, options, visit.actor, file.stream)}")


@page("/imports/<number:number>", "import.html", "operator")
def one_import(visit: Visit, db: Connection, number: int) -> Data:
    task = _find(db, number, is_bill=False)
    result = json.loads(task.result)
    if result.get("errors"):
        visit.record("import errors viewed", f"task {number}")
    return _outcome(visit, db, task, result)


@action("/imports/<number:number>/approve", one_import)
def approve_import(visit: Visit, number: int) -> Done:
    return _approve(visit, number, "/imports", is_bill=False)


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


def _task(visit: Visit, row: console_work.Task) -> Data:
    more = {"options": json.loads(row.options), "started": visit.show(row.started_at)}
    return picked(row, "id kind preview follows actor state") | more


def _find(db: Connection, number: int, is_bill: bool) -> console_work.Task:
    row = console_work.task(db, id=number)
    mine = row and (row.kind == tasks.BILL) == is_bill
    return found(row if mine else None, f"{'bill run' if is_bill else 'import'} {number}")


def _outcome(visit: Visit, db: Connection, task: console_work.Task, result: Data) -> Data:
    approval = console_work.task(db, follows=task.id)
    return _task(visit, task) | {"result": result, "approved_as": approval and approval.id}


def _approve(visit: Visit, number: int, place: str, is_bill: bool) -> Done:
    with visit.instance.database.read() as db:
        _find(db, number, is_bill)
    return Done(f"{place}/{tasks.approve(visit.instance, number, visit.actor)}")
