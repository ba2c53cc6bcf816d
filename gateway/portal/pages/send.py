"""Sending: one request from a form, or a file that is checked first."""

import secrets
from pathlib import PureWindowsPath

from gateway.errors import Refused, about
from gateway.exchange.outbox import LIVE, TEST
from gateway.own import requests, sites
from gateway.own import sending as own
from gateway.own.requests import Position
from gateway.own.scope import NotFound, Scope
from gateway.portal import composing, request_forms, sending, uploads
from gateway.portal.pages.requests import position
from gateway.portal.request_forms import BILLS, Question
from gateway.portal.routes import action
from gateway.portal.scoped import page, scope_for
from gateway.portal.settings import portal_settings
from gateway.portal.visit import PortalVisit
from gateway.web import forms
from gateway.web.visit import Data, Done, found
from transactions.errors import Unreadable
from transactions.ids import random_transaction_id
from transactions.profile import Profile


@page("/portal/send", "send.html")
def choices(visit: PortalVisit, scope: Scope) -> Data:
    return {
        "forms": request_forms.offered(visit.instance.profile),
        "unconfirmed": own.unconfirmed(scope),
    }


@page("/portal/send/<id:name>", "request_form.html")
def request_form(visit: PortalVisit, scope: Scope, name: str) -> Data:
    profile = visit.instance.profile
    form = found(request_forms.offered(profile).get(name), "such form")
    site_id = visit.query.text("site")
    customer = _last_customer(visit, scope, site_id) if form.kind == "UCI" and site_id else {}
    invoices = own.answerable(scope) if form.group == BILLS else None
    given = {
        **customer,
        "site_id": site_id,
        "record_id": visit.query.text("record"),
        "invoice": visit.query.secret("invoice"),
    }
    if earlier := visit.query.optional("again", position):
        given |= _as_sent(visit, scope, form.kind, earlier)
        for each in invoices or ():
            if str(each.bill_file_id) == given.get("bill_file_id"):
                given["invoice"] = str(each.invoice_number)
    return {
        "form": form,
        "questions": _questions(scope, profile, form.kind),
        "invoices": invoices,
        "given": given,
        "customer": customer,
    }


@action("/portal/send/<id:name>", request_form, repeatable=True)
def send_request(visit: PortalVisit, name: str) -> Done:
    instance = visit.instance
    with scope_for(visit) as scope:
        now = scope.now
        profile = instance.profile_at(now)
        form = found(request_forms.offered(profile).get(name), "such form")
        values: dict[str, object] = (
            {"bill_file_id": _bill_file_id(visit, scope)} if form.group == BILLS else {}
        )
        values |= composing.answers(_questions(scope, profile, form.kind), visit.form)
        if site_id := values.get("site_id"):
            with about("site_id"):
                own.check_listed(scope, str(site_id))
    values |= {
        "transaction_id": random_transaction_id(profile),
        "created_at": instance.calendar.local(now),
        "retailer_id": visit.retailer_id,
        "distributor_id": instance.id,
    }
    content = composing.compose(profile, form.kind, values)
    return _sent(sending.send(visit, sending.file_name(visit, profile, form.kind, now), content))


@action("/portal/send", choices)
def upload(visit: PortalVisit) -> Done:
    instance, token = visit.instance, secrets.token_hex(16)
    area = TEST if visit.form.flag("test") else LIVE
    file = visit.uploads.get("file")
    if not file or not (size := file.stream.seek(0, 2)):
        raise Refused("choose a file that has something in it", field="file")
    overall = min(instance.settings.limits.file_bytes, portal_settings(instance).upload_bytes)
    if size > (limit := visit.sender.policy.size_limit(overall)):
        raise Refused(f"the file is larger than the limit of {limit:,} bytes; split it", field="file")
    name = PureWindowsPath(file.filename or "").name
    if not uploads.is_steering(area, name):
        with scope_for(visit) as scope:
            now = scope.now
        file.stream.seek(0)
        try:
            with about("file"):
                name = uploads.name_to_send(visit, instance.profile_at(now), name, file.stream, now)
        except Unreadable as error:
            raise Refused(str(error), field="file") from None
    file.stream.seek(0)
    sending.hold(visit, token, area, name, file.stream)
    return Done(f"/portal/send/file/{token}")


@page("/portal/send/file/<id:token>", "upload.html")
def checked(visit: PortalVisit, scope: Scope, token: str) -> Data | Done:
    held = own.upload(scope, token)
    if held.blob_id is None:
        return Done(f"/portal/files/{held.arrival}")
    profile = visit.instance.profile
    shown: Data = {"upload": held, "profile": profile, "findings": None, "unreadable": ""}
    if uploads.is_steering(held.area, held.name):
        return shown
    with own.content(scope, token) as content:
        try:
            findings = uploads.examine(profile, held.name, content)
        except Unreadable as error:
            return shown | {"unreadable": str(error)}
    if findings.faults:
        visit.record("upload's faults viewed", held.name)
    return shown | {"findings": findings}


@action("/portal/send/file/<id:token>", checked, repeatable=True)
def confirm(visit: PortalVisit, token: str) -> Done:
    return _sent(sending.confirm(visit, token))


@action("/portal/send/file/<id:token>/discard", choices)
def discard(visit: PortalVisit, token: str) -> Done:
    sending.discard(visit, token)
    return Done("/portal/send", "The file is discarded. Nothing was sent.")


def _sent(arrival: int) -> Done:
    return Done(f"/portal/files/{arrival}", "It is sent.")


def _last_customer(visit: PortalVisit, scope: Scope, site_id: str) -> dict[str, str]:
    try:
        return next(iter(sites.customers(scope, site_id, visit.actor)), {})
    except NotFound:
        return {}


def _as_sent(visit: PortalVisit, scope: Scope, kind: str, at: Position) -> dict[str, str]:
    """An earlier request's values, as its form takes them."""
    request, values = requests.one(scope, at)
    found(request.kind == kind, "such request for this form")
    visit.record("request viewed", request.site_id, arrival=at.arrival, line=at.line)
    return {name: str(value) for name, value in values.asked.items() if value is not None}


def _questions(scope: Scope, profile: Profile, kind: str) -> list[Question]:
    by_terms = own.required_of_customers(scope) if kind == "UCI" else ()
    return request_forms.questions(profile, kind, by_terms)


def _bill_file_id(visit: PortalVisit, scope: Scope) -> int:
    number = visit.form.required("invoice", forms.whole)
    for each in own.answerable(scope):
        if each.invoice_number == number:
            return each.bill_file_id
    raise Refused(f"you have no invoice {number} with a bill file", field="invoice")
