"""A partner offers a key or a certificate, and the operator approves or declines it.

Until it is approved it is not among the credentials, so no transport can know of it.
"""

from collections.abc import Sequence
from typing import TypedDict

from cryptography import x509

from certs.ssh import PublicKey, read_public_keys
from certs.trust import Chain, fingerprint, subject
from gateway.errors import Refused
from gateway.exchange import credentials
from gateway.exchange.credentials import CERTIFICATE, SSH
from gateway.exchange.notices import send_notice
from gateway.instance.home import Instance
from gateway.store import audit_log, key_requests, retailers
from gateway.store import credentials as stored
from gateway.store.database import Connection
from gateway.store.key_requests import APPROVED, DECLINED, PENDING, WITHDRAWN, KeyRequest

MOST_PENDING = 10
_CALLED = {SSH: "SSH key", CERTIFICATE: "certificate"}


class Listed(TypedDict):
    """`also_held_by` names the other partners that have the same key on file."""

    id: int
    holder: str
    kind: str
    fingerprint: str
    subject: str
    asked_by: str
    asked: str
    also_held_by: list[str]


def offer_keys(instance: Instance, holder: str, keys: Sequence[PublicKey], actor: str) -> None:
    with instance.database.write() as db:
        for key in keys:
            kind, now = key.openssh.split()[0], instance.now(db)
            _offer(db, KeyRequest(0, holder, SSH, key.fingerprint, kind, key.openssh, actor, now))


def offer_certificate(
    instance: Instance, holder: str, certificates: Sequence[x509.Certificate], actor: str
) -> None:
    """One certificate, with any of its issuers."""
    with instance.database.write() as db:
        chain, now = credentials.chain_of(instance, db, certificates), instance.now(db)
        leaf = chain.leaf
        _offer(
            db, KeyRequest(0, holder, CERTIFICATE, fingerprint(leaf), subject(leaf), chain.pem, actor, now)
        )


def _offer(db: Connection, request: KeyRequest) -> None:
    """Whether another partner holds the key is for the operator to see, and not the one who offers it."""
    called = f"the {_CALLED[request.kind]} {request.fingerprint}"
    for held in stored.of_holder(db, request.holder):
        if held.fingerprint == request.fingerprint and held.revoked_at is not None:
            raise Refused(f"{called} was revoked, and cannot be used again")
        if held.fingerprint == request.fingerprint and held.retired_at is None:
            raise Refused(f"{called} is already on file")
    waiting = key_requests.find(db, holder=request.holder, state=PENDING)
    if any(each.fingerprint == request.fingerprint for each in waiting):
        return
    if len(waiting) >= MOST_PENDING:
        raise Refused(f"no more than {MOST_PENDING} keys may wait for approval; withdraw one first")
    detail = {"request": key_requests.add(db, request), "fingerprint": request.fingerprint}
    audit_log.record(db, request.asked_at, request.asked_by, "key offered", request.holder, **detail)


def approve(instance: Instance, number: int, actor: str) -> KeyRequest:
    with instance.database.write() as db:
        request = _pending(db, id=number)
        if request.kind == SSH:
            credentials.register(instance, db, request.holder, read_public_keys(request.text.encode()), [])
        else:
            credentials.register(instance, db, request.holder, [], Chain.from_pem(request.text).certificates)
        _close(instance, db, request, APPROVED, "", actor)
        _tell(instance, db, request, "is approved.")
    return request


def decline(instance: Instance, number: int, reason: str, actor: str) -> KeyRequest:
    if not reason.strip() or not reason.isprintable():
        raise Refused("give the reason, on one line; the partner will read it", field="reason")
    with instance.database.write() as db:
        request = _pending(db, id=number)
        _close(instance, db, request, DECLINED, reason.strip(), actor)
        _tell(instance, db, request, f"is declined: {reason.strip()}")
    return request


def withdraw(instance: Instance, holder: str, number: int, actor: str) -> None:
    with instance.database.write() as db:
        _close(instance, db, _pending(db, id=number, holder=holder), WITHDRAWN, "", actor)


def waiting(instance: Instance, db: Connection) -> list[Listed]:
    """For the operator, the oldest first."""
    return [
        {
            "id": each.id,
            "holder": each.holder,
            "kind": _CALLED[each.kind],
            "fingerprint": each.fingerprint,
            "subject": each.subject,
            "asked_by": each.asked_by,
            "asked": instance.calendar.show(each.asked_at),
            "also_held_by": [
                row.holder
                for row in stored.with_fingerprint(db, each.fingerprint)
                if row.holder != each.holder
            ],
        }
        for each in reversed(key_requests.find(db, state=PENDING))
    ]


def _pending(db: Connection, **equal: object) -> KeyRequest:
    found = key_requests.find(db, None, **equal)
    if not found:
        raise Refused(f"there is no key request {equal['id']}")
    if found[0].state != PENDING:
        raise Refused(f"key request {found[0].id} is already {found[0].state}")
    return found[0]


def _close(
    instance: Instance, db: Connection, request: KeyRequest, state: str, reason: str, actor: str
) -> None:
    key_requests.close(db, request.id, state, reason)
    detail = {"request": request.id, "fingerprint": request.fingerprint, "reason": reason}
    audit_log.record(db, instance.now(db), actor, f"key {state}", request.holder, **detail)


def _tell(instance: Instance, db: Connection, request: KeyRequest, outcome: str) -> None:
    """An agent has no mailbox of its own, and reads the outcome in the portal."""
    if retailers.get(db, request.holder):
        text = f"Your {_CALLED[request.kind]} {request.fingerprint} {outcome}"
        send_notice(instance, db, request.holder, text, source=f"key request {request.id}")
