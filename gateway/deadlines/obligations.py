"""Tracked deadlines. Each has a kind, a subject and a retailer, and only one such is open at a time."""

from collections.abc import Collection, Iterator
from datetime import datetime, time, timedelta
from typing import Literal, NamedTuple, TypedDict

from pydantic import Field, model_validator

from gateway.errors import Refused
from gateway.exchange.capability import Attention, Severity
from gateway.exchange.handler import Step
from gateway.instance.business_days import business_days
from gateway.instance.configuration import Model
from gateway.instance.home import Instance
from gateway.store import audit_log, obligations
from gateway.store.database import Connection
from gateway.store.obligations import Duty, Obligation

Party = Literal["distributor", "retailer"]

_HOUR, _WEEK = 3600, 7 * 86_400


class Window(NamedTuple):
    """The time allowed for something, and the section that allows it."""

    section: str
    opened_at: int
    due_at: int


class ListedDeadline(TypedDict):
    number: int
    kind: str
    subject: str
    retailer_id: str
    owed_by: str
    section: str
    due: str
    state: str
    closed: str | None


class Limit(Model):
    """A time limit in a terms file. `days = 0` is the same day."""

    section: str
    business_days: int | None = Field(default=None, ge=0)
    days: int | None = Field(default=None, ge=0)
    hours: int | None = Field(default=None, ge=0)

    @model_validator(mode="after")
    def _one_length(self) -> "Limit":
        if [self.business_days, self.days, self.hours].count(None) != 2:
            raise ValueError("give one of business_days, days and hours")
        return self

    def due(self, instance: Instance, start_at: int) -> int:
        """The last instant that is in time."""
        if self.business_days is not None:
            return business_days(instance).deadline(start_at, self.business_days)
        if self.days is not None:
            day = instance.calendar.local(start_at).date() + timedelta(self.days + 1)
            return int(datetime.combine(day, time(), instance.calendar.zone).timestamp()) - 1
        return start_at + _HOUR * (self.hours or 0)

    def starting(self, instance: Instance, start_at: int) -> Window:
        return Window(self.section, start_at, self.due(instance, start_at))


def track(
    db: Connection,
    kind: str,
    subjects: str | Collection[str],
    retailer_id: str,
    window: Window,
    *,
    owed_by: Party = "retailer",
    met_at: int | None = None,
) -> None:
    """Open an obligation for each subject that has none open. `kind` is shown to people: "usage history".

    Give `met_at` for work that is already done.
    """
    duty = Duty(kind, retailer_id, owed_by, window.section, window.opened_at, window.due_at)
    obligations.add(db, duty, _each(subjects), met_at)


def answered(step: Step, kind: str, limit: Limit | None) -> None:
    """The answer to a file, given in this step: one obligation for the file, not one for each record."""
    if limit:
        subject = f"arrival {step.arrival}"
        window = limit.starting(step.instance, step.received_at)
        track(step.db, kind, subject, step.retailer_id, window, owed_by="distributor", met_at=step.now)


def meet(db: Connection, kind: str, subjects: str | Collection[str], retailer_id: str, at: int) -> int:
    """Close those that are open, in time or late, and return how many there were."""
    return obligations.close(db, kind, retailer_id, _each(subjects), at, obligations.MET)


def withdraw(db: Connection, kind: str, subjects: str | Collection[str], retailer_id: str, at: int) -> int:
    """Close those that are no longer owed."""
    return obligations.close(db, kind, retailer_id, _each(subjects), at, obligations.WITHDRAWN)


def waive(
    instance: Instance,
    actor: str,
    reason: str,
    *,
    number: int | None = None,
    kind: str = "",
    retailer_id: str = "",
) -> int:
    """Close one obligation by its number, or every missed one of a kind."""
    if not reason.strip():
        raise Refused("give a reason for the waiver")
    if (number is None) == (not kind):
        raise Refused("name one deadline by its number, or a kind of deadline")
    with instance.database.write() as db:
        now = instance.now(db)
        waived = obligations.waive(db, now, number, kind, retailer_id)
        if not waived:
            raise Refused(
                f"no missed deadline is of the kind {kind!r}" if kind else f"deadline {number} is not open"
            )
        audit_log.record(db, now, actor, "deadline waived", kind or str(number), reason=reason, count=waived)
    return waived


def listing(
    instance: Instance,
    db: Connection,
    *,
    closed: bool = False,
    retailer_id: str = "",
    subject: str = "",
    limit: int | None = None,
) -> list[ListedDeadline]:
    """Open obligations, the earliest due first; with `closed`, all of them."""
    now = instance.now(db)
    found = obligations.listed(db, closed, retailer_id, subject, limit)
    return [describe(instance, row, now) for row in found]


def describe(instance: Instance, row: Obligation, now: int) -> ListedDeadline:
    show = instance.calendar.show
    return {
        "number": row.id,
        "kind": row.kind,
        "subject": row.subject,
        "retailer_id": row.retailer_id,
        "owed_by": row.owed_by,
        "section": row.section,
        "due": show(row.due_at),
        "state": _state(row, now),
        "closed": None if row.closed_at is None else show(row.closed_at),
    }


def attention(instance: Instance, db: Connection, now: int) -> Iterator[Attention]:
    """One item for each kind and retailer, however many subjects there are."""
    for state, groups in obligations.summary(db, now, now - _WEEK).items():
        for group in groups:
            ours = group.owed_by == "distributor"
            severity: Severity = "notice" if state != "missed" else "urgent" if ours else "warning"
            whose = f"owed {'to' if ours else 'by'} {group.retailer_id}" if group.retailer_id else "owed"
            more = f" and {group.total - 1:,} more" if group.total > 1 else ""
            text = (
                f"{state.capitalize()}: {group.kind} {whose} for {group.example}{more}, "
                f"due {instance.calendar.show(group.due_at)} (section {group.section})"
            )
            key = f"deadline {state} {group.kind} {group.retailer_id}"
            command = "gateway deadline list --all" if state == "met late" else "gateway deadline list"
            yield Attention(severity, key, text, f"See `{command}`")


def _state(row: Obligation, now: int) -> str:
    if row.closed_at is None:
        return "missed" if now > row.due_at else "due"
    return "met late" if row.outcome == obligations.MET and row.closed_at > row.due_at else row.outcome


def _each(subjects: str | Collection[str]) -> Collection[str]:
    return [subjects] if isinstance(subjects, str) else subjects
