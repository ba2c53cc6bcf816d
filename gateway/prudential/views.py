"""Security as plain data, for commands and the console. Nothing here reads a site."""

from datetime import date
from typing import Any

from gateway.instance.home import Instance
from gateway.prudential import assessment, groups
from gateway.prudential import steps as s
from gateway.prudential.terms import applies
from gateway.store import instruments, security
from gateway.store.database import Connection
from gateway.store.security import Step
from rating.money import from_integer

STATEMENT_COLUMNS = ("date", "instrument", "kind", "reference", "movement", "for", "amount", "balance")


def standings(instance: Instance, db: Connection) -> list[dict[str, Any]]:
    """Each group that has been checked: today's books against its last projection."""
    every = groups.every(instance, db) if applies(instance) else []
    return [found.in_full() for group in every if (found := assessment.since_last_check(instance, db, group))]


def history(
    instance: Instance, db: Connection, name: str, first: date = date.min, last: date = date.max
) -> list[dict[str, Any]]:
    """A row for each day checked. Where it is not `complete`, `required` and `exposure` are lower bounds."""
    amounts = ("required", "exposure", "cover", "credit")
    return [
        {
            "day": row.day,
            **{key: from_integer(getattr(row, key)) for key in amounts},
            "complete": row.complete,
        }
        for row in security.days(db, groups.find(instance, db, name).name, first, last)
    ]


def steps(
    instance: Instance, db: Connection, name: str = "", *, closed: bool = False
) -> list[dict[str, Any]]:
    """Open steps, oldest first; with `closed`, all. One that awaits an operator has the state "proposed"."""
    chosen: dict[str, object] = {} if closed else {"closed_at": None}
    chosen |= {"group_name": groups.find(instance, db, name).name} if name else {}
    now = instance.now(db)
    return [step(instance, row, now) for row in security.steps(db, **chosen)]


def step(instance: Instance, row: Step, now: int) -> dict[str, Any]:
    show = instance.calendar.show
    waiting = "proposed" if row.kind in s.PROPOSALS else "missed" if s.is_missed(row, now) else "open"
    return {
        "number": row.id,
        "group": row.group_name,
        "kind": row.kind,
        "state": row.outcome or waiting,
        "amount": from_integer(row.amount) if row.amount else None,
        "opened": show(row.opened_at),
        "due": row.due_at and show(row.due_at),
        "closed": row.closed_at and show(row.closed_at),
        "section": row.section,
        "reason": row.reason,
    }


def statement(instance: Instance, db: Connection, name: str) -> list[tuple[Any, ...]]:
    held = {row.id: row for row in instruments.held(db, groups.find(instance, db, name).members)}
    rows, balance = [], 0
    for move in instruments.movements(db):
        if item := held.get(move.instrument_id):
            balance += move.amount
            amounts = from_integer(move.amount), from_integer(balance)
            rows.append((move.day, item.id, item.kind, item.reference, move.kind, move.reference, *amounts))
    return rows
