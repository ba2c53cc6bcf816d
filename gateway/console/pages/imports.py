"""Imports: a file is uploaded once, its columns are mapped, and it is checked until it can be approved."""

import json
import re
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import cast, get_args

from gateway.console import tasks
from gateway.console.import_tasks import HOW_TO_READ
from gateway.console.pages import work
from gateway.errors import Refused
from gateway.imports import row_steps
from gateway.imports.mappings import forget_mapping, with_mapping
from gateway.imports.readers import read_name
from gateway.imports.source import Ends, Source, read_columns
from gateway.imports.survey import Column, Survey
from gateway.operations.import_kinds import KINDS, Kind
from gateway.sites.catalogue import listed_site
from gateway.store import import_steps, mappings
from gateway.store.console_work import SURVEY, Task
from gateway.store.database import Connection
from gateway.web import forms
from gateway.web.routes import action, page
from gateway.web.visit import Data, Done, Visit
from gateway.web.wording import with_labels
from transactions.cells import DateOrder

_LISTED = 20
_LABELS = {
    "date_order": "Order of dates",
    "ends": "A period's last day",
    "wide": "A column for each interval",
    "allow_gaps": "Allow gaps",
    "usage_point": "Usage point",
    "site": "Site",
    "effective": "Changes begin on",
    "replace": "Replace overlapping reads",
    "correct": "Correct what is balanced",
    "cycle": "Cycle",
}
_OF_EVERY_FILE = ("date_order", "ends")
_OF_READS = ("wide", "allow_gaps", "usage_point")
# A choice of header is this mark and the header, which is empty if the file has no such column.
_CHOSEN = "="
_COLUMN_FLAG = re.compile(r"(?:give )?--column (\w+)=([A-Z+]*)")
_HEADERS_FOUND = re.compile(r"\. The headers found are .*", re.DOTALL)


@page("/imports", "imports.html", "operator")
def imports(visit: Visit, db: Connection) -> Data:
    saved = mappings.every(db)
    return {
        "kinds": {name: " ".join(kind.help.split()) for name, kind in _offered(visit).items()},
        "titles": {name: kind.title for name, kind in KINDS.items()},
        "mappings": [(each.name, each.name) for each in saved],
        "saved": [{"name": each.name, **json.loads(each.options)} for each in saved],
        "imports": work.latest(visit, db, KINDS, _LISTED),
        "left_out": [row._asdict() | {"at": visit.show(row.at)} for row in import_steps.left_out(db)],
    }


@action("/imports", imports)
def upload(visit: Visit) -> Done:
    return begin(visit, _chosen_kind(visit))


def begin(visit: Visit, kind: Kind) -> Done:
    """Check the file that a form holds."""
    file = visit.uploads.get("file")
    if not file or not file.filename:
        raise Refused("choose a file", field="file")
    columns = visit.form.optional("columns", lambda text: read_columns(filter(str.strip, text.split(";"))))
    options = _options(visit, kind, columns or {}) | {"name": file.filename[:200]}
    return Done(f"/imports/{tasks.preview(visit.instance, kind.name, options, visit.actor, file.stream)}")


@action("/imports/mappings/forget", imports)
def forget(visit: Visit) -> Done:
    name = visit.form.required("name", str)
    forget_mapping(visit.instance, name, visit.actor)
    return Done("/imports", f"The mapping {name} is forgotten.")


@action("/imports/left-out/dismiss", imports)
def dismiss(visit: Visit) -> Done:
    row_steps.dismiss(visit.instance, visit.form.required("number", forms.whole), visit.actor)
    return Done("/imports", "That row is marked as dealt with.")


@page("/imports/<number:number>", "import.html", "operator")
def one_import(visit: Visit, db: Connection, number: int) -> Data:
    task = work.task_among(db, number, KINDS, "import")
    kind, result = KINDS[task.kind], json.loads(task.result)
    survey: Survey | None = result.pop(SURVEY, None)
    if survey or result.get("errors"):
        visit.record("import errors viewed" if result.get("errors") else "import viewed", f"task {number}")
    for error in result.get("errors", ()):
        error["text"] = _reworded(error["text"])
    if "warnings" in result:
        result["warnings"] = [_reworded(text) for text in result["warnings"]]
    given = json.loads(task.options).get("columns") or {}
    return work.outcome(visit, db, task, result) | {
        "about": kind.help,
        "kept": task.blob_id is not None,
        "labels": {name: _LABELS[name] for name in _option_names(kind)},
        "headers": survey["headers"] if survey else [],
        "rows": survey["rows"] if survey else [],
        "columns": [_choice(column, given.get(column["name"])) for column in _columns(survey, given)],
        "titles": {name: each.title for name, each in (_offered(visit) | {kind.name: kind}).items()},
        "mappings": [(each.name, each.name) for each in mappings.every(db)],
    }


@action("/imports/<number:number>/check", one_import)
def check_again(visit: Visit, number: int) -> Done:
    task = _import(visit, number)
    kind = KINDS[task.kind]
    return _again(visit, task, kind, _options(visit, kind, _chosen_columns(visit)))


@action("/imports/<number:number>/restart", one_import)
def start_again(visit: Visit, number: int) -> Done:
    """As another kind of file or by a saved mapping, and with none of the choices made so far."""
    task, kind = _import(visit, number), _chosen_kind(visit)
    return _again(visit, task, kind, _options(visit, kind, {}))


@action("/imports/<number:number>/approve", one_import)
def approve(visit: Visit, number: int) -> Done:
    task = _import(visit, number)
    asked = "save_mapping" in visit.form.values
    more = {"save_mapping": visit.form.optional("save_mapping", read_name)} if asked else {}
    return Done(f"/imports/{tasks.approve(visit.instance, task.id, visit.actor, **more)}")


def _import(visit: Visit, number: int) -> Task:
    with visit.instance.database.read() as db:
        return work.task_among(db, number, KINDS, "import")


def _again(visit: Visit, task: Task, kind: Kind, options: Data) -> Done:
    named = options | {"name": json.loads(task.options)["name"]}
    return Done(f"/imports/{tasks.preview_again(visit.instance, task.id, kind.name, named, visit.actor)}")


def _offered(visit: Visit) -> dict[str, Kind]:
    return {name: kind for name, kind in KINDS.items() if kind.applies(visit.instance)}


def _chosen_kind(visit: Visit) -> Kind:
    return KINDS[visit.form.choice("kind", _offered(visit), "sites")]


def _option_names(kind: Kind) -> tuple[str, ...]:
    return (*kind.options, *_OF_EVERY_FILE, *(_OF_READS if kind.of_reads else ()))


def _options(visit: Visit, kind: Kind, columns: Mapping[str, str]) -> Data:
    form = visit.form
    for name, label in _LABELS.items():
        if form.text(name) and name not in _option_names(kind):
            takers = " or ".join(each.name for each in KINDS.values() if name in _option_names(each))
            raise Refused(f"“{label}” is only for an import of {takers}", field=name)
    source = Source(
        Path(),
        cast(DateOrder, form.choice("date_order", get_args(DateOrder))) or None,
        columns,
        cast(Ends, form.choice("ends", get_args(Ends))) or None,
        form.flag("wide"),
        form.flag("allow_gaps"),
        form.text("usage_point"),
    )
    with visit.instance.database.read() as db:
        # The mapping is applied now, so that the approved import reads the file as its preview did.
        source = form.optional("mapping", partial(with_mapping, db, source)) or source
        site_id = form.optional("site", partial(listed_site, visit.instance, db))
    return {name: getattr(source, name) for name in HOW_TO_READ} | {
        "save_mapping": form.optional("save_mapping", read_name),
        "site": site_id,
        "effective": form.optional("effective", forms.day),
        "replace": form.flag("replace"),
        "correct": form.flag("correct"),
        "cycle": form.text("cycle"),
    }


def _chosen_columns(visit: Visit) -> dict[str, str]:
    """A column that is left to its name is not among them."""
    form, columns = visit.form, {}
    for field in form.values:
        if not field.startswith("column-"):
            continue
        name = field.removeprefix("column-")
        first, second = form.text(field), form.text(f"joined-{name}").removeprefix(_CHOSEN)
        header = first.removeprefix(_CHOSEN)
        if second and not header:
            raise Refused("choose the first of the two headers as well", field=field)
        if second:
            # A plus sign joins, and headers are matched without their punctuation.
            columns[name] = "+".join(each.replace("+", " ") for each in (header, second))
        elif first:
            columns[name] = header
    return columns


def _columns(survey: Survey | None, given: Mapping[str, str]) -> list[Column]:
    """With any that a mapping names and the import does not read, so that the choice can be cleared."""
    read = survey["columns"] if survey else []
    names = {column["name"] for column in read}
    return read + [Column(name=n, required=False, further=True, found=[]) for n in given if n not in names]


def _choice(column: Column, given: str | None) -> Data:
    """What its two lists have selected. A header that was given and not found is shown as it was given."""
    headers = [] if given is None else column["found"] or [given]
    first, second, *_ = [*(_CHOSEN + header for header in headers), "", ""]
    if len(headers) > 2:
        first, second = f"{_CHOSEN}{given}", ""
    return {**column, "first": first, "second": second}


def _reworded(text: str) -> str:
    def advice(flag: re.Match[str]) -> str:
        column = "a column" if flag[1] == "NAME" else flag[1]
        if not flag[2]:
            return f"choose “The file has none” for {column}"
        return f"choose {'two headers' if '+' in flag[2] else 'a header'} for {column}"

    text = _HEADERS_FOUND.sub(". Choose a header for each under “Columns”", text)
    text = _COLUMN_FLAG.sub(advice, text).replace("--column: ", "").replace("end=HEADER", "for end")
    return with_labels(text, _LABELS | {"from": _LABELS["effective"]})
