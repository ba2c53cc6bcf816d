"""A retailer's security. IDs that are assessed together share totals, as their notices do, and no more."""

from datetime import timedelta
from decimal import Decimal
from typing import NamedTuple

from gateway.own.scope import Scope
from gateway.prudential import assessment, groups, notices, views
from gateway.prudential.cover import Holding
from gateway.prudential.projection import Projection
from gateway.prudential.standing import Assessment
from gateway.prudential.terms import applies
from rating.security import Term

_CHARTED = timedelta(90)


class Figures(NamedTuple):
    """Unless it is `complete`, some site has no price, and all but `cover` are lower bounds."""

    required: Decimal
    exposure: Decimal
    cover: Decimal
    shortfall: Decimal
    complete: bool
    working: list[Term]


class OwnStep(NamedTuple):
    number: int
    kind: str
    state: str
    amount: Decimal | None
    opened: str
    due: str | None
    section: str
    reason: str


class Security(NamedTuple):
    """There are no `figures` before the first daily check. They are a group's if it is `shared`."""

    figures: Figures | None
    shared: bool
    instruments: list[Holding]
    steps: list[OwnStep]


def is_asked(scope: Scope) -> bool:
    return applies(scope.instance) and scope.retailer_id != scope.instance.settings.default_supplier


def position(scope: Scope, *, patient: bool = False) -> Security | None:
    """Today's books against the last check. If there is none, a `patient` caller has the sites read."""
    if not is_asked(scope):
        return None
    instance, db = scope.instance, scope.db
    group = groups.find(instance, db, scope.retailer_id)
    checked = assessment.since_last_check(instance, db, group)
    if checked is None and patient:
        checked = assessment.afresh(instance, db, group)
    holdings = (checked or assessment.assess(instance, db, group, scope.today, Projection())).holdings
    shared = len(group.members) > 1
    return Security(
        figures=_figures(checked) if checked else None,
        shared=shared,
        instruments=list(filter(scope.owns, holdings)),
        steps=_steps(scope, shared),
    )


def history(scope: Scope) -> list[views.ListedDay]:
    return views.history(scope.instance, scope.db, scope.retailer_id, scope.today - _CHARTED)


def _figures(found: Assessment) -> Figures:
    return Figures(
        required=found.required,
        exposure=found.exposure,
        cover=found.cover,
        shortfall=found.shortfall,
        complete=not found.errors,
        working=found.requirement.working,
    )


def _steps(scope: Scope, shared: bool) -> list[OwnStep]:
    """The latest first. A group's closed steps may be from before it joined, and reasons name members."""
    return [
        OwnStep(
            number=step["number"],
            kind=step["kind"],
            state=step["state"],
            amount=step["amount"],
            opened=step["opened"],
            due=step["due"],
            section=step["section"],
            reason="" if shared else step["reason"],
        )
        for step in reversed(views.steps(scope.instance, scope.db, scope.retailer_id, closed=not shared))
        if notices.is_told(step["kind"])
    ]
