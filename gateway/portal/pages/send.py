"""Sending: one request from a form, or a file that is checked first."""

import json
import secrets
from decimal import Decimal
from pathlib import PureWindowsPath

from gateway.access import sessions
from gateway.billing.bill_file import RECORDS_A_FILE
from gateway.errors import Refused, about
from gateway.exchange.outbox import LIVE, TEST
from gateway.market.terms import market_terms
from gateway.portal import composing, request_forms, sending, uploads
from gateway.portal.request_forms import BILLS, Question
from gateway.portal.routes import action, page
from gateway.portal.settings import portal_settings
from gateway.portal.visit import PortalVisit
from gateway.sites.catalogue import listed_site
from gateway.store import blobs, portal_sends
from gateway.store.database import Connection
from gateway.web import forms
from gateway.web.visit import Data, Done, found
from transactions.errors import Unreadable
from transactions.ids import random_transaction_id
from transactions.profile import Profile


@page("/portal/send", "send.html")
def choices(visit: PortalVisit, db: Connection) -> Data:
    return {
        "forms": request_forms.offered(visit.instance.profile),
        "unconfirmed": portal_sends.unconfirmed(db, visit.retailer_id),
    }


@page("/portal/send/<id:name>", "request_form.html")
def request_form(visit: PortalVisit, db: Connection, name: str) -> Data:
    profile, retailer_id = visit.instance.profile, visit.retailer_id
    form = found(request_forms.offered(profile).get(name), "such form")
    invoices = portal_sends.answerable(db, retailer_id) if form.group == BILLS else None
    return {
        "form": form,
        "questions": _questions(visit, profile, form.kind),
        "invoices": invoices and [each._asdict() | {"total": Decimal(each.total) / 100} for each in invoices],
        "given": {"site_id": visit.query.text("site"), "record_id": visit.query.text("record")},
        "token": secrets.token_hex(16),
    }


@action("/portal/send/<id:name>", request_form)
def send_request(visit: PortalVisit, name: str) -> Done:
    instance = visit.instance
    with instance.database.read() as db:
        now = instance.now(db)
        profile = instance.profile_at(now)
        form = found(request_forms.offered(profile).get(name), "such form")
        values: dict[str, object] = {"bill_file_id": _bill_file_id(visit, db)} if form.group == BILLS else {}
        values |= composing.answers(_questions(visit, profile, form.kind), visit.form)
        if site_id := values.get("site_id"):
            with about("site_id"):
                listed_site(instance, db, str(site_id))
    # A form that is sent, gone back to and changed is a new request.
    token = sessions.digest(json.dumps([visit.form.required("token", str), name, values], default=str))
    values |= {
        "transaction_id": random_transaction_id(profile),
        "created_at": instance.calendar.local(now),
        "retailer_id": visit.retailer_id,
        "distributor_id": instance.id,
    }
    content = composing.compose(profile, form.kind, values)
    return _sent(
        sending.send(visit, token, sending.file_name(visit, profile, form.kind, now, token), content)
    )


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
        with instance.database.read() as db:
            now = instance.now(db)
        file.stream.seek(0)
        try:
            with about("file"):
                name = uploads.name_to_send(visit, instance.profile_at(now), name, file.stream, now, token)
        except Unreadable as error:
            raise Refused(str(error), field="file") from None
    file.stream.seek(0)
    sending.hold(visit, token, area, name, file.stream)
    return Done(f"/portal/send/file/{token}")


@page("/portal/send/file/<id:token>", "upload.html")
def checked(visit: PortalVisit, db: Connection, token: str) -> Data | Done:
    held = found(portal_sends.get(db, visit.retailer_id, token), "such upload; choose the file again")
    if held.blob_id is None:
        return Done(f"/portal/files/{held.arrival}")
    profile = visit.instance.profile
    shown: Data = {"upload": held, "profile": profile, "findings": None, "unreadable": ""}
    if uploads.is_steering(held.area, held.name):
        return shown
    with blobs.open_copy(db, held.blob_id) as content:
        try:
            findings = uploads.examine(profile, held.name, content)
        except Unreadable as error:
            return shown | {"unreadable": str(error)}
    if findings.faults:
        visit.record("upload's faults viewed", held.name)
    return shown | {"findings": findings}


@action("/portal/send/file/<id:token>", checked)
def confirm(visit: PortalVisit, token: str) -> Done:
    return _sent(sending.confirm(visit, token))


@action("/portal/send/file/<id:token>/discard", choices)
def discard(visit: PortalVisit, token: str) -> Done:
    sending.discard(visit, token)
    return Done("/portal/send", "The file is discarded. Nothing was sent.")


def _sent(arrival: int) -> Done:
    return Done(f"/portal/files/{arrival}", "It is sent.")


def _questions(visit: PortalVisit, profile: Profile, kind: str) -> list[Question]:
    by_terms = market_terms(visit.instance).customers.required if kind == "UCI" else ()
    return request_forms.questions(profile, kind, by_terms)


def _bill_file_id(visit: PortalVisit, db: Connection) -> int:
    number = visit.form.required("invoice", forms.whole)
    for each in portal_sends.answerable(db, visit.retailer_id):
        if each.invoice_number == number:
            return each.file_number * RECORDS_A_FILE + 1
    raise Refused(f"you have no invoice {number} with a bill file", field="invoice")
