"""The SSH keys and certificates that partners connect with. Dates go by the real clock.

A certificate is trusted because it is on file for its holder, never because of who issued it.
"""

import hashlib
import time
from collections.abc import Sequence
from typing import NamedTuple

from cryptography import x509

from certs.ssh import PublicKey
from certs.trust import Chain, build_chain, can_encrypt_to, day, fingerprint, subject
from gateway.errors import Refused
from gateway.instance.home import Instance
from gateway.instance.keyring import Keyring
from gateway.store import audit_log, retailers
from gateway.store import credentials as stored
from gateway.store.database import Connection
from transactions.errors import shown

SSH, CERTIFICATE = "ssh", "certificate"
DAY = 86_400
_SHORTEST_PREFIX = 8


class Credential(NamedTuple):
    """`fault` says why it cannot be used now, and is empty if it can."""

    holder: str
    fingerprint: str
    kind: str
    subject: str
    expires: int | None
    retires: int | None
    fault: str


def fault(row: stored.Credential, now: float) -> str:
    if row.revoked_at is not None:
        return f"was revoked on {day(row.revoked_at)}: {row.reason}"
    if row.retired_at is not None and row.retired_at <= now:
        return f"was retired on {day(row.retired_at)}"
    if row.expires_at is not None and row.expires_at < now:
        return f"expired on {day(row.expires_at)}"
    return f"is not valid until {day(row.starts_at)}" if row.starts_at > now else ""


def of_holder(db: Connection, holder: str | None = None) -> list[Credential]:
    rows, now = stored.of_holder(db, holder) if holder else stored.every(db), time.time()
    return [
        Credential(r.holder, r.fingerprint, r.kind, r.subject, r.expires_at, r.retired_at, fault(r, now))
        for r in rows
    ]


def has_valid_certificate(db: Connection, retailer_id: str) -> bool:
    """Its own, or an agent's."""
    rows = stored.acting_for(db, retailer_id)
    return any(row.kind == CERTIFICATE and not fault(row, time.time()) for row in rows)


def check_holder(db: Connection, holder: str) -> str:
    """Returns its name."""
    if retailer := retailers.get(db, holder):
        return retailer.name
    if name := stored.agent_names(db).get(holder):
        return name
    raise Refused(f"there is no retailer or agent {shown(holder)}")


def register(
    instance: Instance,
    db: Connection,
    holder: str,
    keys: Sequence[PublicKey],
    certificates: Sequence[x509.Certificate],
    encrypts: bool = True,
) -> list[str]:
    """File SSH keys, and one certificate with its issuers. Returns their fingerprints."""
    for key in keys:
        _check_new(db, holder, key.fingerprint, SSH)
        values = {"text": key.openssh, "subject": key.openssh.split()[0], "starts_at": 0, "retired_at": None}
        stored.put(db, holder, key.fingerprint, kind=SSH, encrypts=False, **values)
    if not certificates:
        return [key.fingerprint for key in keys]
    chain = chain_of(instance, db, certificates)
    _check_new(db, holder, fingerprint(chain.leaf), CERTIFICATE)
    if listed := _listed(db, chain):
        raise Refused(f"{subject(listed)} is on its issuer's revocation list")
    stored.put(
        db,
        holder,
        fingerprint(chain.leaf),
        kind=CERTIFICATE,
        text=chain.pem,
        subject=subject(chain.leaf),
        encrypts=encrypts and can_encrypt_to(chain.leaf),
        starts_at=chain.starts,
        expires_at=chain.expires,
        retired_at=None,
    )
    return [*(key.fingerprint for key in keys), fingerprint(chain.leaf)]


def chain_of(instance: Instance, db: Connection, certificates: Sequence[x509.Certificate]) -> Chain:
    """An issuer that is not among them may be one that is already on file."""
    chains = (Chain.from_pem(row.text) for row in stored.every(db) if row.kind == CERTIFICATE)
    issuers = {issuer for chain in chains for issuer in chain.certificates[1:]}
    return build_chain(
        certificates, int(time.time()), [Keyring(instance.home).authority_certificate(), *issuers]
    )


def add_credentials(
    instance: Instance,
    holder: str,
    keys: Sequence[PublicKey],
    certificates: Sequence[x509.Certificate],
    actor: str,
    *,
    overlap_days: int | None = None,
    encrypts: bool = True,
) -> list[str]:
    """With `overlap_days`, the holder's others of the same kind retire that long after the new one starts."""
    with instance.database.write() as db:
        check_holder(db, holder)
        added = register(instance, db, holder, keys, certificates, encrypts)
        if overlap_days is not None:
            rows = stored.of_holder(db, holder)
            starts = {
                row.kind: max(row.starts_at, int(time.time())) for row in rows if row.fingerprint in added
            }
            for row in rows:
                if row.kind in starts and row.fingerprint not in added:
                    _retire(db, row, starts[row.kind] + overlap_days * DAY)
        detail = {"fingerprints": added, "overlap_days": overlap_days}
        audit_log.record(db, instance.now(db), actor, "credentials added", holder, **detail)
    return added


def caveats(instance: Instance, identifier: str) -> list[str]:
    """What cannot be checked of a key or certificate that is on file."""
    with instance.database.read() as db:
        row, *_ = stored.with_fingerprint(db, identifier)
    if row.kind != CERTIFICATE or (chain := Chain.from_pem(row.text)).complete:
        return []
    issuer = chain.certificates[-1].issuer.rfc4514_string()
    return [f"{issuer} was not given, so its dates and revocation list cannot be checked"]


def matches(typed: str, full: str) -> bool:
    """A fingerprint may be typed by its start, and a certificate's with colons or in lower case."""
    if full.startswith("SHA256:"):
        typed, full = typed.removeprefix("SHA256:"), full.removeprefix("SHA256:")
    else:
        typed = typed.replace(":", "").upper()
    return len(typed) >= _SHORTEST_PREFIX and full.startswith(typed)


def revoke(instance: Instance, typed: str, reason: str, actor: str) -> str:
    """For good, and for every holder of it."""
    with instance.database.write() as db:
        rows = _find(db, typed)
        for row in rows:
            if row.revoked_at is None:
                _revoke(instance, db, row, reason, actor)
    return rows[0].fingerprint


def retire(instance: Instance, typed: str, actor: str, *, holder: str | None = None) -> str:
    """For one holder of it, or else for all."""
    with instance.database.write() as db:
        rows = [row for row in _find(db, typed) if holder in (None, row.holder)]
        if not rows:
            raise Refused(f"that is not a key or certificate of {holder}")
        for row in rows:
            _retire_now(instance, db, row, actor)
    return rows[0].fingerprint


def retire_own(instance: Instance, holder: str, full: str, actor: str) -> None:
    """Another holder of the same key keeps it."""
    with instance.database.write() as db:
        rows = [row for row in stored.of_holder(db, holder) if row.fingerprint == full]
        if not rows:
            raise Refused(f"{shown(full, 80)} is not one of your keys")
        _retire_now(instance, db, rows[0], actor)


def import_revocations(
    instance: Instance, lists: Sequence[x509.CertificateRevocationList], actor: str
) -> list[str]:
    """Apply lists signed by issuers on file. Returns the fingerprints that they newly revoke."""
    with instance.database.write() as db:
        chains = [(row, Chain.from_pem(row.text)) for row in stored.every(db) if row.kind == CERTIFICATE]
        known = {one for _, chain in chains for one in chain.certificates}
        for listed in lists:
            name = listed.issuer.rfc4514_string()
            issuers = [one for one in known if one.subject == listed.issuer]
            if not issuers:
                raise Refused(f"the list is from {name}, which is in no partner's chain on file")
            if not any(listed.is_signature_valid(one.public_key()) for one in issuers):  # type: ignore[arg-type]
                raise Refused(f"the list does not bear a good signature of {name}")
            serials = (f"{entry.serial_number:X}" for entry in listed if not _is_release(entry))
            stored.add_revoked_serials(db, _issuer_key(listed.issuer), serials)
            audit_log.record(
                db, instance.now(db), actor, "revocation list imported", name, entries=len(listed)
            )
        hit = [row for row, chain in chains if row.revoked_at is None and _listed(db, chain)]
        for row in hit:
            _revoke(instance, db, row, "on its issuer's revocation list", actor)
    return [row.fingerprint for row in hit]


def _is_release(entry: x509.RevokedCertificate) -> bool:
    return any(each.value == x509.CRLReason(x509.ReasonFlags.remove_from_crl) for each in entry.extensions)


def _issuer_key(name: x509.Name) -> str:
    return hashlib.sha256(name.rfc4514_string().encode()).hexdigest()


def _listed(db: Connection, chain: Chain) -> x509.Certificate | None:
    for one in chain.certificates:
        if stored.is_revoked_serial(db, _issuer_key(one.issuer), f"{one.serial_number:X}"):
            return one
    return None


def _check_new(db: Connection, holder: str, identifier: str, kind: str) -> None:
    for row in stored.with_fingerprint(db, identifier):
        if row.revoked_at is not None:
            raise Refused(f"{identifier} {fault(row, time.time())}")
        if kind == CERTIFICATE and row.holder != holder:
            raise Refused(
                f"that certificate already identifies {row.holder}; "
                "to act for several retailers, see `gateway agent add`"
            )


def _find(db: Connection, typed: str) -> list[stored.Credential]:
    rows = [row for row in stored.every(db) if matches(typed, row.fingerprint)]
    if len({row.fingerprint for row in rows}) != 1:
        raise Refused(
            f"{shown(typed)} is not the fingerprint of one key or certificate; see `gateway cert list`"
        )
    return rows


def _retire(db: Connection, row: stored.Credential, at: int) -> None:
    stored.update(db, row.id, retired_at=min(at, row.retired_at or at))


def _retire_now(instance: Instance, db: Connection, row: stored.Credential, actor: str) -> None:
    _retire(db, row, int(time.time()))
    audit_log.record(
        db, instance.now(db), actor, "credential retired", row.holder, fingerprint=row.fingerprint
    )


def _revoke(instance: Instance, db: Connection, row: stored.Credential, reason: str, actor: str) -> None:
    stored.update(db, row.id, revoked_at=int(time.time()), reason=reason)
    detail = {"fingerprint": row.fingerprint, "reason": reason}
    audit_log.record(db, instance.now(db), actor, "credential revoked", row.holder, **detail)
