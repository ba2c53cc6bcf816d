"""Keys and certificates: retailers', agents' and our own."""

import time

from gateway.console.web.routes import action, page
from gateway.console.web.visit import Data, Done, Visit
from gateway.exchange import credentials
from gateway.exchange.credentials import DAY, Credential
from gateway.store import retailers
from gateway.store.database import Connection
from gateway.transport import own_keys

_SOON_DAYS = 60


@page("/retailers/keys", "keys.html")
def keys(visit: Visit, db: Connection) -> Data:
    return {
        "theirs": [described(visit, each) for each in credentials.of_holder(db)],
        "ours": [described(visit, each) for each in own_keys.listing(visit.instance)],
        "retailer_ids": [row.id for row in retailers.every(db)],
    }


@action("/retailers/keys/revoke", keys, "administrator")
def revoke(visit: Visit) -> Done:
    fingerprint, reason = visit.form.required("fingerprint", str), visit.form.required("reason", str)
    credentials.revoke(visit.instance, fingerprint, reason, visit.actor)
    return Done("/retailers/keys", "Revoked.")


def described(visit: Visit, key: Credential) -> Data:
    days = None if key.expires is None else int(key.expires - time.time()) // DAY
    return key._asdict() | {
        "expires": visit.show(key.expires),
        "retires": visit.show(key.retires),
        "days_left": days,
        "expiring": not key.fault and key.retires is None and days is not None and days <= _SOON_DAYS,
    }


def expiring(visit: Visit, db: Connection) -> list[Data]:
    """Certificates in use that end soon, the soonest first."""
    every = keys(visit, db)
    soon = (key for key in (*every["theirs"], *every["ours"]) if key["expiring"])
    return sorted(soon, key=lambda key: key["days_left"])
