"""The escalation for missed nominations. The gateway finds and tells; an operator records each outcome.

Nothing closes by itself, since the terms first require a call, and a late import looks like a missed day.
"""

from collections.abc import Iterator
from datetime import date, datetime, time
from decimal import Decimal
from typing import Literal

from gateway.errors import Refused
from gateway.exchange.notices import send_notice
from gateway.gas.balancing.figures import (
    BACKCAST,
    BOOK,
    CHANGES,
    CLOSED_AT,
    FORECAST,
    NO_NOMINATION,
    NOMINATION,
)
from gateway.gas.balancing.terms import balancing_terms
from gateway.imports.readers import retailer_reader
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.market.enrolment.discontinuance import give_notice
from gateway.store import audit_log, counters, de_enrolments, gas_books, gas_days
from gateway.store.database import Connection
from gateway.store.gas_books import Key
from gateway.store.gas_days import Missed
from rating.balancing import ZERO

Outcome = Literal["authorized", "committed", "closed"]
OPEN = "open"
LAST_STEP = 3


def moment(instance: Instance, day: date, at: time) -> int:
    """A time on the morning when a gas day is looked at."""
    morning = day + DAY * balancing_terms(instance).monitoring.days_after
    return int(datetime.combine(morning, at, instance.calendar.zone).timestamp())


def day_in_view(instance: Instance, now: int) -> date:
    """The latest gas day whose time to be looked at has come."""
    rule, local = balancing_terms(instance).monitoring, instance.calendar.local(now)
    return local.date() - DAY * (rule.days_after + (local.time() < rule.looks_at))


def look(instance: Instance, db: Connection) -> None:
    day = day_in_view(instance, instance.now(db))
    closed = closed_accounts(db)
    for retailer_id, first in gas_books.first_days(db, BOOK, NOMINATION).items():
        if first >= day or retailer_id in closed or _case(db, retailer_id, day):
            continue
        given, last = gas_books.figures_on(db, BOOK, retailer_id, day), gas_days.latest(db, retailer_id, day)
        recent = last.load if last and day - last.day <= DAY * LAST_STEP else None
        expected = given.get(BACKCAST, given.get(FORECAST, recent))
        if expected and NOMINATION not in given:
            _open(instance, db, retailer_id, day, f"We have no nomination from you for gas day {day}.")
        elif _broke_commitment(db, retailer_id, day - DAY):
            finding = f"You did not balance gas day {day - DAY} as you undertook."
            _open(instance, db, retailer_id, day, finding)


def record(
    instance: Instance,
    retailer_id: str,
    day: date,
    outcome: Outcome,
    actor: str,
    *,
    permanently: bool = False,
) -> Missed:
    """`authorized` may come ahead of the day, or excuse it afterwards. `closed` at the last step is final."""
    rule = balancing_terms(instance).monitoring
    with instance.database.write() as db:
        retailer_id, now = retailer_reader(instance, db)(retailer_id), instance.now(db)
        held = _case(db, retailer_id, day)
        step = held.step if held and held.outcome == "closed" else _step(db, retailer_id, day)
        result = Missed(retailer_id, day, step, outcome)
        if held and held.outcome == outcome:
            return result
        if day >= closed_accounts(db).get(retailer_id, date.max):
            raise Refused(
                f"the account is permanently closed; `gateway retailer reinstate {retailer_id}` opens it"
            )
        if _nominated(db, retailer_id, day) and (outcome == "closed" or not held):
            raise Refused(f"{retailer_id} has a nomination for {day}")
        if outcome != "authorized" and now < (due := moment(instance, day, rule.looks_at)):
            raise Refused(f"{retailer_id} has until {instance.calendar.show(due)}")
        if outcome == "closed" and step == LAST_STEP:
            _check_last_step(instance, db, retailer_id, day, now)
            if not permanently:
                raise Refused("this is step 3, which moves every site to default supply; give --permanently")
        counters.take(db, CHANGES)
        gas_days.put_missed(db, result)
        if outcome != "committed":
            gas_books.put_figures(db, BOOK, {Key(retailer_id, day, NO_NOMINATION): ZERO})
        if outcome == "closed":
            _close(instance, db, retailer_id, day, step, actor)
        audit_log.record(db, now, actor, f"missed nomination {outcome}", retailer_id, day=day, step=step)
        return result


def expect_no_gas(db: Connection) -> None:
    """A closed account goes on being balanced with no nominations. Marking the days outlasts a reopening."""
    for retailer_id, since in closed_accounts(db).items():
        later = gas_books.figures(db, BOOK, retailer_id, since)
        unmarked = [d for d, values in later.items() if BACKCAST in values and NO_NOMINATION not in values]
        gas_books.put_figures(db, BOOK, {Key(retailer_id, day, NO_NOMINATION): ZERO for day in unmarked})


def cases(db: Connection, **wanted: object) -> Iterator[Missed]:
    for case in gas_days.missed(db, **wanted):
        retailer_id, day, outcome = case.retailer_id, case.day, case.outcome
        supplied = _nominated(db, retailer_id, day) and not _broke_commitment(db, retailer_id, day - DAY)
        if outcome == OPEN and supplied:
            outcome = "nominated"
        elif _broke_commitment(db, retailer_id, day):
            outcome = "commitment broken"
        step = _step(db, retailer_id, day) if outcome == OPEN else case.step
        yield case._replace(step=step, outcome=outcome)


def closed_accounts(db: Connection) -> dict[str, date]:
    """Each permanently closed account's first day. Reinstating the retailer opens it again."""
    last_steps = gas_days.missed(db, step=LAST_STEP, outcome="closed")
    notices = {row.retailer_id: de_enrolments.discontinuance(db, row.retailer_id) for row in last_steps}
    return {
        row.retailer_id: row.day
        for row in last_steps
        if (notice := notices[row.retailer_id])
        and notice.noticed_at <= gas_books.figures_on(db, BOOK, row.retailer_id, row.day)[CLOSED_AT]
    }


def closed_days(db: Connection) -> set[tuple[str, date]]:
    """Each retailer and gas day for which an account was closed."""
    return {(case.retailer_id, case.day) for case in gas_days.missed(db, outcome="closed")}


def _case(db: Connection, retailer_id: str, day: date) -> Missed | None:
    return next(iter(gas_days.missed(db, retailer_id=retailer_id, day=day)), None)


def _nominated(db: Connection, retailer_id: str, day: date) -> bool:
    return NOMINATION in gas_books.figures_on(db, BOOK, retailer_id, day)


def _broke_commitment(db: Connection, retailer_id: str, day: date) -> bool:
    """To balance is to end the day inside the zone, with nothing bought or sold."""
    if not gas_days.missed(db, retailer_id=retailer_id, day=day, outcome="committed"):
        return False
    return any(done.purchase or done.sale for done in gas_days.between(db, retailer_id, day, day))


def _failed(db: Connection, retailer_id: str, day: date) -> bool:
    case = _case(db, retailer_id, day)
    if not case or case.outcome == "authorized":
        return False
    return not _nominated(db, retailer_id, day) or _broke_commitment(db, retailer_id, day)


def _step(db: Connection, retailer_id: str, day: date) -> int:
    """The last step follows only a day whose closing carries the warning, or still can."""
    before = _case(db, retailer_id, day - DAY)
    if not before or not _failed(db, retailer_id, day - DAY):
        return 1
    if _nominated(db, retailer_id, day - DAY):
        return 2
    warned = before.step > 1 if before.outcome == "closed" else _failed(db, retailer_id, day - DAY * 2)
    return LAST_STEP if warned else 2


def _check_last_step(instance: Instance, db: Connection, retailer_id: str, day: date, now: int) -> None:
    deadline = moment(instance, day, balancing_terms(instance).monitoring.answer_by)
    if now < deadline:
        raise Refused(f"{retailer_id} has until {instance.calendar.show(deadline)}")
    before = _case(db, retailer_id, day - DAY)
    if not (before and before.outcome == "closed" and before.step > 1):
        raise Refused(f"close {day - DAY} first, at step 2: that warns the retailer of permanent closure")


def _open(instance: Instance, db: Connection, retailer_id: str, day: date, finding: str) -> None:
    step = _step(db, retailer_id, day)
    by = instance.calendar.show(moment(instance, day, balancing_terms(instance).monitoring.answer_by))
    gas_days.put_missed(db, Missed(retailer_id, day, step, OPEN))
    _tell(instance, db, retailer_id, step, finding, f"Tell us in writing by {by} how you will balance.")
    audit_log.record(db, instance.now(db), "gateway", "nomination missed", retailer_id, day=day, step=step)


def _close(instance: Instance, db: Connection, retailer_id: str, day: date, step: int, actor: str) -> None:
    rule, now = balancing_terms(instance).monitoring, instance.now(db)
    lines = [f"Your account is closed for gas day {day}. Imbalance purchases and sales apply."]
    if step == LAST_STEP - 1:
        by = instance.calendar.show(moment(instance, day + DAY, rule.answer_by))
        lines.append(f"Provide gas for {day + DAY} by {by}, or we will close your account permanently.")
    elif step == LAST_STEP:
        lines = ["Your account is permanently closed. Imbalance purchases and sales continue to apply."]
        gas_books.put_figures(db, BOOK, {Key(retailer_id, day, CLOSED_AT): Decimal(now)})
        notice = de_enrolments.discontinuance(db, retailer_id)
        if not notice or notice.effective > instance.calendar.day_of(now) + DAY:
            reason = f"no nomination for gas day {day}, at step {step} of section {rule.section}"
            give_notice(instance, db, now, retailer_id, reason, actor, immediate=True)
    _tell(instance, db, retailer_id, step, *lines)


def _tell(instance: Instance, db: Connection, retailer_id: str, step: int, *lines: str) -> None:
    heading = f"Account monitoring, step {step}, under section {balancing_terms(instance).monitoring.section}"
    send_notice(instance, db, retailer_id, heading, *lines, source="gas notice")
