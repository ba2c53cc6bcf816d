"""Keys that partners have offered in the portal."""

from gateway.exchange import key_requests
from gateway.store.database import Connection
from gateway.web.routes import action, page
from gateway.web.visit import Data, Done, Visit

_HERE = "/retailers/keys/requests"


@page(_HERE, "key_requests.html")
def offered(visit: Visit, db: Connection) -> Data:
    return {"requests": key_requests.waiting(visit.instance, db)}


@action(f"{_HERE}/<number:number>/approve", offered)
def approve(visit: Visit, number: int) -> Done:
    request = key_requests.approve(visit.instance, number, visit.actor)
    return Done(_HERE, f"{request.fingerprint} is on file for {request.holder}.")


@action(f"{_HERE}/<number:number>/decline", offered)
def decline(visit: Visit, number: int) -> Done:
    key_requests.decline(visit.instance, number, visit.form.text("reason"), visit.actor)
    return Done(_HERE, f"Request {number} is declined.")
