"""The files that a retailer has sent, and those sent to it."""

from collections.abc import Collection
from typing import IO, NamedTuple

from gateway.exchange.receipts import source_of
from gateway.own.codes import Coded, coded
from gateway.own.scope import NotFound, Scope
from gateway.store import blobs, browsing, journal, mailbox, own

_TEXT = (".txt", ".csv", ".xml")
_SHOWN_BYTES = 16_000


class Upload(NamedTuple):
    """`repeat_of` is the arrival of a file with the same bytes."""

    arrival: int
    name: str
    area: str
    kind: str | None
    state: str
    received: str
    accepted: int
    refused: int
    repeated: int
    cause: str | None
    repeat_of: int | None


class RefusedLine(NamedTuple):
    line: int
    field: str
    why: Coded
    detail: str


class Sent(NamedTuple):
    """It is `kept` until its bytes are pruned."""

    id: int
    name: str
    area: str
    folder: str
    kind: str
    size: int
    sent: str
    collected: str | None
    kept: bool


class Text(NamedTuple):
    lines: list[str]
    whole: bool


def uploads(scope: Scope, text: str, before: int | None, limit: int) -> list[Upload]:
    """The latest first. `text` is part of the name."""
    wanted = browsing.Filters(name=text, retailer_id=scope.retailer_id, before=before)
    return [_upload(scope, entry) for entry in browsing.received(scope.db, limit, wanted)]


def upload(scope: Scope, arrival: int) -> Upload:
    return _upload(scope, _entry(scope, arrival))


def refused_lines(scope: Scope, arrival: int, first_line: int, limit: int) -> list[RefusedLine]:
    """As its receipt gives them."""
    judged = _entry(scope, arrival).repeat_of or arrival
    return [
        RefusedLine(row.line, row.field, coded(scope, row.reason), row.detail)
        for row in browsing.refusals_from(scope.db, judged, first_line, limit)
    ]


def answers(scope: Scope, arrival: int) -> list[Sent]:
    return written_by(scope, [source_of(arrival)])


def written_by(scope: Scope, sources: Collection[str]) -> list[Sent]:
    """One enrolment writes to two retailers, so not every file of a source is this one's."""
    return [_sent(scope, file) for file in browsing.sent_from(scope.db, sources) if scope.owns(file)]


def sent(scope: Scope, text: str, before: int | None, limit: int) -> list[Sent]:
    """The latest first, without receipts."""
    found = own.sent_files(scope.db, scope.retailer_id, mailbox.DOWNLOAD, text, before, limit)
    return [_sent(scope, file) for file in found]


def one_sent(scope: Scope, file_id: int) -> Sent:
    return _sent(scope, _file(scope, file_id))


def beginning(scope: Scope, file_id: int) -> Text | None:
    """Of a file that is text, and is kept."""
    file = _file(scope, file_id)
    if file.sha256 is None or not file.name.lower().endswith(_TEXT):
        return None
    head = blobs.chunk_at(scope.db, file.blob_id, 0)[1][:_SHOWN_BYTES]
    return Text(head.decode(errors="replace").splitlines(), len(head) == file.size)


def content(scope: Scope, file_id: int) -> IO[bytes]:
    """The caller closes it."""
    file = _file(scope, file_id)
    if file.sha256 is None:
        raise NotFound(f"file {file.name} here any more: the distributor has pruned it")
    return blobs.open_copy(scope.db, file.blob_id)


def _entry(scope: Scope, arrival: int) -> journal.Entry:
    return scope.own(journal.get(scope.db, arrival), f"upload {arrival}")


def _file(scope: Scope, file_id: int) -> mailbox.File:
    return scope.own(browsing.sent_file(scope.db, file_id), f"file {file_id}")


def _upload(scope: Scope, entry: journal.Entry) -> Upload:
    return Upload(
        arrival=entry.arrival,
        name=entry.name,
        area=entry.area,
        kind=entry.kind,
        state=entry.state,
        received=scope.instance.calendar.show(entry.received_at),
        accepted=entry.accepted,
        refused=entry.refused,
        repeated=entry.repeated,
        cause=entry.cause,
        repeat_of=entry.repeat_of,
    )


def _sent(scope: Scope, file: mailbox.File) -> Sent:
    return Sent(
        id=file.id,
        name=file.name,
        area=file.area,
        folder=file.folder,
        kind=file.kind,
        size=file.size,
        sent=scope.instance.calendar.show(file.published_at),
        collected=scope.show(file.collected_at),
        kept=file.sha256 is not None,
    )
