"""What prudential security offers the rest of the gateway."""

from collections import Counter
from collections.abc import Iterator
from datetime import date

from gateway.exchange.capability import Attention, Capability, Severity
from gateway.instance.home import Instance
from gateway.prudential import assessment, check, draws, enrolments, escalation, groups, interest
from gateway.prudential import steps as s
from gateway.prudential.standing import Assessment
from gateway.prudential.terms import applies
from gateway.store import books, counters, instruments, retailers, security
from gateway.store.database import Connection
from rating.errors import RatingError
from rating.money import from_integer
from rating.security import dollars


def _attention(instance: Instance, db: Connection, now: int) -> Iterator[Attention]:
    """Deadlines are reported with all the others, by `gateway.deadlines.obligations`."""
    if not applies(instance):
        return
    for step in security.steps(db, closed_at=None):
        key, name = f"security step {step.id}", step.group_name
        if step.kind in s.PROPOSALS:
            amount = f" of {dollars(from_integer(step.amount))}" if step.kind == s.DRAW else ""
            remedy = f"`gateway security confirm {step.id}`, or `decline`"
            text = f"A {step.kind}{amount} is proposed for {name}. {step.reason}"
            yield Attention("urgent", key, text, remedy)
        elif step.kind == s.CLAIM:
            text = f"The security of {name} is claimed, and held until all that it owes is paid"
            yield Attention("notice", key, text, f"Then `gateway security return {name}`")
        elif step.kind in (*s.SANCTIONS, s.EXPIRY):
            text = (
                f"{name}: {step.reason}" if step.kind == s.EXPIRY else f"{name} is {step.kind}. {step.reason}"
            )
            yield Attention("warning", key, text, f"See `gateway security show {name}`")
    for group in groups.every(instance, db):
        if found := assessment.since_last_check(instance, db, group):
            yield from _about(instance, db, found)


def _about(instance: Instance, db: Connection, found: Assessment) -> Iterator[Attention]:
    name, on_file = found.group.name, escalation.is_on_file(db, found.group)
    key, see = f"security {name}", f"See `gateway security show {name}`"
    short = found.at_least(found.shortfall)
    if found.shortfall and not on_file:
        text = f"{name} needs {short} of security, and has no rating or security on file"
        yield Attention(
            "warning", key, text, f"`gateway security post` or `rate`; or `gateway security call {name}`"
        )
    elif found.shortfall:
        yield Attention("warning", key, f"The security of {name} is {short} short", see)
    elif found.expected:
        text = f"The security of {name} is expected to be short from about {found.expected.day}"
        yield Attention("notice", key, text, see)
    if found.errors:
        severity: Severity = "urgent" if on_file else "warning"
        text = f"The security check of {name} is incomplete: {'; '.join(found.errors)}"
        yield Attention(
            severity, f"{key} incomplete", text, "Mend the cause, and run `gateway security check`"
        )
    try:
        if on_file:
            escalation.average(db, found)
    except RatingError as error:
        yield Attention(
            "warning", f"{key} average", f"For {name}, {error}", "`gateway security check --from DATE`"
        )
    try:
        for row in instruments.held(db, found.group.members):
            for year in interest.years(db, row, found.day):
                interest.owed(instance, db, row, year, max(found.day, date(year, 1, 2)))
    except RatingError as error:
        remedy = f"`gateway config copy distributors/{instance.settings.distributor}/security.toml`"
        yield Attention("warning", f"{key} interest", f"{name} has cash on deposit, and {error}", remedy)


def _interest_rate(instance: Instance, db: Connection, now: int) -> Iterator[Attention]:
    rate = interest.rate_set(instance) if applies(instance) else None
    if rate and any(row.kind == instruments.CASH and row.balance for row in instruments.held(db, None)):
        yield from rate.attention(instance, instance.today(db))


def _books(instance: Instance, db: Connection) -> Iterator[str]:
    held, moves = {row.id: row for row in instruments.held(db, None)}, instruments.movements(db)
    yield from (f"instrument {row.id} is overdrawn" for row in held.values() if row.balance < 0)
    if counters.get(db, instruments.CONTROL_TOTAL) != sum(move.amount for move in moves):
        yield "security differs from its control total"
    ours, net = {retailer.id for retailer in retailers.every(db)}, Counter[str]()
    for move in moves:
        if held[move.instrument_id].holder in ours and move.reference.startswith(draws.REFERENCE):
            net[move.reference] += move.amount
    for entry in books.entries(db, kind=draws.LEDGER_KIND):
        if entry.retailer_id in ours:
            net[entry.reference] -= entry.amount
    yield from (
        f"{reference} took and applied different amounts" for reference, cents in net.items() if cents
    )


PRUDENTIAL = Capability(
    gates=[enrolments.gate],
    jobs={"security": check.run_due},
    attention=[_attention, _interest_rate],
    audits={"every draw on security is accounted for": _books},
)
