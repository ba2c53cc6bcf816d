"""Keys and certificates: retailers', agents' and our own."""

import io

from certs.identity import DAYS
from certs.reading import read_revocation_lists
from gateway.console import uploads
from gateway.console.readers import check_sure
from gateway.errors import Refused, about
from gateway.exchange import credentials
from gateway.exchange.credentials import Credential
from gateway.instance.keyring import ROLES, SSH_ROLES, TLS
from gateway.store import credentials as stored
from gateway.store.database import Connection
from gateway.transport import own_keys
from gateway.transport.offer import days_left, is_expiring
from gateway.web import forms
from gateway.web.routes import action, download, page
from gateway.web.visit import Data, Done, Download, Visit, found
from transactions.errors import BadValue

_OUR_ROLES = (*ROLES, *SSH_ROLES)
_MOST_DAYS = 3650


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
    with about("fingerprint"):
        credentials.revoke(visit.instance, fingerprint, reason, visit.actor)
    return Done("/retailers/keys", "Revoked.")


@action("/retailers/keys/revocations", keys, "administrator")
def import_revocations(visit: Visit) -> Done:
    lists = uploads.required(visit, "list", read_revocation_lists)
    with about("list"):
        revoked = credentials.import_revocations(visit.instance, lists, visit.actor)
    return Done("/retailers/keys", f"The list is applied. Certificates newly revoked: {len(revoked)}.")


@action("/retailers/keys/renew", keys, "administrator")
def renew(visit: Visit) -> Done:
    form = visit.form
    role, hosts = form.choice("role", _OUR_ROLES, TLS), form.text("host").replace(",", " ").split()
    with uploads.judging("host"):
        own_keys.renew(visit.instance, role, hosts, DAYS, form.optional("in_days", days), visit.actor)
    return Done("/retailers/keys", "The successor is made. The list says when it takes over.")


@action("/retailers/keys/retire", keys, "administrator")
def retire_ours(visit: Visit) -> Done:
    fingerprint = visit.form.required("fingerprint", str)
    check_sure(visit.form)
    with about("fingerprint"), uploads.judging("fingerprint"):
        if not own_keys.retire(visit.instance, fingerprint, visit.actor):
            raise Refused("that is not one of our keys")
    return Done("/retailers/keys", "It is retired, and its private key is destroyed.")


@download("/retailers/keys/ours/<id:role>")
def our_public_half(visit: Visit, db: Connection, role: str) -> Download:
    found(role in ("ca", *_OUR_ROLES), "such key of ours")
    text = own_keys.public_text(visit.instance, role)
    return Download(f"{role}.{'pub' if role in SSH_ROLES else 'crt'}", io.BytesIO(text.encode()))


@download("/retailers/keys/certificates/<id:fingerprint>")
def their_certificate(visit: Visit, db: Connection, fingerprint: str) -> Download:
    row, *_ = found(stored.with_fingerprint(db, fingerprint), "such certificate")
    return Download(f"{row.holder}.crt", io.BytesIO(row.text.encode()))


def days(text: str) -> int:
    count = forms.whole(text)
    if count > _MOST_DAYS:
        raise BadValue(f"give at most {_MOST_DAYS:,} days")
    return count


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
