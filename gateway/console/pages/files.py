"""Files received and sent. Their contents hold customers' details, so each look is audited."""

from collections.abc import Collection, Mapping, Sequence

from gateway.console.file_lines import Line, read_lines
from gateway.exchange import versions
from gateway.exchange.processor import source_of
from gateway.exchange.resend import resend, source_of_copy
from gateway.exchange.retry import SET_ASIDE, work_again
from gateway.instance.market_time import DAY
from gateway.store import blobs, browsing, deliveries, journal, partners, requests, retention
from gateway.store.database import Connection
from gateway.store.journal import Entry
from gateway.store.mailbox import File
from gateway.web import forms
from gateway.web.routes import action, download, page
from gateway.web.visit import PAGE, Data, Done, Download, Missing, Visit, as_csv, found, paged, picked

_NOT_TEXT = (".pdf",)


@page("/files", "files.html")
def received_files(visit: Visit, db: Connection) -> Data:
    rows, following = paged(
        browsing.received(db, PAGE + 1, _filters(visit, browsing.RECEIVED_STATES)), "arrival"
    )
    return {"files": [received(visit, row) for row in rows], "next": following, **_choices(visit, "retailer")}


@page("/files/sent", "files_sent.html")
def sent_files(visit: Visit, db: Connection) -> Data:
    rows, following = paged(browsing.sent(db, PAGE + 1, _filters(visit, browsing.SENT_STATES)), "id")
    return {"files": [sent(visit, row) for row in rows], "next": following, **_choices(visit, "distributor")}


@page("/files/received/<number:arrival>", "file_received.html")
def received_file(visit: Visit, db: Connection, arrival: int) -> Data:
    entry = _entry(db, arrival)
    judged, first = entry.repeat_of or arrival, _first_line(visit)
    refusals = {row.line: refusal(visit, row) for row in browsing.refusals_from(db, judged, first, PAGE + 1)}
    only_refused = visit.query.flag("refused") or not visit.sees_customers
    wanted = list(refusals) if only_refused else range(first, first + PAGE + 1)
    lines = _lines(visit, db, entry, wanted)
    if lines is None:
        lines = [Line(number, None, []) for number in refusals]
    return received(visit, entry) | {
        **_bytes(visit, db, entry),
        "handled": visit.show(entry.handled_at),
        # A cause may quote the file.
        "cause": entry.cause if visit.sees_customers else None,
        "fault": entry.failure if visit.sees_customers else None,
        "can_retry": entry.state in SET_ASIDE and entry.sha256 is not None,
        "repeat_of": entry.repeat_of,
        "reasons": [
            {**coded(visit, row.reason), "lines": row.lines} for row in browsing.refusal_reasons(db, judged)
        ],
        "answers": [sent(visit, row) for row in browsing.sent_from(db, [source_of(arrival)])],
        "as2": _as2(visit, db, entry, arrival=arrival),
        **_page_of(lines, refusals),
    }


@action("/files/received/<number:arrival>/retry", received_file)
def retry(visit: Visit, arrival: int) -> Done:
    entry = work_again(visit.instance, arrival, visit.actor)
    return Done(f"/files/received/{arrival}", f"{entry.name} is in the queue again.")


@page("/files/sent/<number:file_id>", "file_sent.html")
def sent_file(visit: Visit, db: Connection, file_id: int) -> Data:
    file, first = _file(db, file_id), _first_line(visit)
    lines = _lines(visit, db, file, range(first, first + PAGE + 1)) or []
    delivery = deliveries.of_file(db, file_id)
    return sent(visit, file) | {
        **_bytes(visit, db, file),
        "source": file.source,
        "delivery": delivery and picked(delivery, "id state attempts error"),
        "as2": _as2(visit, db, file, name=file.name, arrival=None),
        "copies": [sent(visit, row) for row in browsing.sent_from(db, [source_of_copy(file_id)])],
        **_page_of(lines, {}),
    }


@action("/files/sent/<number:file_id>/resend", sent_file)
def send_again(visit: Visit, file_id: int) -> Done:
    return Done(f"/files/sent/{file_id}", f"Sent again as {resend(visit.instance, file_id, visit.actor)}.")


@download("/files/received/<number:arrival>/bytes", "operator")
def received_bytes(visit: Visit, db: Connection, arrival: int) -> Download:
    entry = _entry(db, arrival)
    return _copy(visit, db, entry.name, entry.blob_id)


@download("/files/sent/<number:file_id>/bytes", "operator")
def sent_bytes(visit: Visit, db: Connection, file_id: int) -> Download:
    file = _file(db, file_id)
    return _copy(visit, db, file.name, file.blob_id)


@download("/files/mdn/<number:message>", "operator")
def mdn_bytes(visit: Visit, db: Connection, message: int) -> Download:
    row = found(partners.message(db, id=message), f"AS2 message {message}")
    return _copy(visit, db, f"{row.name}.mdn", found(row.mdn_blob_id, "MDN for that message"))


@download("/files/received/<number:arrival>/refusals.csv")
def refusals_export(visit: Visit, db: Connection, arrival: int) -> Download:
    entry = _entry(db, arrival)
    if visit.sees_customers:
        visit.record("file viewed", entry.name)
    header = ("line", "field", "code", "text", "detail")
    rows = (refusal(visit, row) for row in requests.refusals_of(db, entry.repeat_of or arrival))
    return as_csv(f"refusals-{arrival}.csv", header, ([row[name] for name in header] for row in rows))


def received(visit: Visit, row: Entry) -> Data:
    shown = picked(row, "arrival retailer_id name kind area via state accepted refused repeated")
    return shown | {"received": visit.show(row.received_at)}


def sent(visit: Visit, row: File) -> Data:
    times = {"sent": visit.show(row.published_at), "collected": visit.show(row.collected_at)}
    return picked(row, "id retailer_id name kind area folder records size") | times


def coded(visit: Visit, reason: str) -> Data:
    """A reason may outlive its place in the profile."""
    code = visit.instance.profile.codes.get(reason)
    return {"reason": reason, "code": code.code if code else "", "text": code.text if code else reason}


def refusal(visit: Visit, row: requests.Refusal) -> Data:
    detail = row.detail if visit.sees_customers else None
    return {"line": row.line, "field": row.field, **coded(visit, row.reason), "detail": detail}


def _entry(db: Connection, arrival: int) -> Entry:
    return found(journal.get(db, arrival), f"arrival {arrival}")


def _file(db: Connection, file_id: int) -> File:
    return found(browsing.sent_file(db, file_id), f"sent file {file_id}")


def _first_line(visit: Visit) -> int:
    return visit.query.optional("line", forms.whole) or 1


def _filters(visit: Visit, states: Collection[str]) -> browsing.Filters:
    query = visit.query
    state = query.choice("state", states)
    first, last = query.optional("from", forms.day), query.optional("to", forms.day)
    return browsing.Filters(
        name=query.text("name"),
        retailer_id=query.text("retailer"),
        kind=query.text("kind"),
        state=state,
        before=visit.before,
        since=visit.midnight(first) if first else None,
        until=visit.midnight(last + DAY) if last else None,
    )


def _choices(visit: Visit, sender: str) -> Data:
    layouts = visit.instance.profile.layouts.values()
    return {
        "retailers": list(visit.retailer_names.items()),
        "kinds": sorted((layout.name, layout.code) for layout in layouts if layout.sender == sender),
    }


def _bytes(visit: Visit, db: Connection, file: Entry | File) -> Data:
    gone = retention.pruned(db, file.blob_id)
    return {"size": file.size, "sha256": (gone or file).sha256, "pruned": gone and visit.show(gone.at)}


def _lines(visit: Visit, db: Connection, file: Entry | File, wanted: Sequence[int]) -> list[Line] | None:
    """None where the contents cannot be shown. A file received has a kind only once it has been read."""
    if not visit.sees_customers or file.sha256 is None or file.name.lower().endswith(_NOT_TEXT):
        return None
    visit.record("file viewed", file.name)
    profile = (
        versions.candidates(visit.instance, db, file.layout)[0] if file.layout else visit.instance.profile
    )
    return read_lines(profile, profile.layouts.get(file.kind or ""), blobs.chunks(db, file.blob_id), wanted)


def _page_of(lines: Sequence[Line], refusals: Mapping[int, Data]) -> Data:
    shown = [
        picked(line, "number raw")
        | {"fields": [cell._asdict() for cell in line.cells], "refusal": refusals.get(line.number)}
        for line in lines[:PAGE]
    ]
    return {"lines": shown, "next": lines[PAGE].number if len(lines) > PAGE else None}


def _as2(visit: Visit, db: Connection, file: Entry | File, **equal: object) -> list[Data]:
    return [
        picked(row, "id message_id mic signed")
        | {"at": visit.show(row.at), "mdn": row.mdn_blob_id is not None}
        for row in partners.messages(db, retailer_id=file.retailer_id, area=file.area, **equal)
    ]


def _copy(visit: Visit, db: Connection, name: str, blob_id: int) -> Download:
    if retention.pruned(db, blob_id):
        raise Missing(f"the bytes of {name} were pruned")
    visit.record("file downloaded", name)
    return Download(name, blobs.open_copy(db, blob_id))
