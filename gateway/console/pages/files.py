"""Files received and sent. Their contents hold customers' details, so each look is audited."""

from collections.abc import Sequence
from datetime import date, datetime, time
from typing import Any

from gateway.console.file_lines import read_lines
from gateway.console.web import forms
from gateway.console.web.routes import action, download, page
from gateway.console.web.visit import PAGE, Data, Done, Download, Missing, Visit, as_csv, found, paged
from gateway.exchange.processor import source_of
from gateway.exchange.resend import resend, source_of_copy
from gateway.instance.market_time import DAY
from gateway.store import blobs, browsing, journal, requests, retailers
from gateway.store.database import Connection, Row
from transactions.profile import Layout

_RECEIVED = (
    "arrival",
    "retailer_id",
    "name",
    "kind",
    "area",
    "via",
    "state",
    "accepted",
    "refused",
    "repeated",
)
_SENT = ("id", "retailer_id", "name", "kind", "area", "folder", "records", "size")
_NOT_TEXT = (".pdf",)


@page("/files", "files.html")
def received_files(visit: Visit, db: Connection) -> Data:
    state = visit.query.choice("state", browsing.RECEIVED_STATES)
    rows, following = paged(browsing.received(db, PAGE + 1, state=state, **_filters(visit)), "arrival")
    files = [received(visit, row) for row in rows]
    return {"files": files, "next": following, **_choices(visit, db, "retailer")}


@page("/files/sent", "files_sent.html")
def sent_files(visit: Visit, db: Connection) -> Data:
    state = visit.query.choice("state", browsing.SENT_STATES)
    rows, following = paged(browsing.sent(db, PAGE + 1, state=state, **_filters(visit)), "id")
    return {
        "files": [sent(visit, row) for row in rows],
        "next": following,
        **_choices(visit, db, "distributor"),
    }


@page("/files/received/<number:arrival>", "file_received.html")
def received_file(visit: Visit, db: Connection, arrival: int) -> Data:
    entry = found(journal.get(db, arrival), f"arrival {arrival}")
    judged, first = entry.repeat_of or arrival, _first_line(visit)
    refusals = [refusal(visit, row) for row in browsing.refusals_from(db, judged, first, PAGE + 1)]
    only_refused = visit.query.flag("refused") or not visit.sees_customers
    wanted = [each["line"] for each in refusals] if only_refused else range(first, first + PAGE + 1)
    lines = _lines(visit, db, entry, wanted)
    if lines is None:
        lines = [{"number": each["line"], "raw": None, "fields": []} for each in refusals]
    by_line = {each["line"]: each for each in refusals}
    return received(visit, entry) | {
        **_bytes(visit, db, entry),
        "handled": visit.show(entry.handled_at),
        # A cause may quote the file.
        "cause": entry.cause if visit.sees_customers else None,
        "repeat_of": entry.repeat_of,
        "reasons": [
            {**coded(visit, row.reason), "lines": row.lines} for row in browsing.refusal_reasons(db, judged)
        ],
        "answers": [sent(visit, row) for row in browsing.sent_from(db, [source_of(arrival)])],
        "as2": _as2(visit, db, entry, arrival=arrival),
        "lines": [line | {"refusal": by_line.get(line["number"])} for line in lines[:PAGE]],
        "next": lines[PAGE]["number"] if len(lines) > PAGE else None,
    }


@page("/files/sent/<number:file_id>", "file_sent.html")
def sent_file(visit: Visit, db: Connection, file_id: int) -> Data:
    file, first = found(browsing.sent_file(db, file_id), f"sent file {file_id}"), _first_line(visit)
    lines = _lines(visit, db, file, range(first, first + PAGE + 1)) or []
    delivery = browsing.delivery_of(db, file_id)
    return sent(visit, file) | {
        **_bytes(visit, db, file),
        "source": file.source,
        "delivery": delivery
        and {name: getattr(delivery, name) for name in ("id", "state", "attempts", "error")},
        "as2": _as2(visit, db, file, name=file.name, arrival=None),
        "copies": [sent(visit, row) for row in browsing.sent_from(db, [source_of_copy(file_id)])],
        "lines": [line | {"refusal": None} for line in lines[:PAGE]],
        "next": lines[PAGE]["number"] if len(lines) > PAGE else None,
    }


@action("/files/sent/<number:file_id>/resend", sent_file)
def send_again(visit: Visit, file_id: int) -> Done:
    return Done(f"/files/sent/{file_id}", f"Sent again as {resend(visit.instance, file_id, visit.actor)}.")


@download("/files/received/<number:arrival>/bytes", "operator")
def received_bytes(visit: Visit, db: Connection, arrival: int) -> Download:
    entry = found(journal.get(db, arrival), f"arrival {arrival}")
    return _copy(visit, db, entry.name, entry.blob_id)


@download("/files/sent/<number:file_id>/bytes", "operator")
def sent_bytes(visit: Visit, db: Connection, file_id: int) -> Download:
    file = found(browsing.sent_file(db, file_id), f"sent file {file_id}")
    return _copy(visit, db, file.name, file.blob_id)


@download("/files/mdn/<number:message>", "operator")
def mdn_bytes(visit: Visit, db: Connection, message: int) -> Download:
    [row] = found(browsing.as2_records(db, id=message), f"AS2 message {message}")
    return _copy(visit, db, f"{row.name}.mdn", found(row.mdn_blob_id, "MDN for that message"))


@download("/files/received/<number:arrival>/refusals.csv")
def refusals_export(visit: Visit, db: Connection, arrival: int) -> Download:
    entry = found(journal.get(db, arrival), f"arrival {arrival}")
    if visit.sees_customers:
        visit.record("file viewed", entry.name)
    header = ("line", "field", "code", "text", "detail")
    rows = (refusal(visit, row) for row in requests.refusals_of(db, entry.repeat_of or arrival))
    return as_csv(f"refusals-{arrival}.csv", header, ([row[name] for name in header] for row in rows))


def received(visit: Visit, row: Row) -> Data:
    return {name: getattr(row, name) for name in _RECEIVED} | {"received": visit.show(row.received_at)}


def sent(visit: Visit, row: Row) -> Data:
    times = {"sent": visit.show(row.published_at), "collected": visit.show(row.collected_at)}
    return {name: getattr(row, name) for name in _SENT} | times


def coded(visit: Visit, reason: str) -> Data:
    """A reason may outlive its place in the profile."""
    code = visit.instance.profile.codes.get(reason)
    return {"reason": reason, "code": code.code if code else "", "text": code.text if code else reason}


def refusal(visit: Visit, row: Row) -> Data:
    detail = row.detail if visit.sees_customers else None
    return {"line": row.line, "field": row.field, **coded(visit, row.reason), "detail": detail}


def _first_line(visit: Visit) -> int:
    return visit.query.optional("line", forms.whole) or 1


def _filters(visit: Visit) -> dict[str, Any]:
    def midnight(day: date) -> int:
        return int(datetime.combine(day, time(), visit.instance.calendar.zone).timestamp())

    query = visit.query
    first, last = query.optional("from", forms.day), query.optional("to", forms.day)
    return {
        "name": query.text("name"),
        "retailer_id": query.text("retailer"),
        "kind": query.text("kind"),
        "before": query.optional("before", forms.whole),
        "since": first and midnight(first),
        "until": last and midnight(last + DAY),
    }


def _choices(visit: Visit, db: Connection, sender: str) -> Data:
    layouts = visit.instance.profile.layouts.values()
    return {
        "retailers": [(row.id, row.name) for row in retailers.every(db)],
        "kinds": sorted((layout.name, layout.code) for layout in layouts if layout.sender == sender),
    }


def _bytes(visit: Visit, db: Connection, file: Row) -> Data:
    gone = browsing.pruned(db, file.blob_id)
    return {"size": file.size, "sha256": (gone or file).sha256, "pruned": gone and visit.show(gone.at)}


def _lines(visit: Visit, db: Connection, file: Row, wanted: Sequence[int]) -> list[Data] | None:
    """None where the contents cannot be shown."""
    if not visit.sees_customers or file.sha256 is None or file.name.lower().endswith(_NOT_TEXT):
        return None
    visit.record("file viewed", file.name)
    lines = read_lines(visit.instance.profile, _layout(visit, file), blobs.chunks(db, file.blob_id), wanted)
    return [
        {"number": n, "raw": raw, "fields": [cell._asdict() for cell in cells]} for n, raw, cells in lines
    ]


def _layout(visit: Visit, file: Row) -> Layout | None:
    """A file received has a kind only once it has been read."""
    return visit.instance.profile.layouts.get(file.kind)


def _as2(visit: Visit, db: Connection, file: Row, **equal: object) -> list[Data]:
    return [
        {name: getattr(row, name) for name in ("id", "message_id", "mic", "signed")}
        | {"at": visit.show(row.at), "mdn": row.mdn_blob_id is not None}
        for row in browsing.as2_records(db, retailer_id=file.retailer_id, area=file.area, **equal)
    ]


def _copy(visit: Visit, db: Connection, name: str, blob_id: int) -> Download:
    if browsing.pruned(db, blob_id):
        raise Missing(f"the bytes of {name} were pruned")
    visit.record("file downloaded", name)
    return Download(name, blobs.open_copy(db, blob_id))
