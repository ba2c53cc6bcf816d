"""Works through the journal in arrival order, in steps that each commit and can resume."""

import logging
from collections.abc import Sequence
from contextlib import nullcontext
from typing import IO

from gateway.errors import Refused
from gateway.exchange import versions
from gateway.exchange.batch import Counts, handle_batch, refuse
from gateway.exchange.handler import AnyHandler, Examiner, Gate, Handler, Q, Step
from gateway.exchange.outbox import LIVE, Outbox
from gateway.exchange.receipts import next_receipt_name, receipt
from gateway.exchange.receipts import source_of as source_of
from gateway.exchange.staging import finished_drafts
from gateway.instance.home import Instance
from gateway.store import audit_log, blobs, journal, mailbox
from gateway.store.database import Connection, StorageUnavailable
from gateway.store.journal import Entry
from transactions.errors import LayoutError, Unreadable
from transactions.names import parse_name
from transactions.profile import Profile
from transactions.reader import Reader
from transactions.records import Fault
from transactions.shapes import Decoded
from transactions.versions import best_fit

log = logging.getLogger(__name__)

MAX_ATTEMPTS = 3
# Storage that fails usually does so for every file, and comes back. The worker tries about once a second.
MAX_STORAGE_ATTEMPTS = 60
# In bytes. The answers to a larger file are hashed and turned into XML ahead of publishing.
_LARGE_FILE = 100_000
_FAILED = "the gateway failed on this file. It is kept, and sending it again is safe"
_FORMAT_ONLY = "no test is open, so only the format was checked; START.txt opens one"


class _Overtaken(Exception):
    """Another processor has moved this file on."""


class Processor:
    def __init__(
        self,
        instance: Instance,
        handlers: Sequence[AnyHandler],
        gates: Sequence[Gate],
        examiner: Examiner | None = None,
    ) -> None:
        self._instance, self._examiner = instance, examiner
        self._handlers = {handler.kind: handler for handler in handlers}
        self._gates = gates

    def drain(self) -> int:
        """Handle every waiting file, and return how many turns that took."""
        turns = 0
        while self._take_turn():
            turns += 1
        return turns

    def note_crash(self) -> None:
        """The process before this one died, perhaps of the file that it was working on."""
        with self._instance.database.read() as db:
            entry = journal.next_waiting(db)
        if entry:
            self._count_failure(entry, "the journal's worker died while working on it", MAX_ATTEMPTS)

    def _take_turn(self) -> bool:
        with self._instance.database.read() as db:
            entry = journal.next_waiting(db)
        if entry is None:
            return False
        try:
            self._work(entry)
        except _Overtaken:
            pass
        except (StorageUnavailable, OSError) as error:
            if not self._count_failure(entry, str(error), MAX_STORAGE_ATTEMPTS):
                raise
        except (Refused, LayoutError) as error:
            log.error("arrival %s could not be processed: %s", entry.arrival, error)
            self._count_failure(entry, str(error), MAX_ATTEMPTS)
        except Exception:
            log.exception("arrival %s could not be processed", entry.arrival)
            self._count_failure(entry, "an unexpected error, which the daemon's log gives", MAX_ATTEMPTS)
        return True

    def _work(self, entry: Entry) -> None:
        try:
            self._handle(entry)
        except Unreadable as error:
            self._finish(entry, [], state=journal.UNREADABLE, cause=str(error))

    def _handle(self, entry: Entry) -> None:
        if entry.area != LIVE and self._examiner and self._examiner(self._instance, entry):
            return
        profile = self._instance.profile_at(entry.received_at)
        handler = self._handler_for(entry, profile)
        with self._instance.database.read() as db:
            original = None if entry.line else journal.last_with_same_bytes(db, entry, handler.kind)
            standing = original if original and self._still_stands(db, original, profile) else None
            stream = blobs.open_copy(db, entry.blob_id)
        with stream:
            if standing:
                note = f"the same bytes as arrival {standing.arrival}; its answer is sent again"
                self._finish(
                    entry, [note], kind=handler.kind, repeat_of=standing.arrival, repeated=standing.records
                )
                return
            if original or entry.line:
                profile = self._as_first_read(original or entry, profile, handler.kind, stream)
            reader = Reader(profile, profile.layout(handler.kind), stream)
            line = entry.line
            for batch in reader.batches(handler.records_a_step, line):
                self._step(entry, handler, profile, batch, line)
                line = batch[-1].line
        notes = [] if entry.area == LIVE else [_FORMAT_ONLY]
        self._finish(entry, reader.notes + notes, kind=handler.kind)

    def _still_stands(self, db: Connection, original: Entry, profile: Profile) -> bool:
        """Whether the layouts are those in which a file was read and answered."""
        outbox = Outbox(self._instance, db, source_of(original.arrival), self._instance.now(db))
        answers = _answers_to(db, original, original.arrival)
        return original.layout in (None, profile.digest) and all(map(outbox.is_current, answers))

    def _as_first_read(self, earlier: Entry, profile: Profile, kind: str, stream: IO[bytes]) -> Profile:
        """Bytes read before an edit keep their meaning, unless the edit makes more of them valid."""
        if earlier.layout == profile.digest:
            return profile
        with self._instance.database.read() as db:
            possible = versions.candidates(self._instance, db, earlier.layout)
        return best_fit([*possible, profile], kind, stream)

    def _handler_for(self, entry: Entry, profile: Profile) -> AnyHandler:
        name = parse_name(profile, entry.name)
        if name.sender and name.sender != entry.retailer_id:
            raise Unreadable(f"the name gives the sender as {name.sender}, but {entry.retailer_id} sent it")
        if name.recipient and name.recipient != self._instance.id:
            raise Unreadable(f"the name gives the recipient as {name.recipient}; this is {self._instance.id}")
        if name.layout.name not in self._handlers:
            raise Unreadable(
                f"{name.layout.code} is not a transaction that this gateway takes from retailers"
            )
        return self._handlers[name.layout.name]

    def _step(
        self,
        entry: Entry,
        handler: Handler[Q],
        profile: Profile,
        batch: Sequence[Decoded | Fault],
        after_line: int,
    ) -> None:
        instance = self._instance
        with instance.database.write() as db:
            current = journal.known(db, entry.arrival)
            if current.state != journal.WAITING or current.line != after_line:
                raise _Overtaken
            if entry.area == LIVE:
                now = instance.now(db)
                outbox = Outbox(instance, db, source_of(entry.arrival), now)
                step = Step(
                    instance,
                    db,
                    outbox,
                    entry.retailer_id,
                    entry.arrival,
                    entry.received_at,
                    now,
                    self._gates,
                    profile,
                )
                counts = handle_batch(step, handler, batch)
            else:
                counts = _check_only(db, entry.arrival, batch)
            journal.update(
                db,
                entry.arrival,
                line=batch[-1].line,
                layout=versions.remember(db, profile),
                attempts=0,
                accepted=current.accepted + counts.accepted,
                refused=current.refused + counts.refused,
                repeated=current.repeated + counts.repeated,
            )

    def _count_failure(self, entry: Entry, failure: str, limit: int) -> bool:
        """A file that keeps failing is set aside, lest it hold up those behind it. True if it is."""
        with self._instance.database.write() as db:
            current = journal.known(db, entry.arrival)
            if current.state != journal.WAITING:
                return True
            journal.update(db, entry.arrival, attempts=current.attempts + 1)
        if current.attempts + 1 < limit:
            return False
        self._set_aside(entry, failure)
        return True

    def _set_aside(self, entry: Entry, failure: str) -> None:
        """The answers so far and a receipt are sent if they can be, since either may be what fails."""
        for publish in (True, False):
            try:
                self._finish(entry, [], journal.FAILED, publish=publish, cause=_FAILED, failure=failure)
            except Exception:
                log.exception("arrival %s could not be finished", entry.arrival)
            else:
                return
        with self._instance.database.write() as db:
            if journal.known(db, entry.arrival).state == journal.WAITING:
                journal.update(db, entry.arrival, state=journal.FAILED, cause=_FAILED, failure=failure)

    def _finish(
        self,
        entry: Entry,
        notes: list[str],
        state: str = journal.HANDLED,
        *,
        publish: bool = True,
        **values: object,
    ) -> None:
        instance = self._instance
        is_long = publish and entry.size > _LARGE_FILE
        ahead = (
            finished_drafts(instance, "request file", source_of(entry.arrival)) if is_long else nullcontext()
        )
        with ahead as finished, instance.database.write() as db:
            if journal.known(db, entry.arrival).state != journal.WAITING:
                return
            now = instance.now(db)
            journal.update(db, entry.arrival, state=state, handled_at=now, **values)
            entry = journal.known(db, entry.arrival)
            outbox = Outbox(instance, db, source_of(entry.arrival), now, entry.area)
            if publish:
                outbox.publish(finished)
            if entry.repeat_of:
                for file in _answers_to(db, entry, entry.repeat_of):
                    outbox.again(file)
            notes = notes + [f"answered in {file.name}" for file in _answers_to(db, entry, entry.arrival)]
            outbox.receipt(
                entry.retailer_id, next_receipt_name(db, entry), receipt(instance, db, entry, notes)
            )
            counts = Counts(entry.accepted, entry.refused, entry.repeated)._asdict()
            audit_log.record(db, now, entry.retailer_id, f"file {state}", source_of(entry.arrival), **counts)
        log.info("arrival %s from %s: %s %s", entry.arrival, entry.retailer_id, state, counts)


def _answers_to(db: Connection, entry: Entry, arrival: int) -> list[mailbox.File]:
    files = mailbox.from_source(db, source_of(arrival))
    return [
        file for file in files if file.retailer_id == entry.retailer_id and file.folder == mailbox.DOWNLOAD
    ]


def _check_only(db: Connection, arrival: int, batch: Sequence[Decoded | Fault]) -> Counts:
    faults = [item for item in batch if isinstance(item, Fault)]
    refuse(db, arrival, faults)
    return Counts(len(batch) - len(faults), len(faults))
