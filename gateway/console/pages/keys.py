"""Keys and certificates: retailers', agents' and our own."""

from gateway.exchange import credentials
from gateway.exchange.credentials import Credential
from gateway.store.database import Connection
from gateway.transport import own_keys
from gateway.transport.offer import days_left, is_expiring
from gateway.web.routes import action, page
from gateway.web.visit import Data, Done, Visit


@page("/retailers/keys", "keys.html")
def keys(visit: Visit, db: Connection) -> Data:
    return {
        "theirs": [described(visit, each) for each in credentials.of_holder(db)],
        "ours": [described(visit, each) for each in own_keys.listing(visit.instance)],
        "retailer_ids": list(visit.retailer_names),
    }


@action("/retailers/keys/revoke", keys, "administrator")
def revoke(visit: Visit) -> Done:
    fingerprint, reason = visit.form.required("fingerprint", str), visit.form.required("reason", str)
    credentials.revoke(visit.instance, fingerprint, reason, visit.actor)
    return Done("/retailers/keys", "Revoked.")


def described(visit: Visit, key: Credential) -> Data:
    return key._asdict() | {
        "expires": visit.show(key.expires),
        "retires": visit.show(key.retires),
        "days_left": days_left(key),
        "expiring": is_expiring(key),
    }


def expiring(visit: Visit, db: Connection) -> list[Data]:
    """The soonest first."""
    soon = filter(is_expiring, [*credentials.of_holder(db), *own_keys.listing(visit.instance)])
    return [described(visit, key) for key in sorted(soon, key=lambda key: days_left(key) or 0)]
