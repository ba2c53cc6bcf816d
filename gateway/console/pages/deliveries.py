"""Files being pushed to retailers."""

from gateway.store.database import Connection
from gateway.transport import deliveries
from gateway.web import forms
from gateway.web.routes import action, page
from gateway.web.visit import Data, Done, Visit

_STEPS = {
    "resend": (deliveries.resend, "It will be tried again now."),
    "cancel": (deliveries.cancel, "Cancelled. The file stays in the retailer's /download."),
    "delivered": (deliveries.mark_delivered, "Marked as delivered."),
}
_LISTED = 200


@page("/files/deliveries", "deliveries.html")
def open_deliveries(visit: Visit, db: Connection) -> Data:
    every = sorted(deliveries.listing(visit.instance), key=lambda each: each["state"] != "failed")
    return {"deliveries": every[:_LISTED], "total": len(every)}


@action("/files/deliveries", open_deliveries)
def decide(visit: Visit) -> Done:
    step, message = _STEPS[visit.form.choice("step", _STEPS, "resend")]
    step(visit.instance, visit.form.required("id", forms.whole), visit.actor)
    return Done("/files/deliveries", message)
