"""A firm's own keys and certificates, and its address for notices."""

from collections.abc import Iterator
from contextlib import contextmanager

from certs.errors import BadKey
from certs.reading import read_certificates
from certs.ssh import read_public_keys
from certs.trust import day
from gateway.errors import Refused
from gateway.exchange import credentials, key_requests
from gateway.own import firm
from gateway.own.scope import Scope
from gateway.portal import emails
from gateway.portal.routes import action
from gateway.portal.scoped import page
from gateway.portal.visit import PortalVisit
from gateway.transport.mail import mail_server
from gateway.web import forms
from gateway.web.visit import Data, Done, picked

_KEY_BYTES = 64 << 10
_LISTED = 30
_OFFERED = "It waits for the distributor's approval, and opens nothing until then."


@page("/portal/keys", "keys.html")
def keys(visit: PortalVisit, scope: Scope) -> Data:
    return {
        "keys": [
            picked(key, "fingerprint kind subject fault")
            | {"expires": key.expires and day(key.expires), "retires": key.retires and day(key.retires)}
            for key in firm.keys(scope, visit.firm)
        ],
        "requests": [
            picked(each, "id kind fingerprint state reason") | {"asked": visit.show(each.asked_at)}
            for each in firm.keys_offered(scope, visit.firm, _LISTED)
        ],
    }


@action("/portal/keys/ssh", keys)
def offer_key(visit: PortalVisit) -> Done:
    with _reading("key"):
        found = read_public_keys(visit.form.text("key", _KEY_BYTES).encode())
        key_requests.offer_keys(visit.instance, visit.firm, found, visit.actor)
    return Done("/portal/keys", f"The key is offered. {_OFFERED}")


@action("/portal/keys/certificate", keys)
def offer_certificate(visit: PortalVisit) -> Done:
    with _reading("certificate"):
        upload = visit.uploads.get("certificate")
        content = upload.stream.read(_KEY_BYTES + 1) if upload else b""
        if len(content) > _KEY_BYTES:
            raise Refused("that file is too large to be a certificate")
        if b"PRIVATE KEY" in content:
            raise Refused("that file holds a private key, so it was not kept; send the certificate alone")
        key_requests.offer_certificate(visit.instance, visit.firm, read_certificates(content), visit.actor)
    return Done("/portal/keys", f"The certificate is offered. {_OFFERED}")


@action("/portal/keys/withdraw", keys)
def withdraw(visit: PortalVisit) -> Done:
    key_requests.withdraw(
        visit.instance, visit.firm, visit.form.required("request", forms.whole), visit.actor
    )
    return Done("/portal/keys", "The request is withdrawn.")


@action("/portal/keys/retire", keys)
def retire(visit: PortalVisit) -> Done:
    """It needs no approval: a key that is lost must stop working at once."""
    fingerprint = visit.form.required("fingerprint", str)
    credentials.retire_own(visit.instance, visit.firm, fingerprint, visit.actor)
    return Done("/portal/keys", "The key no longer opens anything.")


@page("/portal/email", "email.html")
def email(visit: PortalVisit, scope: Scope) -> Data:
    found = firm.email(scope, visit.firm)
    return {
        "address": found.address if found else "",
        "failing": bool(found and found.failures),
        "offered": mail_server(visit.instance) is not None,
    }


@action("/portal/email", email)
def set_email(visit: PortalVisit) -> Done:
    address = visit.form.optional("address", emails.checked_address)
    emails.set_address(visit.instance, visit.retailer_id, visit.firm, address, visit.actor)
    return Done("/portal/email", f"Saved {address}." if address else "No more emails will be sent.")


@contextmanager
def _reading(field: str) -> Iterator[None]:
    try:
        yield
    except BadKey as error:
        raise Refused(str(error), field=field) from None
    except Refused as error:
        error.field = field
        raise
