"""The kinds of step in an escalation, and how a step ends."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from gateway.prudential.terms import Deadline
from gateway.store.security import Step
from rating.security import ZERO

CALL, REPLENISHMENT, REPLACEMENT = FOR_SECURITY = ("call", "replenishment", "replacement")
ARREARS, DEFAULT_NOTICE, RELEASE = "arrears notice", "default notice", "release"
DEMANDS = (*FOR_SECURITY, ARREARS)
RESTRICTED, SUSPENDED, IN_DEFAULT = SANCTIONS = ("restricted", "suspended", "in default")
DRAW, SUSPENSION, DISCONTINUANCE = PROPOSALS = ("draw", "suspension", "discontinuance")
SHORTFALL, EXPIRY = WARNINGS = ("shortfall warning", "expiry warning")

MET, ENDED, WITHDRAWN = "met", "ended", "withdrawn"
CONFIRMED, DECLINED, LAPSED = "confirmed", "declined", "lapsed"

BY_OPERATOR = "operator"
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


class Close(NamedTuple):
    step: Step
    outcome: str


def is_missed(step: Step, now: int) -> bool:
    return step.closed_at is None and step.kind != SUSPENDED and step.due_at is not None and now > step.due_at
