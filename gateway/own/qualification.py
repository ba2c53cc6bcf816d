"""A retailer's qualification checklist and certification tests."""

from typing import NamedTuple

from gateway.compliance import checklist, progress
from gateway.compliance.published import Grid
from gateway.own.scope import Scope


class Qualification(NamedTuple):
    qualified: bool
    checklist: list[checklist.Line]
    certification: Grid
    attempts: list[progress.PastAttempt]


def is_qualified(scope: Scope) -> bool:
    return checklist.is_qualified(scope.instance, scope.db, scope.retailer_id)


def qualification(scope: Scope) -> Qualification:
    """An item's evidence is the staff's own note of where they keep a document, and is left out."""
    lines = checklist.checklist(scope.instance, scope.db, scope.retailer_id)
    return Qualification(
        qualified=not any(line.bars for line in lines),
        checklist=[line._replace(evidence="") for line in lines],
        certification=progress.grid(scope.instance, scope.db, scope.retailer_id),
        attempts=progress.history(scope.instance, scope.db, scope.retailer_id),
    )
