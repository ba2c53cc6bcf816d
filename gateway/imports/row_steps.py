"""Imports whose rows are recorded in turn, by rules that depend on what the rows before have done.

A large file is checked by a rehearsal. Each row meets the rules again when its step comes, and one that they
no longer allow is left out, and listed until staff dismiss it.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Generic, TypeVar

from gateway.errors import Refused
from gateway.exchange.capability import Attention
from gateway.exchange.staging import Stage
from gateway.imports.importing import ImportRefused, Problems, Report
from gateway.imports.steps import Steps
from gateway.instance.home import Instance
from gateway.progress import Progress, batched, no_progress
from gateway.store import audit_log, counters, import_steps
from gateway.store.database import Connection
from gateway.store.import_steps import LeftOut
from gateway.store.rehearsal import Rehearsal, rehearsal

R = TypeVar("R")
# Each row with its line.
Lines = Sequence[tuple[int, R]]


@dataclass
class Recording:
    """Who records some rows, and what comes of it."""

    actor: str
    problems: Problems = field(default_factory=Problems)
    report: Report = field(default_factory=Report)


@dataclass(frozen=True)
class Step(Generic[R]):
    actor: str
    rows: list[tuple[int, R]]


@dataclass
class _Stored:
    rows: int
    report: Report = field(default_factory=Report)
    left_out: list[LeftOut] = field(default_factory=list)


@dataclass(frozen=True)
class RowSteps(Generic[R]):
    """`describe` says what a row was, to someone who may no longer have its file."""

    kind: str
    shape: type[Step[R]]
    record: Callable[[Instance, Connection, Lines[R], Recording], None]
    describe: Callable[[Instance, R], str]
    rows_a_step: int

    @cached_property
    def steps(self) -> Steps[Step[R], _Stored]:
        return Steps(self.kind, self.shape, self._store)

    def load(
        self, instance: Instance, rows: Lines[R], recording: Recording, progress: Progress = no_progress
    ) -> Report:
        if self.is_one_write(instance, rows):
            self.steps.settle_abandoned(instance, wait=True)
            with instance.database.write() as db:
                self.record_all(instance, db, rows, recording, progress)
            return recording.report
        actor, count = recording.actor, len(rows)
        with self.steps.turn(instance) as stage:
            with rehearsal(instance.database) as rehearsed, rehearsed.write() as db:
                trial = Recording(actor, recording.problems)
                self.record_all(instance, db, rows, trial, lambda done, _: progress(done, 2 * count))
            for number, step in enumerate(self._cut(rows, actor)):
                self.steps.add(stage, number, step)
            with stage.step() as db:
                import_steps.accept(db, self.kind)
                audit_log.record(db, instance.now(db), actor, f"{self.kind} accepted", rows=count)
            self.finish(instance, stage, recording.report, lambda done: progress(count + done, 2 * count))
        return recording.report

    def is_one_write(self, instance: Instance, rows: Lines[R]) -> bool:
        return len(rows) <= self.rows_a_step or isinstance(instance.database, Rehearsal)

    def accept(self, db: Connection, rows: Lines[R], actor: str) -> None:
        """For rows that are known only in the write that accepts them."""
        for number, step in enumerate(self._cut(rows, actor)):
            import_steps.add(db, self.kind, number, self.steps.dump(step))
        import_steps.accept(db, self.kind)

    def record_all(
        self,
        instance: Instance,
        db: Connection,
        rows: Lines[R],
        recording: Recording,
        progress: Progress = no_progress,
    ) -> None:
        """In one transaction, which must be a short one or a rehearsal."""
        done = 0
        for some in batched(rows, self.rows_a_step):
            part = Recording(recording.actor, recording.problems)
            self.record(instance, db, some, part)
            recording.report.include(part.report)
            done += len(some)
            progress(done, len(rows))
        recording.problems.check()

    def finish(
        self, instance: Instance, stage: Stage, report: Report, told: Callable[[int], None] | None = None
    ) -> None:
        """Stores an accepted file. It is `told` how many rows are done."""
        left_out = []
        done = 0
        for stored in self.steps.finish(instance, stage):
            report.include(stored.report)
            left_out += stored.left_out
            done += stored.rows
            if told:
                told(done)
        if left_out:
            listed = "".join(f"line {row.line}: {row.reason}\n" for row in left_out)
            raise Refused(
                f"{listed}the file is stored but for these lines, which other work overtook after it was "
                "checked; `gateway import left-out` lists them"
            )

    def _cut(self, rows: Lines[R], actor: str) -> list[Step[R]]:
        return [Step(actor, some) for some in batched(rows, self.rows_a_step)]

    def _store(self, instance: Instance, db: Connection, step: Step[R]) -> _Stored:
        stored = _Stored(len(step.rows))
        self._store_allowed(instance, db, step.rows, step.actor, stored)
        return stored

    def _store_allowed(
        self, instance: Instance, db: Connection, rows: Lines[R], actor: str, stored: _Stored
    ) -> None:
        """A refused row may have been half recorded, so its rows are taken back and tried in halves."""
        recording = Recording(actor)
        try:
            with import_steps.undone_on_error(db):
                self.record(instance, db, rows, recording)
                recording.problems.check()
        except ImportRefused as refusal:
            if half := len(rows) // 2:
                self._store_allowed(instance, db, rows[:half], actor, stored)
                self._store_allowed(instance, db, rows[half:], actor, stored)
            else:
                stored.left_out.append(self._leave_out(instance, db, rows, actor, refusal))
        else:
            stored.report.include(recording.report)

    def _leave_out(
        self, instance: Instance, db: Connection, rows: Lines[R], actor: str, refusal: ImportRefused
    ) -> LeftOut:
        [(line, row)] = rows
        [number] = counters.take(db, "row left out")
        reason = "; ".join(text for _, text in refusal.problems)
        left = LeftOut(number, self.kind, instance.now(db), line, self.describe(instance, row), reason)
        import_steps.leave_out(db, left)
        audit_log.record(db, left.at, actor, "row left out", left.what, line=line, reason=reason)
        return left


def dismiss(instance: Instance, number: int, actor: str) -> None:
    with instance.database.write() as db:
        left = next((row for row in import_steps.left_out(db) if row.number == number), None)
        if left is None:
            raise Refused(f"no row left out has the number {number}")
        import_steps.dismiss(db, number)
        audit_log.record(db, instance.now(db), actor, "row left out dismissed", left.what)


def left_out(instance: Instance, db: Connection, now: int) -> Iterator[Attention]:
    for row in import_steps.left_out(db):
        text = f"Left out of an import of {row.kind.replace('-', ' ')}: {row.what}, because {row.reason}"
        remedy = f"Record it if it still applies. Then `gateway import left-out --dismiss {row.number}`"
        yield Attention("urgent", f"row left out {row.number}", text, remedy)
