"""What the transports watch: certificates near their end, deliveries in trouble, and forgotten uploads."""

import time
from collections.abc import Iterator

from certs.trust import day
from gateway.exchange import credentials, unrenamed
from gateway.exchange.capability import Attention, Capability, Severity
from gateway.exchange.credentials import DAY, Credential
from gateway.instance.home import Instance
from gateway.instance.keyring import ROLES, Keyring
from gateway.store import deliveries
from gateway.store.database import Connection
from gateway.transport.reports import daily

_WARNINGS: dict[int, Severity] = {0: "urgent", 7: "urgent", 30: "warning", 60: "notice"}
_TROUBLED_ATTEMPTS = 3


def days_left(key: Credential) -> int | None:
    return None if key.expires is None else int(key.expires - time.time()) // DAY


def is_expiring(key: Credential) -> bool:
    """It is in use, and within the first warning of its end."""
    days = days_left(key)
    return not key.fault and key.retires is None and days is not None and days <= max(_WARNINGS)


def _expiry(whose: str, key: str, expires: int, remedy: str) -> Iterator[Attention]:
    """Each threshold is a new matter, so that each is announced."""
    days = next((days for days in _WARNINGS if expires - time.time() <= days * DAY), None)
    if days is not None:
        when = f"expires within {days} days, on" if days else "expired on"
        yield Attention(_WARNINGS[days], f"expiry {key} {days}", f"{whose} {when} {day(expires)}", remedy)


def _certificates(instance: Instance, db: Connection, _: int) -> Iterator[Attention]:
    for role in ROLES:
        expires = max((held.identity.path.expires for held in Keyring(instance.home).held(role)), default=0)
        remedy = f"Run `gateway cert renew {role}`, or `gateway cert import {role}`"
        yield from _expiry(f"Our {role} certificate", f"{role} {expires}", expires, remedy)
    on_file = [each for each in credentials.of_holder(db) if each.expires]
    served = {each.holder for each in on_file if not each.fault}
    for each in on_file:
        lapsed = each.fault.startswith("expired") and each.holder not in served
        if each.expires and each.retires is None and (lapsed or not each.fault):
            short = each.fingerprint[:16]
            remedy = f"Get a new one for `gateway cert add`; if it is unused, `gateway cert retire {short}`"
            yield from _expiry(f"{each.holder}'s certificate {short}", short, each.expires, remedy)


def _deliveries(instance: Instance, db: Connection, _: int) -> Iterator[Attention]:
    for row in deliveries.latest(db, None, [deliveries.FAILED], None):
        holds = ", and holds up its later files" if row.lane != deliveries.MDNS else ""
        yield Attention(
            "urgent" if holds else "warning",
            f"delivery {row.id} failed",
            f"{row.name} did not reach {row.retailer_id}{holds}: {row.error}",
            f"Run `gateway delivery resend {row.id}`, or `cancel` or `mark-delivered`",
        )
    for row in deliveries.heads(db):
        if row.state != deliveries.FAILED and row.error and row.attempts >= _TROUBLED_ATTEMPTS:
            text = f"{row.name} has not reached {row.retailer_id} in {row.attempts} attempts: {row.error}"
            remedy = f"Tell the retailer, or check `gateway retailer transport {row.retailer_id}`"
            yield Attention("warning", f"delivery {row.id}", text, remedy)


TRANSPORT = Capability(
    jobs={"uploads never renamed": unrenamed.follow_up},
    slow_jobs={"daily reports": daily.send_due},
    attention=[_certificates, _deliveries],
)
