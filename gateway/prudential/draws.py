"""Where a draw on security comes from and goes. Each cent taken pays a debt, or is held as cash."""

from collections.abc import Iterable
from decimal import Decimal

from gateway.prudential.cover import Holding
from gateway.prudential.standing import Assessment
from gateway.prudential.steps import REPLENISHMENT, Open
from gateway.store.instruments import KINDS
from gateway.store.security import Step
from rating.money import from_integer
from rating.security import ZERO, dollars

LEDGER_KIND = "security"
REFERENCE = "draw "


def sources(held: Iterable[Holding], left: Decimal) -> dict[Holding, Decimal]:
    """Cash first and guarantees last; of one kind, the oldest first."""
    taken = {}
    for item in sorted(held, key=lambda item: (KINDS.index(item.kind), item.number)):
        if part := min(item.counts, left):
            taken[item] = part
            left -= part
    assert not left, "a draw is proposed only up to the cover"
    return taken


def payments(found: Assessment, left: Decimal) -> dict[str, Decimal]:
    """By retailer. The group's oldest debt is paid first, whichever ID owes it."""
    paid = dict.fromkeys(found.group.members, ZERO)
    for debt in found.overdue:
        part = min(debt.amount, left)
        paid[debt.retailer_id] += part
        left -= part
    assert not left, "a draw is proposed only up to the arrears"
    return {retailer_id: amount for retailer_id, amount in paid.items() if amount}


def replenishment(draw: Step, before: Assessment, after: Assessment) -> Open | None:
    """The cover that was lost, as far as it is needed. While the need is not known, all of it is."""
    drawn, within = from_integer(draw.amount), after.terms.deadlines.replenishment
    owed = min(before.cover - after.cover, drawn if after.errors else after.shortfall)
    if owed <= 0:
        return None
    reason = f"{dollars(drawn)} of your security was drawn"
    return Open(REPLENISHMENT, draw.name, reason, within.section, owed, after.cover + owed, within)
