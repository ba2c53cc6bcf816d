"""Forms whose work may read every site, and so is done by a task and not on a page's thread.

A chore is a function that reads its form and returns the work. It is called twice: by the page, so that a
mistyped field is refused at once, and then by the task, which also does the work.
"""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial, wraps
from typing import NamedTuple, TypeVar

from gateway.console import pages, tasks
from gateway.instance.home import Instance
from gateway.prudential import assessment
from gateway.store import blobs, console_work
from gateway.store.console_work import Task
from gateway.store.database import Connection
from gateway.web.forms import Typed
from gateway.web.routes import View, action, routes_in
from gateway.web.visit import Done, Download, Visit, found

KIND = "chore"
# These belong to one showing of a form, and are not part of what was typed.
_GUARDS = ("csrf", "once")


class Asked(NamedTuple):
    instance: Instance
    actor: str
    form: Typed


class Begun(NamedTuple):
    """What a task keeps of the form that began it. `parts` are those of its address."""

    title: str
    route: str
    posted_to: str
    parts: dict[str, object]
    typed: dict[str, str]

    @classmethod
    def of(cls, task: Task) -> "Begun":
        return cls(**json.loads(task.options))

    @property
    def page(self) -> str:
        return self.posted_to.rpartition("/")[0]


@dataclass
class Table:
    """`columns` are as the macro `table` takes them. One named Site or Retailer holds IDs."""

    columns: Sequence[str]
    rows: Iterable[Sequence[object]]


@dataclass
class Outcome:
    """A dry run names the button that does it for real in `go_ahead`, and `carried` adds to that form."""

    message: str
    table: Table | None = None
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    go_ahead: str = ""
    carried: Mapping[str, str] = field(default_factory=dict)
    file: Download | None = None
    # The address and name of a page that shows what was made.
    link: tuple[str, str] | None = None


Work = Callable[[], Outcome]
C = TypeVar("C", bound=Callable[..., Work])
A = TypeVar("A", bound=Callable[..., Done])
_chores: dict[str, Callable[..., Work]] = {}


def chore(path: str, back: View, title: str) -> Callable[[C], C]:
    """`read(asked, **parts)` returns the work. `path` is that of the page `back`, and one word more."""

    def register(read: C) -> C:
        @wraps(read)
        def begin(visit: Visit, **parts: object) -> Done:
            read(Asked(visit.instance, visit.actor, visit.form), **parts)
            return _start(visit, title, path, parts)

        _chores[path] = read
        action(path, back)(begin)
        return read

    return register


def assessing(path: str, back: View, title: str) -> Callable[[A], A]:
    """`act(asked, **parts)` assesses security. It becomes a chore only if today's check is to come."""

    def register(act: A) -> A:
        @wraps(act)
        def begin(visit: Visit, **parts: object) -> Done:
            try:
                with assessment.without_reading_sites():
                    return act(Asked(visit.instance, visit.actor, visit.form), **parts)
            except assessment.NotCheckedToday:
                return _start(visit, title, path, parts)

        def work(asked: Asked, **parts: object) -> Outcome:
            done = act(asked, **parts)
            return Outcome(done.message, link=(done.go_to, "Continue"))

        _chores[path] = lambda asked, **parts: partial(work, asked, **parts)
        action(path, back)(begin)
        return act

    return register


def _start(visit: Visit, title: str, path: str, parts: dict[str, object]) -> Done:
    typed = {name: text for name, text in visit.form.values.items() if name not in _GUARDS}
    begun = Begun(title, path, visit.path, parts, typed)
    return Done(f"/work/{tasks.start(visit.instance, KIND, begun._asdict(), visit.actor)}")


def find(db: Connection, number: int) -> Task:
    return found(console_work.task(db, id=number, kind=KIND), f"work numbered {number}")


def carry_out(instance: Instance, task: Task) -> dict[str, object]:
    routes_in(pages)
    begun = Begun.of(task)
    outcome = _chores[begun.route](Asked(instance, task.actor, Typed(begun.typed)), **begun.parts)()
    table, file = outcome.table, outcome.file
    if file:
        file.content.seek(0)
        with instance.database.write(exclusive=False) as db:
            console_work.attach(db, task.id, blobs.store(db, blobs.pieces_of(file.content)))
    rows = list(table.rows) if table else []
    return {
        "message": outcome.message,
        "columns": table.columns if table else [],
        "rows": rows[: tasks.LISTED],
        "row_count": len(rows),
        "notes": outcome.notes,
        "warnings": outcome.warnings[: tasks.LISTED],
        "go_ahead": outcome.go_ahead,
        "carried": outcome.carried,
        "link": outcome.link,
        "file": file.name if file else "",
    }
