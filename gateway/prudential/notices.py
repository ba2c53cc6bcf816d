"""What a retailer is told at each step. Every ID of its group gets the notice."""

from gateway.exchange.notices import cited, send_notice, when
from gateway.instance.home import Instance
from gateway.market.letters.sending import owe_paper_copy
from gateway.prudential import steps as s
from gateway.prudential.groups import Group
from gateway.prudential.standing import Assessment
from gateway.store.database import Connection
from gateway.store.security import Step
from rating.money import from_integer
from rating.security import Requirement, dollars

_BARRED = (
    "Your enrolments are refused until you have remedied this. The sites that you serve are not affected."
)
# A title, and what is asked or done.
_OPENING = {
    s.CALL: ("Call for security", "Provide {amount} more security by {due}."),
    s.REPLENISHMENT: ("Call to replenish security", "Provide {amount} more security by {due}."),
    s.REPLACEMENT: (
        "Call for alternate security",
        "Provide {amount} of alternate security by {due}. Failure is a breach and an event of default.",
    ),
    s.ARREARS: (
        "Notice of arrears",
        "You are in default in your payments. Pay {amount} by {due}, or we may draw on your security.",
    ),
    s.DEFAULT_NOTICE: ("Notice of default", "Remedy this by {due}, or it is an event of default."),
    s.RESTRICTED: ("Notice of restriction", _BARRED),
    s.SUSPENDED: ("Notice of suspension", "Further service is suspended from {due}. " + _BARRED),
    s.IN_DEFAULT: ("Event of default", _BARRED + " We may discontinue service to you."),
    s.CLAIM: (
        "Claim on security",
        "We claim your whole security, {amount}, and hold it until all that you owe is determined and paid.",
    ),
    s.RELEASE: ("Release of security", "We will return {amount} of your security by {due}."),
    s.SHORTFALL: (
        "Warning of a shortfall in security",
        "Provide {amount} more to close it. This is not a call.",
    ),
    s.EXPIRY: ("Warning of expiry", "Renew or replace it if it is still needed."),
}
# Those on which a draw, a sanction or the end of the agreement rests.
_ON_PAPER = (*s.DEMANDS, s.DEFAULT_NOTICE, s.IN_DEFAULT)
_CLOSING = {
    **dict.fromkeys(s.DEMANDS, "The {kind} (step {id}) is {outcome}"),
    s.CLAIM: "The claim on your security (step {id}) is over",
    s.RESTRICTED: "The restriction is lifted",
    s.SUSPENDED: "The suspension is lifted",
    s.IN_DEFAULT: "The default is remedied",
}


def is_told(kind: str) -> bool:
    """Whether a retailer hears of such a step. What is only proposed to an operator is not its business."""
    return kind in _OPENING


def opened(instance: Instance, db: Connection, found: Assessment, step: Step) -> None:
    if not is_told(step.kind):
        return
    title, ask = _OPENING[step.kind]
    due = when(instance, step.due_at) if step.due_at else ""
    lines = [f"{title}, under {cited(step.section)} (step {step.id})", f"{step.reason}."]
    lines.append(ask.format(amount=dollars(from_integer(step.amount)), due=due))
    if step.kind in (*s.FOR_SECURITY, s.SHORTFALL, s.RELEASE):
        lines += ["", f"The requirement is {found.at_least(found.required)}:"]
        lines += working(found.requirement)
        lines.append(f"Unpaid, unbilled and imbalance amounts come to {dollars(found.exposure)}.")
        lines.append(f"Your security counts for {dollars(found.cover)}.")
    send(instance, db, found.group, *lines)
    if step.kind in _ON_PAPER:
        for retailer_id in found.group.members:
            owe_paper_copy(instance, db, retailer_id, step.name)


def working(requirement: Requirement) -> list[str]:
    return [f"  {term.what} ({term.section}): {dollars(term.amount)}" for term in requirement.working]


def closed(instance: Instance, db: Connection, group: Group, step: Step, outcome: str) -> None:
    if step.kind == s.DEFAULT_NOTICE and s.is_declared(step):
        send(instance, db, group, f"The {step.kind} (step {step.id}) is {outcome}")
    elif outcome == s.WITHDRAWN and s.is_declared(step):
        send(instance, db, group, f"The declaration of default (step {step.id}) is withdrawn")
    elif step.kind in _CLOSING and outcome != s.LAPSED:
        send(instance, db, group, _CLOSING[step.kind].format(kind=step.kind, id=step.id, outcome=outcome))


def send(instance: Instance, db: Connection, group: Group, *lines: str) -> None:
    for retailer_id in group.members:
        send_notice(instance, db, retailer_id, *lines, source="security")
