"""Security as plain data, for commands and the console."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import NamedTuple, NotRequired, TypedDict

from gateway.instance.home import Instance
from gateway.prudential import assessment, escalation, groups
from gateway.prudential import steps as s
from gateway.prudential.standing import Assessment
from gateway.prudential.terms import applies
from gateway.store import instruments, security
from gateway.store.database import Connection
from gateway.store.security import Step
from rating.errors import RatingError
from rating.money import from_integer, to_cents
from rating.security import Average

STATEMENT_COLUMNS = ("date", "instrument", "kind", "reference", "movement", "for", "amount", "balance")


class ExpectedShortfall(TypedDict):
    day: date
    shortfall: Decimal


class Summary(TypedDict):
    """With errors the three figures are unknown, and `at_least` has their lower bounds."""

    group: str
    retailers: list[str]
    day: date
    required: Decimal | None
    exposure: Decimal | None
    shortfall: Decimal | None
    at_least: NotRequired[dict[str, Decimal]]
    cover: Decimal
    rating: str | None
    credit: Decimal
    expected: ExpectedShortfall | None
    errors: list[str]


class Standing(Summary):
    """The lists have the fields of `Part`, `Term` and `Holding`."""

    daily_charges: Decimal
    daily_carbon: Decimal
    projection: list[Mapping[str, object]]
    notes: list[str]
    working: list[Mapping[str, object]]
    unpaid: Decimal
    overdue: Decimal
    unbilled: Decimal
    imbalance: Decimal
    spare: Decimal
    ratings: list[Mapping[str, object]]
    instruments: list[Mapping[str, object]]


class ListedStep(TypedDict):
    number: int
    group: str
    kind: str
    state: str
    amount: Decimal | None
    opened: str
    due: str | None
    closed: str | None
    section: str
    reason: str


class Position(Standing):
    steps: list[ListedStep]
    average: Average | None


class ListedDay(TypedDict):
    """Where it is not `complete`, `required` and `exposure` are lower bounds."""

    day: date
    required: Decimal
    exposure: Decimal
    cover: Decimal
    credit: Decimal
    complete: bool


class StatementLine(NamedTuple):
    day: date
    instrument: int
    kind: str
    reference: str
    movement: str
    for_: str
    amount: Decimal
    balance: Decimal


def summary(found: Assessment) -> Summary:
    grade, expected = found.requirement.grade, None if found.shortfall else found.expected
    figures = {"required": found.required, "exposure": found.exposure, "shortfall": found.shortfall}
    shown: Summary = {
        "group": found.group.name,
        "retailers": list(found.group.members),
        "day": found.day,
        "required": None if found.errors else found.required,
        "exposure": None if found.errors else found.exposure,
        "shortfall": None if found.errors else found.shortfall,
        "cover": found.cover,
        "rating": str(grade) if grade else None,
        "credit": found.credit,
        "expected": {"day": expected.day, "shortfall": expected.shortfall} if expected else None,
        "errors": found.errors,
    }
    return {**shown, "at_least": figures} if found.errors else shown


def standing(found: Assessment) -> Standing:
    span, projection = found.terms.requirement.span, found.projection
    return {
        **summary(found),
        "daily_charges": to_cents(projection.now.charges / span),
        "daily_carbon": to_cents(projection.now.carbon / span),
        "projection": [part.model_dump() for part in projection.parts],
        "notes": projection.notes,
        "working": [term._asdict() for term in found.requirement.working],
        "unpaid": found.unpaid,
        "overdue": found.arrears,
        "unbilled": projection.unbilled,
        "imbalance": found.imbalance,
        "spare": found.spare,
        "ratings": [{"party": r.party, "rating": str(r.grade), "since": r.since} for r in found.ratings],
        "instruments": [holding._asdict() for holding in found.holdings],
    }


def standings(instance: Instance, db: Connection) -> list[Standing]:
    """Each group that has been checked: today's books against its last projection. It reads no site."""
    every = groups.every(instance, db) if applies(instance) else []
    return [standing(found) for group in every if (found := assessment.since_last_check(instance, db, group))]


def position(instance: Instance, db: Connection, name: str) -> Position:
    """One group today, from its sites."""
    found = assessment.afresh(instance, db, groups.find(instance, db, name))
    shown: Position = {**standing(found), "steps": steps(instance, db, name), "average": None}
    try:
        shown["average"] = escalation.average(db, found)
    except RatingError as error:
        shown["errors"] = [*found.errors, str(error)]
    return shown


def history(
    instance: Instance, db: Connection, name: str, first: date = date.min, last: date = date.max
) -> list[ListedDay]:
    return [
        {
            "day": row.day,
            "required": from_integer(row.required),
            "exposure": from_integer(row.exposure),
            "cover": from_integer(row.cover),
            "credit": from_integer(row.credit),
            "complete": row.complete,
        }
        for row in security.days(db, groups.find(instance, db, name).name, first, last)
    ]


def steps(instance: Instance, db: Connection, name: str = "", *, closed: bool = False) -> list[ListedStep]:
    """Open steps, oldest first; with `closed`, all. One that awaits an operator has the state "proposed"."""
    chosen: dict[str, object] = {} if closed else {"closed_at": None}
    chosen |= {"group_name": groups.find(instance, db, name).name} if name else {}
    now = instance.now(db)
    return [step(instance, row, now) for row in security.steps(db, **chosen)]


def step(instance: Instance, row: Step, now: int) -> ListedStep:
    show = instance.calendar.show
    waiting = "proposed" if row.kind in s.PROPOSALS else "missed" if s.is_missed(row, now) else "open"
    return {
        "number": row.id,
        "group": row.group_name,
        "kind": row.kind,
        "state": row.outcome or waiting,
        "amount": from_integer(row.amount) if row.amount else None,
        "opened": show(row.opened_at),
        "due": show(row.due_at) if row.due_at else None,
        "closed": show(row.closed_at) if row.closed_at else None,
        "section": row.section,
        "reason": row.reason,
    }


def statement(instance: Instance, db: Connection, name: str) -> list[StatementLine]:
    held = {row.id: row for row in instruments.held(db, groups.find(instance, db, name).members)}
    lines, balance = [], 0
    for move in instruments.movements(db):
        if item := held.get(move.instrument_id):
            balance += move.amount
            what = item.id, item.kind, item.reference, move.kind, move.reference
            lines.append(StatementLine(move.day, *what, from_integer(move.amount), from_integer(balance)))
    return lines
