"""How far a retailer has come through the plan, and whether it is barred from retesting."""

import json
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime
from typing import NamedTuple, TypedDict

from gateway.compliance.plan import layout_digest, plan_of
from gateway.compliance.published import FindingData, Grid
from gateway.compliance.terms import qualification_terms
from gateway.errors import Refused
from gateway.instance.home import Instance
from gateway.instance.market_time import MarketCalendar
from gateway.store import audit_log, certification, journal, retailers
from gateway.store.certification import FAILED, OPEN, PASSED, Attempt, Bar, SignedRecord
from gateway.store.database import Connection
from rating.periods import add_months


class Standing(NamedTuple):
    """One test. `passes` and `failures` are the attempts that count now."""

    test: str
    title: str
    passes: list[Attempt]
    failures: list[Attempt]
    needed: int
    # Whether a new layout version took passes away.
    outdated: bool
    # Whether it was certified without this test, and so need not take it.
    excused: bool

    @property
    def done(self) -> bool:
        return len(self.passes) >= self.needed

    @property
    def state(self) -> str:
        if self.excused:
            return "excused"
        if self.done:
            return "passed"
        return "repeat" if self.outdated else "started" if self.passes or self.failures else "open"


class PastAttempt(TypedDict):
    attempt: int
    test: str
    practice: bool
    state: str
    at: str
    file: str | None
    findings: list[FindingData]


def standings(instance: Instance, db: Connection, retailer_id: str) -> list[Standing]:
    """An attempt carries over to a new layout version if none of its test's layouts changed."""
    profile, needed = instance.profile, qualification_terms(instance).testing.passes
    attempts = certification.attempts_of(db, retailer_id, practice=False)
    spent = {bar.test: bar.attempt_id for bar in certification.bars_of(db, retailer_id)}
    earned = _tests_on_record(db, retailer_id)
    found = []
    for name, test in plan_of(instance).tests.items():
        digest, own = layout_digest(profile, test), [a for a in attempts if a.test == name]
        current = [a for a in own if a.version == profile.conventions.version or a.layouts == digest]
        passes = [a for a in current if a.state == PASSED]
        failures = [a for a in current if a.state == FAILED and a.id > spent.get(name, 0)]
        outdated = len(passes) < sum(a.state == PASSED for a in own)
        excused = test.excuses_certified and bool(earned) and name not in earned and len(passes) < needed
        found.append(
            Standing(name, test.title, passes, failures, 0 if excused else needed, outdated, excused)
        )
    return found


def _tests_on_record(db: Connection, retailer_id: str) -> set[str]:
    """A record that cannot be read names none; the audit reports it."""
    names: set[str] = set()
    for record in certification.find_records(db, retailer_id=retailer_id):
        with suppress(ValueError, KeyError, TypeError):
            names.update(each["test"] for each in json.loads(record.document)["tests"])
    return names


def bar_ends(calendar: MarketCalendar, starts_at: int, months: int) -> int:
    """The same local time that many months on, or on that month's last day."""
    start = calendar.local(starts_at)
    return int(datetime.combine(add_months(start.date(), months), start.time(), calendar.zone).timestamp())


def bar_in_force(db: Connection, retailer_id: str, now: int) -> Bar | None:
    return next((bar for bar in certification.bars_of(db, retailer_id) if now < bar.ends_at), None)


def set_bar(instance: Instance, retailer_id: str, last_day: date | None, reason: str, actor: str) -> int:
    """Give the bar in force another last day, or with None end it now. Returns when it ends."""
    if not reason.strip():
        raise Refused("give a reason")
    with instance.database.write() as db:
        retailers.known(db, retailer_id)
        now, calendar = instance.now(db), instance.calendar
        bar = bar_in_force(db, retailer_id, now)
        if bar is None:
            raise Refused(f"{retailer_id} is not barred from retesting")
        ends_at = now
        if last_day:
            ends_at = int(datetime.combine(last_day, datetime.max.time(), calendar.zone).timestamp()) + 1
            if not now < ends_at < now + 3660 * 86_400:
                raise Refused(
                    "the bar's last day is today or within ten years; --lift ends it now", field="through"
                )
        certification.update_bar(db, bar.attempt_id, ends_at=ends_at, reason=reason.strip())
        detail = {"was": calendar.show(bar.ends_at), "ends": calendar.show(ends_at), "reason": reason}
        audit_log.record(db, now, actor, "retest bar changed", retailer_id, **detail)
    return ends_at


def grid(instance: Instance, db: Connection, retailer_id: str) -> Grid:
    """A retailer's progress as plain data."""
    retailers.known(db, retailer_id)
    conventions, show = instance.profile.conventions, instance.calendar.show
    bar = bar_in_force(db, retailer_id, instance.now(db))
    record = current_record(instance, db, retailer_id)
    opened = certification.attempts_of(db, retailer_id, state=OPEN)
    return {
        "retailer_id": retailer_id,
        "commodity": conventions.name,
        "layout_version": conventions.version,
        "record": record.number if record else None,
        "bar": {"test": bar.test, "ends": show(bar.ends_at), "reason": bar.reason} if bar else None,
        "open_test": opened[0].test if opened else None,
        "tests": [
            {
                "test": each.test,
                "title": each.title,
                "state": each.state,
                "passes": len(each.passes),
                "needed": each.needed,
                "failures": len(each.failures),
            }
            for each in standings(instance, db, retailer_id)
        ],
    }


def history(instance: Instance, db: Connection, retailer_id: str) -> list[PastAttempt]:
    """Every attempt with its findings, the latest first."""
    retailers.known(db, retailer_id)
    return [
        {
            "attempt": attempt.id,
            "test": attempt.test,
            "practice": attempt.practice,
            "state": attempt.state,
            "at": instance.calendar.show(attempt.closed_at or attempt.opened_at),
            "file": journal.known(db, attempt.arrival).name if attempt.arrival else None,
            "findings": json.loads(attempt.findings),
        }
        for attempt in reversed(certification.attempts_of(db, retailer_id))
    ]


def current_record(instance: Instance, db: Connection, retailer_id: str) -> SignedRecord | None:
    conventions = instance.profile.conventions
    found = certification.find_records(
        db, retailer_id=retailer_id, commodity=conventions.name, version=conventions.version
    )
    return found[0] if found else None


def unfinished(found: Sequence[Standing]) -> list[str]:
    return [each.test for each in found if not each.done]
