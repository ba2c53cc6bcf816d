"""The plain-text receipt that every upload gets."""

from collections.abc import Iterator, Sequence
from itertools import islice

from gateway.instance.home import Instance
from gateway.store import journal, mailbox, requests
from gateway.store.database import Connection
from transactions.errors import printable

_ENDING = ".receipt.txt"


def source_of(arrival: int) -> str:
    return f"arrival {arrival}"


def receipt_name(entry: journal.Entry, number: int = 1) -> str:
    stem = f"{entry.name.encode()[:200].decode(errors='ignore')}.{entry.arrival}"
    return stem + _ENDING if number == 1 else f"{stem}.{number}{_ENDING}"


def next_receipt_name(db: Connection, entry: journal.Entry) -> str:
    """A file that is worked again gets a further receipt."""
    sent = mailbox.from_source(db, source_of(entry.arrival))
    return receipt_name(entry, 1 + sum(file.name.endswith(_ENDING) for file in sent))


def receipt(
    instance: Instance, db: Connection, entry: journal.Entry, notes: Sequence[str]
) -> Iterator[bytes]:
    lines = _lines(instance, db, entry, notes)
    while piece := list(islice(lines, 5000)):
        yield "".join((line if line.isprintable() else printable(line)) + "\r\n" for line in piece).encode()


def _lines(instance: Instance, db: Connection, entry: journal.Entry, notes: Sequence[str]) -> Iterator[str]:
    yield f"File: {entry.name}"
    yield f"Arrival: {entry.arrival}"
    yield f"Received: {instance.calendar.show(entry.received_at)}"
    yield f"Bytes: {entry.size}"
    yield f"SHA-256: {entry.sha256}"
    yield f"Result: {entry.state}"
    if entry.state == journal.UNREADABLE:
        code = instance.profile.code("file_unreadable")
        yield f"Cause: {code.code} {code.text}: {entry.cause}"
    elif entry.cause:
        yield f"Cause: {entry.cause}"
    yield f"Records: {entry.records}"
    yield f"Accepted: {entry.accepted}"
    yield f"Refused: {entry.refused}"
    yield f"Repeated: {entry.repeated}"
    yield from (f"Note: {note}" for note in notes)
    for refusal in requests.refusals_of(db, entry.repeat_of or entry.arrival):
        code = instance.profile.code(refusal.reason)
        place = f"Line {refusal.line}, field {refusal.field}" if refusal.field else f"Line {refusal.line}"
        yield f"{place}: {code.code} {code.text}" + (f": {refusal.detail}" if refusal.detail else "")
