"""Takes the steps that the rules call for: stores each, tracks its deadline and sends its notice."""

from gateway.deadlines import obligations
from gateway.instance.business_days import business_days
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.market.letters.sending import DEMAND_ON_PAPER
from gateway.prudential import notices, rules
from gateway.prudential import steps as s
from gateway.prudential.groups import Group
from gateway.prudential.standing import Assessment
from gateway.prudential.steps import Close, Open
from gateway.prudential.terms import restricts
from gateway.store import audit_log, de_enrolments, instruments, retailers, security
from gateway.store.database import Connection
from gateway.store.security import Mark, Step
from rating.errors import RatingError
from rating.money import as_integer, from_integer
from rating.security import Average, average_test

GATEWAY = "gateway"
_TRACKED = {
    s.CALL: "security call",
    s.REPLENISHMENT: "replenishment of security",
    s.REPLACEMENT: "alternate security",
    s.ARREARS: "payment of arrears",
    s.DEFAULT_NOTICE: "remedy of default",
    s.RELEASE: "release of security",
}


def is_on_file(db: Connection, group: Group) -> bool:
    """A retailer brought over from another system gets no notice before its records are entered."""
    return bool(
        instruments.held(db, group.members)
        or security.ratings(db, group.members)
        or security.steps(db, group_name=group.name)
    )


def review(instance: Instance, db: Connection, found: Assessment, *, daily: bool = False) -> list[Step]:
    """Returns the steps that it opened."""
    group, opened = found.group, []
    if not is_on_file(db, group):
        return []
    while move := rules.next_move(case_of(instance, db, found, daily)):
        if isinstance(move, Close):
            close(instance, db, group, move.step, move.outcome, GATEWAY)
        else:
            opened.append(take(instance, db, found, move, GATEWAY))
    # While figures are incomplete the old mark stays, so a downgrade is still seen once they are whole.
    mark = security.mark(db, group.name)
    if (mark and not found.errors) or (daily and not mark):
        security.put_mark(db, group.name, Mark(as_integer(found.credit), as_integer(found.cover)))
    return opened


def case_of(instance: Instance, db: Connection, found: Assessment, daily: bool = False) -> rules.Case:
    group = found.group
    mark = security.mark(db, group.name)
    try:
        averaged = average(db, found)
    except RatingError:
        averaged = None
    return rules.Case(
        found=found,
        steps=security.steps(db, group_name=group.name),
        now=instance.now(db),
        daily=daily,
        restricts=restricts(instance),
        credit_was=from_integer(mark.credit) if mark else None,
        cover_was=from_integer(mark.cover) if mark else None,
        downgraded_on=max((row.day for row in security.ratings(db, group.members)), default=None),
        average=averaged,
        discontinued=all(de_enrolments.discontinuance(db, member) for member in group.members),
        has_left=not found.projection.parts
        and found.need <= 0
        and found.exposure <= 0
        and security.ever_at_risk(db, group.name),
    )


def average(db: Connection, found: Assessment) -> Average | None:
    """None where the terms have no such test, or the group has not been watched for long enough."""
    rule, name = found.terms.reassessment, found.group.name
    first = security.first_day(db, name)
    if not rule.average_days or not first or first > (start := found.day - DAY * rule.average_days):
        return None
    history = {
        row.day: (from_integer(row.exposure), from_integer(row.cover + row.credit))
        for row in security.days(db, name, start, found.day)
        if row.complete
    }
    return average_test(history, found.day, rule.average_days, rule.percent, found.cover + found.credit)


def take(
    instance: Instance, db: Connection, found: Assessment, move: Open, actor: str, due_at: int | None = None
) -> Step:
    group, now = found.group, instance.now(db)
    if move.within:
        due_at = move.due(business_days(instance), now)
    unnumbered = Step(
        id=0,
        group_name=group.name,
        kind=move.kind,
        cause=move.cause,
        reason=move.reason,
        section=move.section,
        amount=as_integer(move.amount),
        target=as_integer(move.target),
        opened_at=now,
        due_at=due_at,
    )
    step = security.add_step(db, unnumbered)
    _track(db, group, step)
    _mark_default(db, group, step)
    notices.opened(instance, db, found, step)
    detail = {"step": step.id, "amount": move.amount, "reason": move.reason}
    action = f"{step.kind} proposed" if step.kind in s.PROPOSALS else step.kind
    audit_log.record(db, now, actor, f"security: {action}", group.name, **detail)
    return step


def close(
    instance: Instance, db: Connection, group: Group, step: Step, outcome: str, actor: str, **detail: str
) -> None:
    now = instance.now(db)
    security.update_step(db, step.id, closed_at=now, outcome=outcome)
    if step.kind in _TRACKED:
        end = obligations.meet if outcome == s.MET else obligations.withdraw
        end(db, _TRACKED[step.kind], step.name, group.members[0], now)
    for retailer_id in group.members:
        obligations.withdraw(db, DEMAND_ON_PAPER, step.name, retailer_id, now)
    _mark_default(db, group, step)
    if step.kind != s.IN_DEFAULT or not _in_default(db, group):
        notices.closed(instance, db, group, step, outcome)
    audit_log.record(db, now, actor, f"security: {step.kind} {outcome}", group.name, step=step.id, **detail)


def move_deadline(instance: Instance, db: Connection, group: Group, step: Step, due_at: int) -> None:
    security.update_step(db, step.id, due_at=due_at)
    obligations.withdraw(db, _TRACKED[step.kind], step.name, group.members[0], instance.now(db))
    _track(db, group, step._replace(due_at=due_at))


def _track(db: Connection, group: Group, step: Step) -> None:
    if step.kind in _TRACKED and step.due_at:
        window = obligations.Window(step.section, step.opened_at, step.due_at)
        owed_by: obligations.Party = "distributor" if step.kind == s.RELEASE else "retailer"
        obligations.track(db, _TRACKED[step.kind], step.name, group.members[0], window, owed_by=owed_by)


def _in_default(db: Connection, group: Group) -> bool:
    return bool(security.steps(db, group_name=group.name, kind=s.IN_DEFAULT, closed_at=None))


def _mark_default(db: Connection, group: Group, step: Step) -> None:
    for retailer_id in group.members if step.kind == s.IN_DEFAULT else ():
        retailers.update(db, retailer_id, in_default=_in_default(db, group))
