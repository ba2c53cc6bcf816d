"""What only an operator decides: proposals, and making, extending or withdrawing a demand."""

from datetime import date
from decimal import Decimal

from gateway.errors import Refused
from gateway.exchange.notices import when
from gateway.instance.business_days import business_days
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.market.enrolment import discontinuance
from gateway.prudential import assessment, draws, escalation, groups, notices
from gateway.prudential import steps as s
from gateway.prudential.records import plain_text
from gateway.prudential.standing import Assessment
from gateway.prudential.steps import Open
from gateway.prudential.terms import default_terms, security_terms
from gateway.store import audit_log, books, de_enrolments, instruments, security
from gateway.store.database import Connection
from gateway.store.security import Step
from gateway.tariffs.amounts import whole_cents
from rating.money import as_integer, from_integer
from rating.security import dollars

USUAL_REASON = "Your security has been reassessed"
_HOUR = 3600
_HIGHEST_STEP = 2**62
_DECLARABLE = (s.DEFAULT_NOTICE, s.IN_DEFAULT)
_EXTENSIBLE = (*s.DEMANDS, s.DEFAULT_NOTICE)


def confirm(instance: Instance, number: int, actor: str) -> str:
    """Carry out a proposal, and say what was done."""
    with instance.database.write() as db:
        found, step = _standing(instance, db, number, s.PROPOSALS)
        escalation.close(instance, db, found.group, step, s.CONFIRMED, actor)
        if step.kind == s.DRAW:
            done = _draw(instance, db, found, step, actor)
        elif step.kind == s.SUSPENSION:
            done = _suspend(instance, db, found, step, actor)
        else:
            done = _discontinue(instance, db, found, step, actor)
        escalation.review(instance, db, assessment.current(instance, db, found.group))
    return done


def decline(instance: Instance, number: int, reason: str, actor: str) -> None:
    """Decline a proposal, which is not made again for that cause; or withdraw a demand or a declaration."""
    reason = plain_text(reason, "a reason")
    with instance.database.write() as db:
        found, step = _standing(instance, db, number, (*s.PROPOSALS, *s.DEMANDS, *_DECLARABLE))
        if step.kind in _DECLARABLE:
            _check_declared(step)
        outcome = s.DECLINED if step.kind in s.PROPOSALS else s.WITHDRAWN
        escalation.close(instance, db, found.group, step, outcome, actor, reason=reason)
        escalation.review(instance, db, found)


def can_withdraw(step: Step) -> bool:
    return (step.kind in s.DEMANDS or s.is_declared(step)) and not step.outcome


def can_extend(step: Step) -> bool:
    return step.kind in _EXTENSIBLE and not step.outcome


def can_remedy(step: Step) -> bool:
    return step.kind in _DECLARABLE and s.is_declared(step) and not step.outcome


def remedied(instance: Instance, number: int, reason: str, actor: str) -> None:
    reason = plain_text(reason, "a reason")
    with instance.database.write() as db:
        found, step = _standing(instance, db, number, _DECLARABLE)
        _check_declared(step)
        escalation.close(instance, db, found.group, step, s.MET, actor, reason=reason)
        escalation.review(instance, db, found)


def draw_without_notice(instance: Instance, name: str, reason: str, actor: str) -> str:
    """Where notice would impair the claim (Apex 7.4(3)(d)). The retailer is told afterwards."""
    section, reason = default_terms(instance).draw_without_notice_section, plain_text(reason, "a reason")
    if not section:
        raise Refused(f"the terms of {instance.terms.name} allow no draw without notice")
    with instance.database.write() as db:
        found = assessment.current(instance, db, groups.find(instance, db, name))
        amount = min(found.arrears, found.cover)
        if not amount:
            raise Refused(
                f"{found.group.name} has {'no security' if found.arrears else 'no arrears'} to draw"
            )
        step = escalation.take(
            instance, db, found, Open(s.DRAW, s.BY_OPERATOR, reason, section, amount), actor
        )
        escalation.close(instance, db, found.group, step, s.CONFIRMED, actor)
        done = _draw(instance, db, found, step, actor)
        escalation.review(instance, db, assessment.current(instance, db, found.group))
    return done


def extend(instance: Instance, number: int, until: date, reason: str, actor: str) -> None:
    """Whatever followed from missing the old deadline is lifted."""
    reason = plain_text(reason, "a reason")
    with instance.database.write() as db:
        found, step = _standing(instance, db, number, _EXTENSIBLE)
        now = instance.now(db)
        if not 0 <= (until - found.day).days <= 366:
            raise Refused(f"{until} is not within the coming year", field="until")
        days = business_days(instance)
        due_at = days.close_of(days.on_or_after(until))
        assert step.due_at, "every demand has a deadline"
        if due_at <= max(step.due_at, now):
            raise Refused(
                f"step {number} is due {when(instance, step.due_at)}; give a later day", field="until"
            )
        escalation.move_deadline(instance, db, found.group, step, due_at)
        text = f"The {step.kind} (step {number}) is now due by {when(instance, due_at)}"
        notices.send(instance, db, found.group, text)
        detail = {"step": number, "until": until, "reason": reason}
        audit_log.record(db, now, actor, "security: deadline extended", found.group.name, **detail)
        escalation.review(instance, db, found)


def call(instance: Instance, name: str, amount: Decimal | None, reason: str, actor: str) -> Step:
    """With no amount, call for the shortfall."""
    reason, within = plain_text(reason, "a reason").rstrip("."), security_terms(instance).deadlines.call
    with instance.database.write() as db:
        found = assessment.afresh(instance, db, groups.find(instance, db, name))
        if standing := escalation.case_of(instance, db, found).open(s.CALL):
            raise Refused(f"{found.group.name} already has an open call (step {standing[0].id})")
        if amount is None and found.errors:
            raise Refused(
                "\n".join(["the shortfall is not known; mend this, or give --amount", *found.errors])
            )
        if amount is None and not found.shortfall:
            raise Refused(f"{found.group.name} has no shortfall; give --amount to call all the same")
        cause = "shortfall" if amount is None else s.BY_OPERATOR
        amount = whole_cents(found.shortfall if amount is None else amount)
        assessment.store(db, found)
        move = Open(s.CALL, cause, reason, within.section, amount, found.cover + amount, within)
        return escalation.take(instance, db, found, move, actor)


def _standing(
    instance: Instance, db: Connection, number: int, kinds: tuple[str, ...]
) -> tuple[Assessment, Step]:
    """The step as it stands once the latest payments and deposits are counted."""
    known = security.steps(db, id=number) if 0 < number < _HIGHEST_STEP else ()
    if not known:
        raise Refused(f"there is no step {number}; see `gateway security steps`")
    if known[0].kind not in kinds:
        raise Refused(f"step {number} ({known[0].kind}) is not one of: {', '.join(kinds)}")
    if known[0].outcome:
        raise Refused(f"step {number} is already {known[0].outcome}")
    found = assessment.current(instance, db, groups.find(instance, db, known[0].group_name))
    escalation.review(instance, db, found)
    [step] = security.steps(db, id=number)
    if step.outcome:
        raise Refused(f"step {number} has been overtaken by events; run `gateway security check`")
    return found, step


def _check_declared(step: Step) -> None:
    if not s.is_declared(step):
        raise Refused(f"step {step.id} follows from {step.cause}, and ends when that does")


def _cause_of(db: Connection, step: Step) -> Step | None:
    earlier = security.steps(db, group_name=step.group_name)
    return next((each for each in earlier if each.name == step.cause), None)


def _draw(instance: Instance, db: Connection, found: Assessment, step: Step, actor: str) -> str:
    demand = _cause_of(db, step)
    amount, reference = from_integer(step.amount), f"{draws.REFERENCE}{step.id}"
    unreplaced = demand.cause if demand and demand.kind == s.REPLACEMENT else None
    for_arrears = unreplaced is None
    taken = draws.sources(
        (item for item in found.holdings if for_arrears or item.cause == unreplaced), amount
    )
    for item, part in taken.items():
        instruments.move(db, item.number, found.day, instruments.DRAWN, -as_integer(part), reference)
    if for_arrears:
        for retailer_id, paid in draws.payments(found, amount).items():
            books.post(db, retailer_id, found.day, draws.LEDGER_KIND, reference, -as_integer(paid), found.day)
    else:
        [item] = taken
        cash = instruments.add(db, item.retailer_id, instruments.CASH, reference, item.issuer)
        instruments.move(db, cash, found.day, instruments.POSTED, step.amount, reference)
    use = "applied to the arrears" if for_arrears else "is held as cash"
    parts = ", ".join(f"{dollars(part)} from {item.name}" for item, part in taken.items())
    done = f"{dollars(amount)} was drawn and {use}: {parts}."
    notices.send(
        instance, db, found.group, f"Draw on security, under section {step.section} ({step.name})", done
    )
    after = assessment.current(instance, db, found.group)
    if mark := security.mark(db, step.group_name):
        lowered = mark.cover - as_integer(found.cover - after.cover)
        security.put_mark(db, step.group_name, mark._replace(cover=lowered))
    claimed = security.steps(db, group_name=step.group_name, kind=s.CLAIM, closed_at=None)
    if not claimed and (call := draws.replenishment(step, found, after)):
        escalation.take(instance, db, after, call, actor)
    return done


def _suspend(instance: Instance, db: Connection, found: Assessment, step: Step, actor: str) -> str:
    rule = found.terms.sanctions.long_overdue
    hours = rule.notice_hours if rule and step.cause.startswith(s.LONG_OVERDUE) else 0
    now = instance.now(db)
    from_at = business_days(instance).notice_ends(now, 0) + hours * _HOUR if hours else now
    escalation.take(
        instance, db, found, Open(s.SUSPENDED, step.cause, step.reason, step.section), actor, from_at
    )
    return f"{found.group.name} is suspended from {when(instance, from_at)}."


def _discontinue(instance: Instance, db: Connection, found: Assessment, step: Step, actor: str) -> str:
    now, reason, first_day = instance.now(db), step.reason, None
    default = _cause_of(db, step)
    if default and s.is_declared(default):
        ground = default_terms(instance).grounds.get(default.cause.removeprefix(s.DECLARED))
        if ground and (short := ground.discontinuance):
            ends = business_days(instance).notice_ends(now, short.business_days)
            first_day = instance.calendar.day_of(ends) + DAY
            reason += f", and section {short.section} sets this notice"
    done = [
        discontinuance.give_notice(
            instance, db, now, member, reason, actor, on=first_day, immediate=first_day is not None
        )
        for member in found.group.members
        if not de_enrolments.discontinuance(db, member)
    ]
    return f"Sites that fall to default supply on {done[0].effective}: {sum(each.sites for each in done):,}."
