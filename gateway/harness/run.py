"""Takes the reference retailer through a gateway's plan."""

import json
import secrets
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from gateway.compliance.published import FindingData, ReportData
from gateway.errors import Refused
from gateway.harness import mistakes
from gateway.harness.links import Link
from gateway.harness.retailer import reply_to
from transactions.profile import Profile

PASSED, FAILED, SKIPPED = "passed", "failed", "skipped"
_PATIENCE_SECONDS = 600


class Answer(NamedTuple):
    """`report` is the gateway's JSON, `receipt` the same for people, and `files` what it sent."""

    report: ReportData
    receipt: str
    files: dict[str, bytes]


class Turn(NamedTuple):
    test: str
    practice: bool
    number: int


class Result(NamedTuple):
    turn: Turn
    outcome: str
    seconds: float
    message: str = ""
    findings: Sequence[FindingData] = ()
    receipt: str = ""


@dataclass
class Harness:
    """`profiles` loads the layouts of a commodity. Every file exchanged is kept in `keep`, if given."""

    link: Link
    retailer_id: str
    profiles: Callable[[str], Profile]
    keep: Path | None = None

    def __post_init__(self) -> None:
        report = self._command("STATUS").report
        self.progress = report["progress"]
        self._distributor_id = report["distributor_id"]
        self._profile = self.profiles(self.progress["commodity"])
        ours, theirs = self._profile.conventions.version, self.progress["layout_version"]
        if ours != theirs:
            raise Refused(
                f"the gateway has layout version {theirs}, and this has {ours}; "
                "give the distributor's copy of the layouts with --home"
            )

    def turns(self, only: Sequence[str] = (), *, practice: bool = False, once: bool = False) -> list[Turn]:
        """The passes that each test still needs. One that needs none is run once, as practice."""
        tests = {test["test"]: test for test in self.progress["tests"]}
        if unknown := [name for name in only if name not in tests]:
            raise Refused(f"there is no test {unknown[0]!r}; choose from {', '.join(tests)}")
        turns = []
        for name in dict.fromkeys(only or tests):
            left = 0 if practice else max(0, tests[name]["needed"] - tests[name]["passes"])
            turns += [Turn(name, not left, n + 1) for n in range(1 if once or not left else left)]
        return turns

    def play(self, turns: Sequence[Turn], mistake: str = "") -> Iterator[Result]:
        """A test that fails is not tried again, so that one run costs it at most one failure."""
        failed = set()
        for turn in turns:
            began = time.monotonic()
            if turn.test in failed:
                yield Result(turn, SKIPPED, 0, "it has failed in this run")
                continue
            result = self._sit(turn, mistake)
            if result.outcome == FAILED:
                failed.add(turn.test)
            yield result._replace(seconds=time.monotonic() - began)

    def _sit(self, turn: Turn, mistake: str) -> Result:
        earlier = None
        if mistake == mistakes.SAME_FILE:
            earlier = self._compose(self._command(f"PRACTICE_{turn.test}"), "")
            assert earlier
            self._exchange(*earlier)
        answer = self._command(f"{'PRACTICE' if turn.practice else 'START'}_{turn.test}")
        if answer.report["outcome"] == "opened":
            file = earlier or self._compose(answer, mistake)
            if file is None:
                return Result(turn, SKIPPED, 0, "this test gives no chance for the mistake")
            answer = self._exchange(*file)
        report = answer.report
        if report["outcome"] == PASSED:
            return Result(turn, PASSED, 0)
        message = f"{report['message']} {report['next']}".strip()
        return Result(turn, FAILED, 0, message, report["findings"], answer.receipt)

    def _compose(self, opened: Answer, mistake: str) -> tuple[str, bytes] | None:
        sheet, files = opened.report["sheet"], opened.files
        if sheet is None:
            raise Refused(f"the gateway opened no test: {opened.report['message']}")
        if sheet["send"] == "ECHO":
            [given] = files.values()
            content = given.replace(b"\r\n", b"\n") if mistake else given
            return (
                (f"ECHO_{secrets.token_hex(4)}.txt", content) if mistake in ("", mistakes.TEXT_MODE) else None
            )
        reply = reply_to(self._profile, sheet, files, self.retailer_id, self._distributor_id)
        if mistake and not mistakes.spoil(reply, sheet, mistake):
            return None
        return reply.name(), reply.content()

    def _command(self, word: str) -> Answer:
        return self._exchange(f"{word}.{secrets.token_hex(4)}.txt", b"")

    def _exchange(self, name: str, content: bytes) -> Answer:
        self._save(name, content)
        self.link.put(name, content)
        deadline, pause = time.monotonic() + _PATIENCE_SECONDS, 0.02
        while not (names := [each for each in self.link.names("receipts") if each.startswith(f"{name}.")]):
            if time.monotonic() > deadline:
                raise Refused(f"{name} was taken, but had no receipt within {_PATIENCE_SECONDS} seconds")
            time.sleep(pause)
            pause = min(pause * 1.3, 2)
        taken = {each.rpartition(".")[2]: self._take("receipts", each) for each in names}
        receipt = taken.get("txt", b"").decode(errors="replace")
        if "json" not in taken:
            raise Refused(f"the gateway did not take {name} as part of a test. Its receipt:\n{receipt}")
        report: ReportData = json.loads(taken["json"])
        self.progress = report["progress"]
        return Answer(report, receipt, {each: self._take("download", each) for each in report["files"]})

    def _take(self, folder: str, name: str) -> bytes:
        content = self.link.take(folder, name)
        self._save(name, content)
        return content

    def _save(self, name: str, content: bytes) -> None:
        if self.keep:
            (self.keep / Path(name).name).write_bytes(content)
