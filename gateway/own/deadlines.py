"""What a retailer owes by a time, and what is owed to it."""

from collections.abc import Iterator

from gateway.deadlines import obligations
from gateway.deadlines.obligations import ListedDeadline
from gateway.own.scope import Scope
from gateway.store import own


def listed(
    scope: Scope,
    *,
    closed: bool = False,
    subject: str = "",
    after: int | None = None,
    limit: int | None = None,
) -> Iterator[ListedDeadline]:
    """Open ones, the earliest due first; or closed ones, the latest first. `after` is one's number."""
    for row in own.deadlines(scope.db, scope.retailer_id, closed, subject, after, limit):
        yield obligations.describe(scope.instance, row, scope.now)


def counts(scope: Scope) -> own.DeadlineCounts:
    """Of those that it owes itself."""
    return own.deadline_counts(scope.db, scope.retailer_id, "retailer", scope.now)
