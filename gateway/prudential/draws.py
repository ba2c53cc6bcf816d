"""Carries out a confirmed draw. Every cent leaves an instrument, and reaches the ledger or cash held."""

from decimal import Decimal

from gateway.instance.home import Instance
from gateway.prudential import assessment, escalation, notices
from gateway.prudential import steps as s
from gateway.prudential.assessment import Assessment
from gateway.prudential.cover import Holding
from gateway.prudential.steps import Open
from gateway.store import books, instruments, security
from gateway.store.database import Connection
from gateway.store.security import Step
from rating.money import as_integer, from_integer
from rating.security import ZERO, dollars

LEDGER_KIND = "security"
REFERENCE = "draw "


def draw(instance: Instance, db: Connection, found: Assessment, proposal: Step, actor: str) -> str:
    [demand] = security.steps(db, id=int(proposal.cause.split()[-1]))
    amount, reference = from_integer(proposal.amount), f"{REFERENCE}{proposal.id}"
    if demand.kind == s.ARREARS:
        sources = _take(db, found, sorted(found.holdings, key=_drawn_first), amount, reference)
        _pay_arrears(db, found, amount, reference)
        use = "and applied to the arrears"
    else:
        [item] = [item for item in found.holdings if demand.cause == f"instrument {item.number}"]
        sources = _take(db, found, [item], amount, reference)
        cash = instruments.add(db, item.retailer_id, instruments.CASH, reference)
        instruments.move(db, cash, found.day, instruments.POSTED, proposal.amount, reference)
        use = "and is held as cash"
    done = f"{dollars(amount)} was drawn {use}: {', '.join(sources)}."
    notices.send(
        instance,
        db,
        found.group,
        f"Draw on security, under section {proposal.section} (step {proposal.id})",
        done,
    )
    after = assessment.current(instance, db, found.group)
    lost = found.cover - after.cover
    if mark := security.mark(db, found.group.name):
        security.put_mark(db, found.group.name, mark._replace(cover=mark.cover - as_integer(lost)))
    owed = min(lost, amount if after.errors else after.shortfall)
    if owed > 0:
        within = found.terms.deadlines.replenishment
        reason = f"{dollars(amount)} of your security was drawn"
        move = Open(
            s.REPLENISHMENT, f"step {proposal.id}", reason, within.section, owed, after.cover + owed, within
        )
        escalation.take(instance, db, after, move, actor)
    return done


def _drawn_first(item: Holding) -> tuple[int, int]:
    return instruments.KINDS.index(item.kind), item.number


def _take(db: Connection, found: Assessment, held: list[Holding], left: Decimal, reference: str) -> list[str]:
    sources = []
    for item in held:
        if part := min(item.counts, left):
            instruments.move(db, item.number, found.day, instruments.DRAWN, -as_integer(part), reference)
            sources.append(f"{dollars(part)} from {item.name}")
            left -= part
    assert not left, "a draw is proposed only up to the cover"
    return sources


def _pay_arrears(db: Connection, found: Assessment, left: Decimal, reference: str) -> None:
    """The group's oldest debt first, whichever ID owes it."""
    paid = dict.fromkeys(found.group.members, ZERO)
    for debt in found.overdue:
        part = min(debt.amount, left)
        paid[debt.retailer_id] += part
        left -= part
    assert not left, "a draw is proposed only up to the arrears"
    for retailer_id, amount in paid.items():
        if amount:
            books.post(db, retailer_id, found.day, LEDGER_KIND, reference, -as_integer(amount), found.day)
