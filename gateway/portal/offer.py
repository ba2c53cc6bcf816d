"""What the portal needs of the operator, and its dated work."""

from collections.abc import Iterator

from gateway.exchange.capability import Attention, Capability
from gateway.instance.home import Instance
from gateway.store import key_requests, notice_emails, portal_sends
from gateway.store.database import Connection

_KEPT_SECONDS = 86_400
_TROUBLED_ATTEMPTS = 3


def forget_old_sends(instance: Instance) -> None:
    """An upload that nobody confirmed holds customers' details for no purpose."""
    with instance.database.read() as db:
        old = portal_sends.before(db, instance.now(db) - _KEPT_SECONDS)
    if old:
        with instance.database.write(exclusive=False) as db:
            for send in old:
                portal_sends.remove(db, send.retailer_id, send.token)


def _offered_keys(instance: Instance, db: Connection, _: int) -> Iterator[Attention]:
    for request in key_requests.find(db, state=key_requests.PENDING):
        yield Attention(
            "warning",
            f"key request {request.id}",
            f"{request.holder} asks to connect with a new key or certificate",
            f"Confirm its fingerprint by phone, then `gateway cert approve {request.id}` or `decline`",
        )


def _failing_emails(instance: Instance, db: Connection, _: int) -> Iterator[Attention]:
    for to in notice_emails.in_force(db):
        if to.failures >= _TROUBLED_ATTEMPTS:
            yield Attention(
                "warning",
                f"notice email {to.retailer_id} {to.holder}",
                f"Emails about {to.retailer_id}'s notices have not reached {to.address}: {to.error}",
                "Check the mail server, or ask for the address to be corrected in the portal",
            )


PORTAL = Capability(
    jobs={"uploads never confirmed": forget_old_sends}, attention=[_offered_keys, _failing_emails]
)
