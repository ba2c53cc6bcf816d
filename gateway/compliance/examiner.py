"""Takes a file of the test area: opens an attempt, judges one, or reports progress."""

import json
import re
from contextlib import AbstractContextManager, suppress

from gateway.compliance import marking, progress, record
from gateway.compliance.marking import Finding
from gateway.compliance.plan import ECHO, layout_digest, plan_of
from gateway.compliance.playground import Playground, Sent, playground
from gateway.compliance.report import Report, sheet_of
from gateway.compliance.scenario import Scenario, invent
from gateway.compliance.terms import qualification_terms
from gateway.exchange import credentials
from gateway.exchange.batch import Counts
from gateway.exchange.outbox import TEST, Outbox
from gateway.exchange.processor import source_of
from gateway.instance.home import Instance
from gateway.store import audit_log, blobs, certification, formats, journal, sites
from gateway.store.certification import ABANDONED, FAILED, OPEN, PASSED, Attempt, Bar
from gateway.store.database import Connection
from transactions.errors import Unreadable, shown
from transactions.names import parse_name
from transactions.profile import Profile
from transactions.reader import decode
from transactions.records import Fault

MAX_BYTES, MAX_LINES, MAX_FINDINGS = 1 << 20, 5000, 100
_COMMAND = re.compile(r"(START|PRACTICE|STATUS)(?:_([^.]*))?(?:\..*)?", re.IGNORECASE)


def examine(instance: Instance, entry: journal.Entry) -> bool:
    """False if the file is no part of a test, and is left to the format check."""
    with instance.database.write() as db:
        if journal.known(db, entry.arrival).state != journal.WAITING:
            return True
        sitting = _Sitting(instance, db, entry)
        report = sitting.take()
        if report:
            sitting.finish(report)
    return report is not None


def _is_named_for(profile: Profile, name: str, code: str) -> bool:
    """A misnamed file counts if it shows the type, so that its sender is told what is wrong."""
    with suppress(Unreadable):
        if parse_name(profile, name).layout.code == code:
            return True
    return name.upper().startswith(code.upper()) or code.upper() in re.split("[^A-Z0-9]", name.upper())


class _Sitting:
    def __init__(self, instance: Instance, db: Connection, entry: journal.Entry) -> None:
        self._instance, self._db, self._entry, self._me = instance, db, entry, entry.retailer_id
        self._now, self._rules = instance.now(db), qualification_terms(instance).testing
        self._outbox = Outbox(instance, db, source_of(entry.arrival), self._now, TEST)
        self._open = next(iter(certification.attempts_of(db, self._me, state=OPEN)), None)
        self._counts = Counts()

    def take(self) -> Report | None:
        if command := _COMMAND.fullmatch(self._entry.name):
            word = command[1].upper()
            if word == "STATUS":
                return Report("status")
            return self._start((command[2] or "").lower(), practice=word == "PRACTICE")
        if earlier := certification.attempt_answered_by(self._db, self._me, self._entry.sha256):
            return Report("not counted", f"These are the same bytes as the file of attempt {earlier}.")
        if not self._open:
            return None
        scenario = Scenario.model_validate_json(self._open.scenario)
        send, layouts = scenario.test.send, self._instance.profile.layouts
        code = layouts[send].code if send in layouts else send
        if not _is_named_for(self._instance.profile, self._entry.name, code):
            return Report("not counted", f"The open test waits for a file with {code} in its name.")
        if self._open.layouts != layout_digest(self._instance.profile, scenario.test):
            self._abandon()
            return Report("not counted", "The layouts changed after this attempt began.")
        return self._judge(self._open, scenario)

    def finish(self, report: Report) -> None:
        instance, db, now, arrival = self._instance, self._db, self._now, self._entry.arrival
        journal.update(db, arrival, state=journal.HANDLED, handled_at=now, **self._counts._asdict())
        if report.outcome in (PASSED, "status") and record.is_due(instance, db, self._me):
            report.files += record.issue(instance, db, self._me, now)
        report.publish(instance, db, self._outbox, journal.known(db, arrival))
        detail = {"test": report.test, "practice": report.practice}
        audit_log.record(db, now, self._me, f"test file {report.outcome}", source_of(arrival), **detail)

    def _start(self, name: str, practice: bool) -> Report:
        instance, db, plan = self._instance, self._db, plan_of(self._instance)
        if name and name not in plan.tests:
            return Report("refused", f"There is no test {shown(name)}. Choose from {', '.join(plan.tests)}.")
        if not practice and progress.bar_in_force(db, self._me, self._entry.received_at):
            return Report("refused", "You are barred from retesting.")
        name = name or next(iter(progress.unfinished(progress.standings(instance, db, self._me))), "")
        if not name:
            return Report("status")
        self._abandon()
        test, profile = plan.tests[name], instance.profile
        scenario = invent(instance, plan, test, self._rules.records, lambda s: bool(sites.get_many(db, [s])))
        if test.send == ECHO:
            files = [self._outbox.document(self._me, ECHO, "txt", [scenario.echo.encode()])]
        else:
            with self._playground(scenario) as market:
                scenario = market.give(plan.price)
                files = self._pass_on(market.sent())
        attempt = Attempt(
            retailer_id=self._me,
            test=name,
            practice=practice,
            version=profile.conventions.version,
            layouts=layout_digest(profile, test),
            scenario=scenario.model_dump_json(),
            opened_at=self._entry.received_at,
            opened_by=self._entry.arrival,
        )
        number = certification.open_attempt(db, attempt)
        sheet = sheet_of(instance, self._me, scenario)
        warning = "".join(
            f"{finding.advice} first, or this will fail." for finding in self._certificate(scenario)
        )
        return Report("opened", warning, name, number, practice, files, sheet=sheet)

    def _playground(self, scenario: Scenario) -> AbstractContextManager[Playground]:
        wants = formats.of(self._db, self._me)
        return playground(self._instance, self._me, wants, scenario, self._entry.arrival)

    def _abandon(self) -> None:
        if self._open:
            certification.update_attempt(self._db, self._open.id, state=ABANDONED, closed_at=self._now)

    def _judge(self, attempt: Attempt, scenario: Scenario) -> Report:
        entry, db = self._entry, self._db
        content = b"".join(blobs.chunks(db, entry.blob_id)) if entry.size <= MAX_BYTES else None
        files: list[str] = []
        used: list[str] = []
        if content is None or len(content.splitlines()) > MAX_LINES:
            limit = f"at most {MAX_BYTES:,} bytes and {MAX_LINES:,} lines"
            findings = [Finding(None, "", limit, "more", "Send only the records that the sheet asks for")]
        elif scenario.test.send == ECHO:
            findings = marking.mark_echo(scenario, content)
        else:
            findings, files, used = self._try_rules(scenario, content, attempt.practice)
        findings = (self._certificate(scenario) + findings)[:MAX_FINDINGS]
        state = FAILED if findings else PASSED
        certification.update_attempt(
            db,
            attempt.id,
            state=state,
            closed_at=entry.received_at,
            arrival=entry.arrival,
            findings=json.dumps([finding._asdict() for finding in findings]),
            transaction_ids=json.dumps(used),
        )
        if findings and not attempt.practice:
            self._bar_if_due(attempt)
        return Report(state, "", attempt.test, attempt.id, attempt.practice, files, findings)

    def _try_rules(
        self, scenario: Scenario, content: bytes, practice: bool
    ) -> tuple[list[Finding], list[str], list[str]]:
        """The findings, the names of the answers, and the transaction IDs that the file used."""
        entry, profile = self._entry, self._instance.profile
        earlier = certification.attempts_of(self._db, self._me, practice=practice)
        used = {each for attempt in earlier for each in json.loads(attempt.transaction_ids)}
        with self._playground(scenario) as market:
            decided, refusals = market.decide(entry.name, content, used)
            if decided.state == journal.FAILED:
                raise RuntimeError("the rules failed on a test file, which is not held against its sender")
            if decided.state == journal.UNREADABLE or decided.kind != scenario.test.send:
                expected = f"a readable {profile.layout(scenario.test.send).code} file"
                received = f"one that is not: {decided.cause or 'its name gives another type'}"
                advice = "Name it as the sheet shows, and check it with `gateway validate`"
                return [Finding(None, "", expected, received, advice)], [], []
            files = self._pass_on(market.sent())
        self._counts = Counts(decided.accepted, decided.refused, decided.repeated)
        items = decode(profile, scenario.test.send, content)
        findings = marking.too_few(len(items), self._rules.records)
        findings += marking.mark_records(profile, scenario, items, refusals)
        records = [item for item in items if not isinstance(item, Fault)]
        return findings, files, [str(record._asdict()["transaction_id"]) for record in records]

    def _certificate(self, scenario: Scenario) -> list[Finding]:
        if not scenario.test.certificate or credentials.has_valid_certificate(self._db, self._me):
            return []
        held = [c for c in credentials.of_holder(self._db, self._me) if c.kind == credentials.CERTIFICATE]
        received = f"one that {held[-1].fault}" if held else "none"
        return [
            Finding(None, "", "a valid certificate on file", received, "Give the distributor a certificate")
        ]

    def _bar_if_due(self, attempt: Attempt) -> None:
        instance, at = self._instance, self._entry.received_at
        for standing in progress.standings(instance, self._db, self._me):
            if standing.test == attempt.test and len(standing.failures) >= self._rules.failures:
                ends_at = progress.bar_ends(instance.calendar, at, self._rules.bar_months)
                reason = f"{len(standing.failures)} failures of {attempt.test}"
                certification.add_bar(self._db, Bar(attempt.id, self._me, attempt.test, at, ends_at, reason))

    def _pass_on(self, files: list[Sent]) -> list[str]:
        return [self._outbox.like(sent.file, blobs.store(self._db, [sent.content])) for sent in files]
