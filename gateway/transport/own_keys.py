"""Lists, renews and retires the instance's own keys, and certifies a partner's."""

import time

from cryptography import x509

from certs.identity import Identity, issue, new_identity, requested_key
from certs.trust import Chain, build_chain, can_encrypt_to, day, extension, fingerprint, subject
from gateway.errors import Refused
from gateway.exchange import credentials
from gateway.exchange.credentials import CERTIFICATE, DAY, SSH, Credential
from gateway.instance.home import Instance
from gateway.instance.keyring import LOCAL_HOSTS, ROLES, SIGNING, SSH_ROLES, TLS, Keyring
from gateway.store import audit_log

# Partners must load a new signing certificate before it is used.
NOTICE_DAYS = {TLS: 0, SIGNING: 14}


def listing(instance: Instance) -> list[Credential]:
    """`holder` is "our" and the key's role. `fault` is empty for the one that is presented."""
    keyring, found = Keyring(instance.home), []
    for role in ROLES:
        current = keyring.current(role)
        for starts, _, identity in keyring.held(role):
            leaf, expires = identity.certificate, identity.path.expires
            if expires < time.time():
                fault = f"expired on {day(expires)}"
            elif leaf == current.certificate:
                fault = ""
            elif starts > time.time():
                fault = f"takes over on {day(starts)}"
            else:
                fault = "is replaced" + (", and decrypts until it is retired" if role == SIGNING else "")
            found.append(
                Credential(f"our {role}", fingerprint(leaf), CERTIFICATE, subject(leaf), expires, None, fault)
            )
    for role in SSH_ROLES:
        for held in keyring.ssh_keys(role):
            kind = held.public.openssh.split()[0]
            fault = "" if held.in_use else "takes over when the one in use is retired"
            found.append(Credential(f"our {role}", held.public.fingerprint, SSH, kind, None, None, fault))
    return found


def hosts_of(certificate: x509.Certificate) -> list[str]:
    names = extension(certificate, x509.SubjectAlternativeName) or ()
    return [str(name.value) for name in names if isinstance(name, x509.DNSName | x509.IPAddress)]


def renew(
    instance: Instance, role: str, hosts: list[str], days: int, in_days: int | None, actor: str
) -> list[str]:
    """A new key, certified by the local CA. Returns its fingerprints."""
    keyring = Keyring(instance.home)
    if hosts and role != TLS:
        raise Refused("only the tls certificate names hosts", field="host")
    if role in SSH_ROLES:
        added = [key.fingerprint for key in keyring.add_ssh_successors(role)]
        _audit(instance, actor, "own key added", role, fingerprints=added)
        return added
    authority = keyring.authority()
    old = keyring.current(role).certificate if keyring.held(role) else None
    if old and old.issuer != authority.certificate.subject and in_days is None:
        raise Refused(
            f"the {role} certificate is from {old.issuer.rfc4514_string()}; use `gateway cert import`, "
            "or give --in-days to go back to the local CA"
        )
    if role == TLS:
        hosts = [*(hosts or (hosts_of(old) if old else ())), *LOCAL_HOSTS]
    identity = new_identity(authority, f"Gateway {instance.id} {role}", days, hosts)
    return [adopt(instance, role, identity, in_days, actor)]


def adopt(instance: Instance, role: str, identity: Identity, in_days: int | None, actor: str) -> str:
    """It takes over after its notice, or when the one in use expires if that is sooner."""
    keyring, now = Keyring(instance.home), int(time.time())
    chain = build_chain([identity.certificate, *identity.chain], now, [keyring.authority_certificate()])
    if chain.leaf != identity.certificate:
        raise Refused(f"the private key is that of an issuer, {subject(identity.certificate)}")
    if role == SIGNING and not can_encrypt_to(chain.leaf):
        raise Refused("partners encrypt to the signing certificate, so it must be RSA and allow encipherment")
    if role == TLS and not hosts_of(chain.leaf):
        raise Refused(f"{subject(chain.leaf)} names no host, so no client would accept it")
    held = keyring.held(role)
    if chain.leaf in (each.identity.certificate for each in held):
        raise Refused(f"{fingerprint(chain.leaf)} is already a {role} certificate")
    starts = now + DAY * (NOTICE_DAYS[role] if in_days is None else in_days)
    starts = max(min(starts, keyring.current(role).path.expires) if held else now, chain.starts)
    if starts >= chain.expires:
        raise Refused(f"it would expire on {day(chain.expires)}, before it took over; give --in-days")
    _audit(instance, actor, "own key added", role, fingerprints=[fingerprint(chain.leaf)], starts=starts)
    keyring.add(role, Identity(identity.key, chain.leaf, chain.certificates[1:]), starts)
    return fingerprint(chain.leaf)


def retire(instance: Instance, typed: str, actor: str) -> str | None:
    """Destroy the private key. Returns its fingerprint, or None if it is not one of ours."""
    keyring = Keyring(instance.home)
    for role in ROLES:
        for held in keyring.held(role):
            if credentials.matches(typed, found := fingerprint(held.identity.certificate)):
                in_use = held.identity.certificate == keyring.current(role).certificate
                others = [each.identity.path for each in keyring.held(role) if each.path != held.path]
                if in_use and not any(path.starts <= time.time() < path.expires for path in others):
                    raise Refused(f"no other {role} certificate is valid; first run `gateway cert renew`")
                keyring.retire(held)
                _audit(instance, actor, "own key retired", role, fingerprint=found)
                return found
    for role in SSH_ROLES:
        for key in keyring.ssh_keys(role):
            if credentials.matches(typed, key.public.fingerprint):
                keyring.retire_ssh(key)
                _audit(instance, actor, "own key retired", role, fingerprint=key.public.fingerprint)
                return key.public.fingerprint
    return None


def public_text(instance: Instance, role: str) -> str:
    """What a partner is sent: of certificates the newest, and of SSH keys all."""
    keyring = Keyring(instance.home)
    if role in SSH_ROLES:
        return "".join(f"{held.public.openssh}\n" for held in keyring.ssh_keys(role))
    if role not in ROLES:
        return keyring.authority_path.read_text()
    keyring.current(role)
    return keyring.held(role)[-1].identity.path.pem


def certify(instance: Instance, holder: str, request: x509.CertificateSigningRequest, days: int) -> Chain:
    with instance.database.read() as db:
        name = credentials.check_holder(db, holder)
    authority = Keyring(instance.home).authority()
    return Chain((issue(authority, f"{holder} {name}", requested_key(request), days), authority.certificate))


def _audit(instance: Instance, actor: str, action: str, role: str, **detail: object) -> None:
    with instance.database.write(exclusive=False) as db:
        audit_log.record(db, instance.now(db), actor, action, role, **detail)
