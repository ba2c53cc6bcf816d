"""The kinds of step in an escalation, and how a step ends."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from gateway.instance.business_days import BusinessDays
from gateway.prudential.terms import Deadline
from gateway.store.security import Step
from rating.security import ZERO

CALL, REPLENISHMENT, REPLACEMENT = FOR_SECURITY = ("call", "replenishment", "replacement")
ARREARS, DEFAULT_NOTICE, RELEASE = "arrears notice", "default notice", "release"
DEMANDS = (*FOR_SECURITY, ARREARS)
RESTRICTED, SUSPENDED, IN_DEFAULT = SANCTIONS = ("restricted", "suspended", "in default")
DRAW, SUSPENSION, DISCONTINUANCE = PROPOSALS = ("draw", "suspension", "discontinuance")
SHORTFALL, EXPIRY = WARNINGS = ("shortfall warning", "expiry warning")
CLAIM = "claim"

MET, ENDED, WITHDRAWN, RETURNED = "met", "ended", "withdrawn", "returned"
CONFIRMED, DECLINED, LAPSED = "confirmed", "declined", "lapsed"

BY_OPERATOR = "operator"
# The cause of a default that an operator declares. Its ground follows.
DECLARED = "declared "
LONG_OVERDUE = "overdue since "


class Open(NamedTuple):
    """A step to take. Its deadline is `within` a notice, or from the close of the day `counted_from`."""

    kind: str
    cause: str
    reason: str
    section: str
    amount: Decimal = ZERO
    target: Decimal = ZERO
    within: Deadline | None = None
    counted_from: date | None = None

    def due(self, days: BusinessDays, now: int) -> int | None:
        if not self.within:
            return None
        count = self.within.business_days
        if self.kind == RELEASE:
            return days.deadline(now, count)
        if self.counted_from:
            # However late a downgrade is reported, a call is not missed before it has been received.
            return max(days.close_of(days.add(self.counted_from, count)), days.notice_ends(now, 0))
        return days.notice_ends(now, count)


class Close(NamedTuple):
    step: Step
    outcome: str


def barring(open_steps: Iterable[Step], at: int) -> Step | None:
    """The sanction that refuses an enrolment received then. A suspension begins when it is due."""
    sanctions = (step for step in open_steps if step.kind in (RESTRICTED, SUSPENDED))
    return next((step for step in sanctions if (step.due_at or step.opened_at) <= at), None)


def is_declared(step: Step) -> bool:
    """Only an operator can tell when such a step is remedied."""
    return step.cause.startswith(DECLARED)


def is_missed(step: Step, now: int) -> bool:
    return step.closed_at is None and step.kind != SUSPENDED and step.due_at is not None and now > step.due_at
