"""A default that an operator declares, and the claim on the whole security that may follow one."""

from collections import defaultdict
from decimal import Decimal

from gateway.errors import Refused
from gateway.instance.home import Instance
from gateway.prudential import assessment, draws, escalation, groups, interest, notices, rules
from gateway.prudential import steps as s
from gateway.prudential.cover import Holding
from gateway.prudential.records import plain_text
from gateway.prudential.standing import Assessment
from gateway.prudential.steps import Open
from gateway.prudential.terms import default_terms
from gateway.store import audit_log, instruments, security
from gateway.store.database import Connection
from gateway.store.security import Step
from rating.money import as_integer, from_integer
from rating.security import ZERO, dollars
from transactions.errors import shown


def declare(instance: Instance, name: str, ground_name: str, reason: str, actor: str) -> Step:
    """A ground with a time to cure it begins with a notice. Any other is an event of default at once."""
    grounds, reason = default_terms(instance).grounds, plain_text(reason, "a reason").rstrip(".")
    if ground_name not in grounds:
        raise Refused(
            f"the terms have no ground {shown(ground_name)}; choose from {', '.join(grounds)}", field="ground"
        )
    ground, cause = grounds[ground_name], s.DECLARED + ground_name
    kind = s.DEFAULT_NOTICE if ground.cure else s.IN_DEFAULT
    with instance.database.write() as db:
        found = assessment.current(instance, db, groups.find(instance, db, name))
        for step in escalation.case_of(instance, db, found).open(kind):
            if step.cause == cause and (step.reason == reason or not ground.cure):
                raise Refused(f"that is already declared, as step {step.id}", field="ground")
        move = Open(kind, cause, reason, ground.section, within=ground.cure)
        step = escalation.take(instance, db, found, move, actor)
        escalation.review(instance, db, found)
    return step


def claim(instance: Instance, name: str, actor: str) -> Step:
    """Each instrument is called in, and held as cash against all that is owed (Apex 14.3)."""
    section = default_terms(instance).claim_section
    if not section:
        raise Refused(f"the terms of {instance.terms.name} allow no claim on the whole security")
    with instance.database.write() as db:
        found = assessment.current(instance, db, groups.find(instance, db, name))
        escalation.review(instance, db, found)
        case = escalation.case_of(instance, db, found)
        if held := case.open(s.CLAIM):
            raise Refused(f"the security of {found.group.name} is already claimed (step {held[0].id})")
        ground = rules.ground_for_claim(case)
        if not ground:
            raise Refused(f"section {section} needs an event of default, other than one in payment")
        claimed = [item for item in found.holdings if _can_be_claimed(item, found)]
        if not claimed:
            raise Refused(f"{found.group.name} has no security to claim")
        total = sum((item.amount for item in claimed), ZERO)
        step = escalation.take(
            instance, db, found, Open(s.CLAIM, ground.name, ground.reason, section, total), actor
        )
        for item in claimed:
            if item.kind != instruments.CASH:
                _call_in(db, found, item, f"{draws.REFERENCE}{step.id}/{item.number}")
        escalation.review(instance, db, assessment.current(instance, db, found.group))
    return step


def return_balance(instance: Instance, name: str, actor: str) -> dict[str, Decimal]:
    """Once all is paid, what is left goes with its interest to whoever issued it. Returns each one's part."""
    with instance.database.write() as db:
        group = groups.find(instance, db, name)
        claims = security.steps(db, group_name=group.name, kind=s.CLAIM, closed_at=None)
        if not claims:
            raise Refused(f"no claim holds the security of {group.name}; see `gateway security release`")
        found = assessment.afresh(instance, db, group)
        _check_satisfied(found)
        parts: dict[str, Decimal] = defaultdict(Decimal)
        for row in instruments.held(db, group.members):
            if row.kind == instruments.CASH and (
                cents := row.balance + interest.credit(instance, db, row, found.day, actor)
            ):
                instruments.move(db, row.id, found.day, instruments.RELEASED, -cents, claims[0].name)
                parts[row.issuer or row.holder] += from_integer(cents)
        returned = (f"{dollars(amount)} is returned to {issuer}." for issuer, amount in parts.items())
        notices.send(instance, db, group, f"Security returned, under section {claims[0].section}", *returned)
        escalation.close(instance, db, group, claims[0], s.RETURNED, actor)
        audit_log.record(db, instance.now(db), actor, "security: balance returned", group.name, parts=parts)
        after = assessment.assess(instance, db, group, found.day, found.projection)
        assessment.store(db, after)
        escalation.review(instance, db, after)
    return parts


def _can_be_claimed(item: Holding, found: Assessment) -> bool:
    """A guarantee is claimed in full, however little of it counts as cover."""
    expired = item.last_day is not None and item.last_day < found.day
    return not expired and not item.failed_on


def _call_in(db: Connection, found: Assessment, item: Holding, reference: str) -> None:
    cents = as_integer(item.amount)
    instruments.move(db, item.number, found.day, instruments.DRAWN, -cents, reference)
    cash = instruments.add(db, item.retailer_id, instruments.CASH, reference, item.issuer)
    instruments.move(db, cash, found.day, instruments.POSTED, cents, reference)


def _check_satisfied(found: Assessment) -> None:
    name = found.group.name
    if found.errors:
        raise Refused("\n".join([f"what {name} owes is not yet known", *found.errors]))
    if found.projection.parts:
        raise Refused(f"{name} still serves sites, so what it owes is not yet known")
    if found.unpaid > 0 or found.projection.unbilled > 0 or found.imbalance > 0:
        raise Refused(f"{name} still has amounts unpaid or unbilled; see `gateway security show {name}`")
