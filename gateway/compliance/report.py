"""What a retailer is told after each test file: in its receipt, and as JSON beside it."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field

from gateway.compliance import progress
from gateway.compliance.marking import Finding, expected_values
from gateway.compliance.plan import ECHO, on_wire
from gateway.compliance.published import Grid, Sheet
from gateway.compliance.scenario import Scenario
from gateway.compliance.terms import qualification_terms
from gateway.exchange.outbox import Outbox
from gateway.exchange.receipts import next_receipt_name, receipt
from gateway.instance.home import Instance
from gateway.store.certification import FAILED
from gateway.store.database import Connection
from gateway.store.journal import Entry
from transactions.errors import printable
from transactions.names import make_name


@dataclass
class Report:
    outcome: str
    message: str = ""
    test: str | None = None
    attempt: int | None = None
    practice: bool = False
    # What this put in /test/download.
    files: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    sheet: Sheet | None = None

    def publish(self, instance: Instance, db: Connection, outbox: Outbox, entry: Entry) -> None:
        grid = progress.grid(instance, db, entry.retailer_id)
        step = self._next_step(grid, qualification_terms(instance).testing.failures)
        data = vars(self) | {
            "findings": [finding._asdict() for finding in self.findings],
            "next": step,
            "distributor_id": instance.id,
            "progress": grid,
        }
        name = next_receipt_name(db, entry)
        outbox.receipt(
            entry.retailer_id,
            name.removesuffix("receipt.txt") + "report.json",
            [json.dumps(data, indent=1).encode() + b"\n"],
        )
        text = "".join(f"{printable(line)}\r\n" for line in self._lines(grid, step))
        outbox.receipt(entry.retailer_id, name, [*receipt(instance, db, entry, []), text.encode()])

    def _lines(self, grid: Grid, step: str) -> Iterator[str]:
        yield ""
        if self.test:
            mode = " (practice, which counts for nothing)" if self.practice else ""
            yield f"Test {self.test}, attempt {self.attempt}{mode}: {self.outcome}"
        else:
            yield f"Testing: {self.outcome}"
        if self.message:
            yield self.message
        if sheet := self.sheet:
            yield f"Task: {sheet['task']}"
            yield f"Send: one file named like {sheet['name']}, with {sheet['records']} or more records"
            yield f"Time in the test market: {sheet['clock']}"
            yield from (f"Site: {site_id}" for site_id in sheet["sites"])
            yield from (f"Field {name}: {value}" for name, value in sheet["values"].items())
        yield from map(str, self.findings)
        yield from (f"In /test/download: {name}" for name in self.files)
        if not self.sheet:
            yield ""
            for test in grid["tests"]:
                counts = f"{test['passes']} of {test['needed']} passes, {test['failures']} failed"
                yield f"  {test['test']:<16}{test['state']:<9}{counts}"
            yield ""
        yield f"Next: {step}"

    def _next_step(self, grid: Grid, allowed: int) -> str:
        tests = {test["test"]: test for test in grid["tests"]}
        if grid["open_test"] and self.outcome != "refused":
            return f"Send the file that the sheet of {grid['open_test']} asks for to /test/upload."
        if bar := grid["bar"]:
            return (
                f"Retesting is barred until {bar['ends']} ({bar['reason']}). "
                f"Meanwhile you can upload PRACTICE_{bar['test']}.txt."
            )
        if self.outcome == FAILED and self.test in tests:
            left = allowed - tests[self.test]["failures"]
            return (
                f"Mend the fault, try it with PRACTICE_{self.test}.txt, then upload START_{self.test}.txt. "
                f"Counted failures of this test before retesting is barred: {left}."
            )
        if unpassed := [name for name, test in tests.items() if test["passes"] < test["needed"]]:
            return f"Upload an empty file named START.txt to begin {unpassed[0]}."
        return "Nothing: every test is passed. The distributor completes the rest of your checklist."


def sheet_of(instance: Instance, retailer_id: str, scenario: Scenario) -> Sheet:
    """Sites are listed only where no file is given: otherwise the retailer must find them in it."""
    profile, test = instance.profile, scenario.test
    values = {} if test.send == ECHO else expected_values(profile, scenario)
    extension = "txt" if test.send == ECHO else ""
    return {
        "title": test.title,
        "task": test.task,
        "send": test.send,
        "name": make_name(profile, test.send, retailer_id, instance.id, scenario.clock, extension),
        "records": qualification_terms(instance).testing.records,
        "clock": scenario.clock.isoformat(),
        "sites": [c.key for c in scenario.cases if not test.given and not scenario.group_of(c).skip],
        "values": {name: on_wire(profile, name, value) for name, value in values.items()},
        "given": test.given,
        "select": test.select,
        "bills": test.bills,
    }
