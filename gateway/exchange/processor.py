"""Works through the journal in arrival order, in steps that each commit and can resume."""

import logging
from collections.abc import Sequence

from gateway.exchange.batch import Counts, handle_batch, refuse
from gateway.exchange.handler import AnyHandler, Examiner, Gate, Handler, Q, Step
from gateway.exchange.outbox import LIVE, Outbox
from gateway.exchange.receipts import receipt, receipt_name
from gateway.instance.home import Instance
from gateway.store import audit_log, blobs, journal, mailbox
from gateway.store.database import Connection, StorageUnavailable
from gateway.store.journal import Entry
from transactions.errors import Unreadable
from transactions.names import parse_name
from transactions.reader import Reader
from transactions.records import Fault
from transactions.shapes import Decoded

log = logging.getLogger(__name__)

MAX_ATTEMPTS = 3
_FORMAT_ONLY = "no test is open, so only the format was checked; START.txt opens one"


def source_of(arrival: int) -> str:
    return f"arrival {arrival}"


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

    def _take_turn(self) -> bool:
        with self._instance.database.read() as db:
            entry = journal.next_waiting(db)
        if entry is None:
            return False
        try:
            self._handle(entry)
        except _Overtaken:
            pass
        except Unreadable as error:
            self._finish(entry, [], state=journal.UNREADABLE, cause=str(error))
        except (StorageUnavailable, OSError):
            raise
        except Exception:
            log.exception("arrival %s could not be processed", entry.arrival)
            self._count_failure(entry)
        return True

    def _handle(self, entry: Entry) -> None:
        if entry.area != LIVE and self._examiner and self._examiner(self._instance, entry):
            return
        handler = self._handler_for(entry)
        with self._instance.database.read() as db:
            original = journal.first_with_same_bytes(db, entry, handler.kind)
            stream = blobs.open_copy(db, entry.blob_id)
        with stream:
            if original:
                note = f"the same bytes as arrival {original.arrival}; its answer is sent again"
                self._finish(
                    entry, [note], kind=handler.kind, repeat_of=original.arrival, repeated=original.records
                )
                return
            reader = Reader(self._instance.profile, self._instance.profile.layout(handler.kind), stream)
            line = entry.line
            for batch in reader.batches(handler.records_a_step, line):
                self._step(entry, handler, batch, line)
                line = batch[-1].line
        notes = [] if entry.area == LIVE else [_FORMAT_ONLY]
        self._finish(entry, reader.notes + notes, kind=handler.kind)

    def _handler_for(self, entry: Entry) -> AnyHandler:
        name = parse_name(self._instance.profile, entry.name)
        if name.sender != entry.retailer_id:
            raise Unreadable(f"the name gives the sender as {name.sender}, but {entry.retailer_id} sent it")
        if name.recipient != self._instance.id:
            raise Unreadable(f"the name gives the recipient as {name.recipient}; this is {self._instance.id}")
        if name.layout.name not in self._handlers:
            raise Unreadable(
                f"{name.layout.code} is not a transaction that this gateway takes from retailers"
            )
        return self._handlers[name.layout.name]

    def _step(
        self, entry: Entry, handler: Handler[Q], batch: Sequence[Decoded | Fault], after_line: int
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
                )
                counts = handle_batch(step, handler, batch)
            else:
                counts = _check_only(db, entry.arrival, batch)
            journal.update(
                db,
                entry.arrival,
                line=batch[-1].line,
                accepted=current.accepted + counts.accepted,
                refused=current.refused + counts.refused,
                repeated=current.repeated + counts.repeated,
            )

    def _count_failure(self, entry: Entry) -> None:
        """A file that keeps failing is set aside, so that it cannot hold up those behind it."""
        with self._instance.database.write() as db:
            journal.update(db, entry.arrival, attempts=entry.attempts + 1)
        if entry.attempts + 1 >= MAX_ATTEMPTS:
            cause = "the gateway failed on this file. It is kept, and sending it again is safe"
            self._finish(entry, [], state=journal.FAILED, cause=cause)

    def _finish(self, entry: Entry, notes: list[str], state: str = journal.HANDLED, **values: object) -> None:
        instance = self._instance
        with instance.database.write() as db:
            if journal.known(db, entry.arrival).state != journal.WAITING:
                return
            now = instance.now(db)
            journal.update(db, entry.arrival, state=state, handled_at=now, **values)
            entry = journal.known(db, entry.arrival)
            outbox = Outbox(instance, db, source_of(entry.arrival), now, entry.area)
            outbox.publish()
            if entry.repeat_of:
                for file in _answers_to(db, entry, entry.repeat_of):
                    outbox.again(file)
            notes = notes + [f"answered in {file.name}" for file in _answers_to(db, entry, entry.arrival)]
            outbox.receipt(entry.retailer_id, receipt_name(entry), receipt(instance, db, entry, notes))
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
