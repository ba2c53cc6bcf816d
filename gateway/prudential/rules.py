"""What follows from a group's figures and its steps so far. Nothing here reads a clock or a database."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from gateway.prudential import steps as s
from gateway.prudential.standing import Assessment
from gateway.prudential.steps import Close, Open
from gateway.store.security import Step
from rating.money import from_integer
from rating.security import ZERO, Average, dollars, exceeds


@dataclass(frozen=True)
class Case:
    """`credit_was` and `cover_was` are from the last review, and None before the first daily one.

    Only a `daily` review makes a first demand, so that records half entered bring no notice.
    """

    found: Assessment
    steps: Sequence[Step]
    now: int
    daily: bool
    restricts: bool
    credit_was: Decimal | None
    cover_was: Decimal | None
    downgraded_on: date | None
    average: Average | None
    discontinued: bool
    has_left: bool

    def open(self, *kinds: str) -> list[Step]:
        return [step for step in self.steps if step.closed_at is None and step.kind in kinds]

    def missed(self, *kinds: str) -> list[Step]:
        return [step for step in self.open(*kinds) if s.is_missed(step, self.now)]

    def taken(self, kind: str, cause: str, *outcomes: str) -> bool:
        """Whether such a step is open, or ended in one of these ways."""
        return any((t.kind, t.cause) == (kind, cause) and t.outcome in ("", *outcomes) for t in self.steps)

    @property
    def lasting_cover(self) -> Decimal:
        return sum((item.counts for item in self.found.holdings if not item.non_renewal_on), ZERO)

    @property
    def long_overdue(self) -> date | None:
        rule, overdue = self.found.terms.sanctions.long_overdue, self.found.overdue
        late = rule and overdue and (self.found.day - overdue[0].due_on).days > rule.days
        return overdue[0].due_on if late else None

    @property
    def watched(self) -> bool:
        return self.daily or self.credit_was is not None


def next_move(case: Case) -> Open | Close | None:
    """One move at a time, since each changes what the next should be. Cures come first."""
    rules = (_cures, _replacements, _calls, _arrears, _draws, _sanctions, _defaults, _release, _warnings)
    return next((move for rule in rules for move in rule(case)), None)


def ground_for_claim(case: Case) -> Step | None:
    """An event of default other than in payment (Apex 14.3). One that led to discontinuance still counts."""
    arrears = {step.name for step in case.steps if step.kind == s.ARREARS}
    declared = [step for step in case.open(s.IN_DEFAULT) if s.is_declared(step)]
    grounds = [*declared, *case.missed(s.DEFAULT_NOTICE, s.REPLACEMENT)]
    if case.discontinued:
        lapsed = {step.cause for step in case.steps if (step.kind, step.outcome) == (s.IN_DEFAULT, s.LAPSED)}
        grounds += [step for step in case.steps if step.name in lapsed]
    return next((step for step in grounds if step.cause not in arrears), None)


def _grounds_for_draws(case: Case) -> list[Step]:
    """Security that is already claimed pays each debt as it falls overdue, with no further notice."""
    return case.open(s.CLAIM) or case.missed(s.ARREARS, s.REPLACEMENT)


def _drawable(case: Case, demand: Step) -> Decimal:
    """The instrument that was not replaced, the debts that an arrears notice named, or all under a claim."""
    if demand.kind == s.CLAIM:
        return min(case.found.arrears, case.found.cover)
    if demand.kind == s.REPLACEMENT:
        return sum((item.counts for item in case.found.holdings if item.cause == demand.cause), ZERO)
    named = (debt.amount for debt in case.found.overdue if debt.due_on.isoformat() <= demand.cause)
    return min(sum(named, ZERO), case.found.cover)


def _cures(case: Case) -> Iterator[Close]:
    for step in case.steps:
        if step.closed_at is None and not _stands(case, step):
            owed = step.kind in (*s.DEMANDS, s.DEFAULT_NOTICE, s.RELEASE)
            # A need that went with the retailer's sites was not met, and its default not remedied.
            moot = case.discontinued and step.kind in (*s.FOR_SECURITY, s.DEFAULT_NOTICE, *s.SANCTIONS)
            provided = step.kind in s.FOR_SECURITY and case.found.cover >= from_integer(step.target)
            claimed = step.kind == s.RELEASE and case.open(s.CLAIM)
            if step.kind in s.PROPOSALS or claimed or (moot and not provided):
                yield Close(step, s.LAPSED)
            else:
                yield Close(step, s.MET if owed else s.ENDED)


def _stands(case: Case, step: Step) -> bool:
    found, target = case.found, from_integer(step.target)
    missed = {each.name for each in case.missed(*s.DEMANDS)}
    if s.is_declared(step):
        return True
    if step.kind == s.DRAW:
        grounds = (each for each in _grounds_for_draws(case) if each.name == step.cause)
        return any(_drawable(case, each) == from_integer(step.amount) for each in grounds)
    if step.kind in s.FOR_SECURITY:
        cover = case.lasting_cover if step.kind == s.REPLACEMENT else found.cover
        fixed = found.errors or step.cause == s.BY_OPERATOR or (step.cause == "average" and not case.average)
        average = case.average.exposure - found.credit if case.average and step.cause == "average" else ZERO
        return cover < (target if fixed else min(target, max(found.need, average)))
    defaults = {each.name for each in case.open(s.IN_DEFAULT)}
    stands = {
        s.ARREARS: any(debt.due_on.isoformat() <= step.cause for debt in found.overdue),
        s.DEFAULT_NOTICE: step.cause in missed,
        s.RELEASE: found.cover > target and (found.spare or found.errors) and not case.open(s.CLAIM),
        s.RESTRICTED: missed and case.restricts,
        s.SUSPENDED: case.found.arrears if step.cause.startswith(s.LONG_OVERDUE) else missed,
        s.IN_DEFAULT: case.missed(s.DEFAULT_NOTICE, s.REPLACEMENT),
        s.CLAIM: found.cover and (case.open(s.IN_DEFAULT) or case.discontinued),
        s.SUSPENSION: case.long_overdue if step.cause.startswith(s.LONG_OVERDUE) else step.cause in missed,
        s.DISCONTINUANCE: step.cause in defaults and not case.discontinued,
        s.SHORTFALL: found.shortfall or found.expected or found.errors,
        s.EXPIRY: any(cause == step.cause for cause, _ in _expiring(case)),
    }
    return bool(stands[step.kind])


def _replacements(case: Case) -> Iterator[Open]:
    found, within = case.found, case.found.terms.deadlines.replacement
    short = found.required - case.lasting_cover
    if not within or short <= 0:
        return
    for item in found.holdings:
        ending = item.non_renewal_on or item.failed_on
        if ending and not case.taken(s.REPLACEMENT, item.cause, s.WITHDRAWN, s.MET):
            why = f"{_upper(item.name)} will not be renewed"
            if item.failed_on:
                why = f"The issuer of {item.name} has failed"
            yield Open(s.REPLACEMENT, item.cause, why, within.section, short, found.required, within)


def _calls(case: Case) -> Iterator[Open]:
    found, terms = case.found, case.found.terms
    if case.discontinued:
        return
    asked = max([found.cover, *(from_integer(step.target) for step in case.open(*s.FOR_SECURITY))])
    rule, within, percent = terms.reassessment, terms.deadlines.call, terms.reassessment.percent

    def call(cause: str, reason: str, target: Decimal) -> Open:
        return Open(s.CALL, cause, reason, within.section, target - asked, target, within)

    needed = f"the requirement is {dollars(found.required)}"
    if found.required > asked:
        if case.credit_was is not None and found.credit < case.credit_was:
            reason = f"The rating is now {found.requirement.grade or 'withdrawn'}, and {needed}"
            move = call("downgrade", reason, found.required)
            if special := terms.deadlines.downgrade_call:
                move = move._replace(section=special.section, within=special, counted_from=case.downgraded_on)
            yield move
        if case.cover_was is not None and found.cover < case.cover_was:
            reason = f"Security has fallen to {dollars(found.cover)}, and {needed}"
            yield call("lapse", reason, found.required)
        if case.daily and (not asked or case.cover_was is None):
            yield call("initial", f"Security is {dollars(found.cover)}, and {needed}", found.required)
    if not case.daily:
        return
    if not rule.average_days and exceeds(found.need, asked, percent):
        reason = f"On reassessment {needed}, and {dollars(found.exposure)} is outstanding"
        yield call("reassessment", reason, found.need)
    average = case.average
    if average and average.exceeded and exceeds(average.exposure, asked + found.credit, percent):
        reason = (
            f"Over {rule.average_days} days, obligations averaged {dollars(average.exposure)} "
            f"against security and credit of {dollars(average.limit)}"
        )
        yield call("average", reason, max(average.exposure - found.credit, found.required))


def _arrears(case: Case) -> Iterator[Open]:
    overdue, within = case.found.overdue, case.found.terms.deadlines.arrears
    # A notice covers every debt due by the date that is its cause.
    named = max((step.cause for step in case.open(s.ARREARS)), default="")
    if case.daily and overdue and (latest := overdue[-1].due_on.isoformat()) > named:
        reason = f"Payment is overdue, the oldest since {overdue[0].due_on}"
        yield Open(s.ARREARS, latest, reason, within.section, case.found.arrears, within=within)


def _draws(case: Case) -> Iterator[Open]:
    for step in _grounds_for_draws(case):
        amount = _drawable(case, step)
        if amount and not case.taken(s.DRAW, step.name, s.DECLINED):
            reason = (
                "Claimed security is held against this debt" if step.kind == s.CLAIM else _was_missed(step)
            )
            yield Open(s.DRAW, step.name, reason, step.section, amount)


def _sanctions(case: Case) -> Iterator[Open]:
    terms = case.found.terms.sanctions
    if case.restricts and not case.open(s.RESTRICTED):
        for step in case.missed(*s.DEMANDS):
            yield Open(s.RESTRICTED, step.name, _was_missed(step), terms.restriction_section)
    if case.open(s.SUSPENSION, s.SUSPENDED) or case.discontinued:
        return
    for step in case.missed(*s.FOR_SECURITY) if not case.restricts else ():
        if not case.taken(s.SUSPENSION, step.name, s.DECLINED):
            yield Open(s.SUSPENSION, step.name, _was_missed(step), terms.restriction_section)
    cause = f"{s.LONG_OVERDUE}{case.long_overdue}"
    if terms.long_overdue and case.long_overdue and not case.taken(s.SUSPENSION, cause, s.DECLINED):
        reason = f"Payment due on {case.long_overdue} is more than {terms.long_overdue.days} days late"
        yield Open(s.SUSPENSION, cause, reason, terms.long_overdue.section, case.found.arrears)


def _defaults(case: Case) -> Iterator[Open]:
    terms = case.found.terms
    within = terms.deadlines.default
    for step in case.missed(s.CALL, s.REPLENISHMENT, s.ARREARS):
        # While there is security to draw on, a draw is the remedy for arrears.
        waits = step.kind == s.ARREARS and case.found.cover > 0
        if not waits and not case.taken(s.DEFAULT_NOTICE, step.name):
            yield Open(s.DEFAULT_NOTICE, step.name, _was_missed(step), within.section, within=within)
    for step in case.missed(s.DEFAULT_NOTICE, s.REPLACEMENT) if not case.open(s.IN_DEFAULT) else ():
        yield Open(s.IN_DEFAULT, step.name, _was_missed(step), step.section)
    for step in case.open(s.IN_DEFAULT) if not case.discontinued else ():
        if not case.taken(s.DISCONTINUANCE, step.name, s.DECLINED, s.CONFIRMED):
            reason = f"The retailer is in default under section {step.section}"
            yield Open(s.DISCONTINUANCE, step.name, reason, terms.sanctions.default_section)


def _release(case: Case) -> Iterator[Open]:
    found, within = case.found, case.found.terms.deadlines.release
    if not found.spare or case.open(s.RELEASE, s.CLAIM, *s.DEMANDS):
        return
    kept = found.cover - found.spare
    if case.credit_was is not None and found.credit > case.credit_was:
        reason = f"The rating is now {found.requirement.grade}"
        yield Open(s.RELEASE, "upgrade", reason, within.section, found.spare, kept, within)
    if case.has_left:
        reason = "No site is served, and nothing is owed"
        yield Open(s.RELEASE, "left", reason, within.section, found.spare, kept, within)


def _warnings(case: Case) -> Iterator[Open]:
    found = case.found
    if not case.watched:
        return
    section = found.terms.requirement.section
    for cause, reason in _expiring(case):
        if not case.taken(s.EXPIRY, cause):
            yield Open(s.EXPIRY, cause, reason, section)
    if case.open(s.SHORTFALL, *s.FOR_SECURITY) or case.discontinued:
        return
    if found.shortfall:
        reason = f"Security of {dollars(found.cover)} is {dollars(found.shortfall)} less than is needed"
        yield Open(s.SHORTFALL, "", reason, section, found.shortfall)
    elif found.expected:
        reason = f"Security is expected to fall short from about {found.expected.day}"
        yield Open(s.SHORTFALL, "", reason, section, found.expected.shortfall)


def _expiring(case: Case) -> Iterator[tuple[str, str]]:
    found = case.found
    for item in found.holdings:
        if item.counts and item.last_day and (item.last_day - found.day).days <= found.terms.warn_days:
            reason = f"{_upper(item.name)}, for {dollars(item.amount)}, expires after {item.last_day}"
            yield f"{item.cause} {item.last_day}", reason


def _was_missed(step: Step) -> str:
    amount = f" for {dollars(from_integer(step.amount))}" if step.amount else ""
    return f"The {step.kind}{amount} (step {step.id}) was not met in time"


def _upper(text: str) -> str:
    return text[0].upper() + text[1:]
