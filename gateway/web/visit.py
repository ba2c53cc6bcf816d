"""What a view is given, and what it may return."""

import io
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time
from typing import IO, NamedTuple, TypeVar
from urllib.parse import urlencode

from werkzeug.datastructures import FileStorage

from gateway.access import sessions
from gateway.access.roles import Caller
from gateway.access.settings import SiteSettings
from gateway.errors import Refused
from gateway.instance.home import Instance
from gateway.market.customers.looks import record_look
from gateway.store.database import Connection
from gateway.web.forms import Typed, whole
from transactions.export import write_csv

T = TypeVar("T")
Data = dict[str, object]
PAGE = 50


class Forbidden(Refused):
    """The caller is known, and may not do this."""


class Missing(Refused):
    """The address names something that does not exist."""


class Done(NamedTuple):
    """`secret` is shown once, in place of a redirect. `session` replaces the session's cookie."""

    go_to: str
    message: str = ""
    secret: str = ""
    session: str | None = None


class Failure(NamedTuple):
    """Why the form that posts to `action` was refused. `field` may be empty."""

    action: str
    field: str
    message: str


class Place(NamedTuple):
    path: str
    name: str


class Download(NamedTuple):
    name: str
    content: IO[bytes]
    media_type: str = "application/octet-stream"


@dataclass
class Visit:
    instance: Instance
    settings: SiteSettings
    path: str
    address: str
    query: Typed
    form: Typed = field(default_factory=lambda: Typed({}))
    uploads: Mapping[str, FileStorage] = field(default_factory=dict)
    session: str = ""
    caller: Caller | None = None

    def page_of(self, command: str) -> Place | None:
        """The page of this site that does what a command does."""
        return None

    @property
    def user(self) -> Caller:
        assert self.caller
        return self.caller

    @property
    def actor(self) -> str:
        return self.user.actor

    @property
    def sees_customers(self) -> bool:
        return self.user.has("operator")

    @property
    def before(self) -> int | None:
        """Where a list that shows the latest first goes on."""
        return self.query.optional("before", whole)

    @property
    def root(self) -> str:
        return self.settings.root

    @property
    def home(self) -> str:
        return self.root or "/"

    @property
    def csrf(self) -> str:
        return sessions.derived(self.session, "csrf")

    @property
    def retailer_names(self) -> Mapping[str, str]:
        """Of the retailers that the caller may know of."""
        return {}

    def admit(self, db: Connection) -> None:
        """Called once the caller is known, before any view."""

    def resume(self, db: Connection) -> Failure | None:
        """Called before a page is drawn. It may put back in `form` what was typed in an earlier request."""
        return None

    def prepare(self, changed: bool) -> None:
        """Called when a page is about to be asked for: at a login, and after a change."""

    def show(self, instant: int | None) -> str | None:
        return None if instant is None else self.instance.calendar.show(instant)

    def midnight(self, day: date) -> int:
        """Pages go by the calendar's days, even where the market's day starts in the morning."""
        return int(datetime.combine(day, time(), self.instance.calendar.zone).timestamp())

    def record(self, action: str, subject: str, **detail: object) -> None:
        record_look(self.instance, self.actor, action, subject, **detail)

    def link(self, path: str = "", /, **changes: object) -> str:
        """This page, or another, with this query and some changes to it."""
        query = {name: value for name, value in (self.query.values | changes).items() if value}
        return (path or self.path) + (f"?{urlencode(query)}" if query else "")


def found(thing: T | None, what: str) -> T:
    if not thing:
        raise Missing(f"there is no {what}")
    return thing


def paged(rows: Sequence[T], key: str) -> tuple[Sequence[T], object]:
    """From up to `PAGE + 1` rows: the page, and its last key if more follow."""
    return rows[:PAGE], getattr(rows[PAGE - 1], key) if len(rows) > PAGE else None


def picked(row: object, names: str) -> Data:
    """The fields of a row that a page may show."""
    return {name: getattr(row, name) for name in names.split()}


def as_csv(name: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> Download:
    text = io.StringIO(newline="")
    write_csv(text, header, rows)
    return Download(name, io.BytesIO(text.getvalue().encode("utf-8-sig")), "text/csv; charset=utf-8")
