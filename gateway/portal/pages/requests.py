"""What a retailer has sent, request by request and file by file, and what has been sent to it."""

from collections.abc import Sequence

from gateway.exchange.folders import Folders, NoSuchFile
from gateway.own import files, requests
from gateway.own.requests import Position
from gateway.own.scope import Scope
from gateway.portal.routes import action
from gateway.portal.scoped import download, page, scope_for
from gateway.portal.visit import PortalVisit
from gateway.web import forms
from gateway.web.visit import PAGE, Data, Done, Download, paged


@page("/portal/requests", "requests.html")
def request_list(visit: PortalVisit, scope: Scope) -> Data:
    query, layouts = visit.query, visit.instance.profile.layouts.values()
    found = requests.latest(
        scope,
        PAGE + 1,
        text=query.text("q"),
        kind=query.text("kind"),
        refused=query.flag("refused"),
        before=query.optional("before", position),
    )
    kinds = [(each.name, each.code) for each in layouts if each.sender == "retailer"]
    return _page_of(found) | {"kinds": sorted(kinds)}


@page("/portal/requests/<number:arrival>/<number:line>", "request.html")
def request(visit: PortalVisit, scope: Scope, arrival: int, line: int) -> Data:
    described, values = requests.one(scope, Position(arrival, line))
    visit.record("request viewed", described.site_id, arrival=arrival, line=line)
    return {"request": described, "asked": values.asked, "answered": values.answered}


@page("/portal/files", "uploads.html")
def upload_list(visit: PortalVisit, scope: Scope) -> Data:
    listed, following = paged(files.uploads(scope, visit.query.text("q"), visit.before, PAGE + 1), "arrival")
    return {"uploads": listed, "next": following}


@page("/portal/files/<number:arrival>", "file.html")
def upload(visit: PortalVisit, scope: Scope, arrival: int) -> Data:
    query, file = visit.query, files.upload(scope, arrival)
    first_line = query.optional("line", forms.whole) or 0
    refused = files.refused_lines(scope, arrival, first_line, PAGE + 1)
    before = query.optional("before", position)
    return _page_of(requests.latest(scope, PAGE + 1, arrival=file.repeat_of or arrival, before=before)) | {
        "file": file,
        "refused": refused[:PAGE],
        "next_line": refused[PAGE].line if len(refused) > PAGE else None,
        "answers": files.answers(scope, arrival),
    }


@page("/portal/mailbox", "mailbox.html")
def mailbox(visit: PortalVisit, scope: Scope) -> Data:
    listed, following = paged(files.sent(scope, visit.query.text("q"), visit.before, PAGE + 1), "id")
    return {"files": listed, "next": following}


@page("/portal/mailbox/<number:file_id>", "mailbox_file.html")
def sent_file(visit: PortalVisit, scope: Scope, file_id: int) -> Data:
    file, text = files.one_sent(scope, file_id), files.beginning(scope, file_id)
    if text:
        visit.record("file viewed", file.name)
    return {"file": file, "text": text}


@download("/portal/mailbox/<number:file_id>/bytes")
def sent_bytes(visit: PortalVisit, scope: Scope, file_id: int) -> Download:
    name = files.one_sent(scope, file_id).name
    visit.record("file downloaded", name)
    return Download(name, files.content(scope, file_id))


@action("/portal/mailbox/<number:file_id>/collect", sent_file)
def collect(visit: PortalVisit, file_id: int) -> Done:
    """As deleting it does on the other transports."""
    with scope_for(visit) as scope:
        file = files.one_sent(scope, file_id)
    try:
        Folders(visit.instance, visit.retailer_id, file.area, "portal").remove(file.folder, file.name)
    except NoSuchFile:
        return Done("/portal/mailbox", f"{file.name} was already collected.")
    return Done("/portal/mailbox", f"{file.name} is marked as collected.")


def position(text: str) -> Position:
    arrival, _, line = text.partition("-")
    return Position(forms.whole(arrival), forms.whole(line or "0"))


def _page_of(found: Sequence[requests.OwnRequest]) -> Data:
    last = found[PAGE - 1] if len(found) > PAGE else None
    return {"requests": found[:PAGE], "next": last and f"{last.arrival}-{last.line}"}
