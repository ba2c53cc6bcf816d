"""A retailer's checklist and certification tests."""

from gateway.compliance import checklist, progress
from gateway.compliance.record import files_of
from gateway.compliance.terms import CERTIFICATE
from gateway.console.archives import as_zip
from gateway.console.pages.retailers import heading
from gateway.errors import Refused
from gateway.store import certification
from gateway.store.database import Connection
from gateway.web import forms
from gateway.web.routes import action, download, page
from gateway.web.visit import Data, Done, Download, Visit, found

_ATTEMPTS, _FINDINGS = 20, 10


@page("/retailers/<id:retailer_id>/qualification", "qualification.html")
def qualification(visit: Visit, db: Connection, retailer_id: str) -> Data:
    head, lines = heading(visit, db, retailer_id), checklist.checklist(visit.instance, db, retailer_id)
    # A finding quotes the retailer's test file, which may hold real customers' details.
    findings = _FINDINGS if visit.sees_customers else 0
    return head | {
        "checklist": [line._asdict() for line in lines],
        "recordable": [(line.item, line.title) for line in lines if line.item != CERTIFICATE],
        "certification": progress.grid(visit.instance, db, retailer_id),
        "attempts": [
            attempt | {"findings": attempt["findings"][:findings]}
            for attempt in progress.history(visit.instance, db, retailer_id)[:_ATTEMPTS]
        ],
    }


@action("/retailers/<id:retailer_id>/qualification/record", qualification)
def record(visit: Visit, retailer_id: str) -> Done:
    form = visit.form
    checklist.record_item(
        visit.instance,
        retailer_id,
        form.required("item", str),
        form.required("evidence", str),
        visit.actor,
        dated=form.optional("dated", forms.day),
        expires=form.optional("expires", forms.day),
        address=form.text("address"),
        phone=form.text("phone"),
    )
    return Done(f"/retailers/{retailer_id}/qualification", "Recorded.")


@action("/retailers/<id:retailer_id>/qualification/withdraw", qualification)
def withdraw(visit: Visit, retailer_id: str) -> Done:
    item, reason = visit.form.required("item", str), visit.form.required("reason", str)
    checklist.withdraw_item(visit.instance, retailer_id, item, reason, visit.actor)
    return Done(f"/retailers/{retailer_id}/qualification", "Withdrawn.")


@action("/retailers/<id:retailer_id>/qualification/bar", qualification)
def set_bar(visit: Visit, retailer_id: str) -> Done:
    through, reason = visit.form.optional("through", forms.day), visit.form.required("reason", str)
    if bool(through) == visit.form.flag("lift"):
        raise Refused("either give the bar's last day, or lift it", field="through")
    progress.set_bar(visit.instance, retailer_id, through, reason, visit.actor)
    return Done(
        f"/retailers/{retailer_id}/qualification", "The bar is moved." if through else "It is lifted."
    )


@download("/retailers/<id:retailer_id>/qualification/records.zip")
def signed_records(visit: Visit, db: Connection, retailer_id: str) -> Download:
    found(certification.find_records(db, retailer_id=retailer_id), "certification record")
    return as_zip(f"certification-{retailer_id}", files_of(visit.instance, retailer_id))
