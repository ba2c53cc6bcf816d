"""Whether a certificate deserves trust: its key, its chain and its dates."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import TypeVar

from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.serialization import Encoding

from certs.errors import BadKey
from certs.ssh import MIN_RSA_BITS

E = TypeVar("E", bound=x509.ExtensionType)


@dataclass(frozen=True)
class Chain:
    """A certificate, then each issuer that is known. It holds only while all of them do."""

    certificates: tuple[x509.Certificate, ...]

    @classmethod
    def from_pem(cls, text: str) -> "Chain":
        return cls(tuple(x509.load_pem_x509_certificates(text.encode())))

    @property
    def leaf(self) -> x509.Certificate:
        return self.certificates[0]

    @property
    def starts(self) -> int:
        return int(max(each.not_valid_before_utc for each in self.certificates).timestamp())

    @property
    def expires(self) -> int:
        return int(min(each.not_valid_after_utc for each in self.certificates).timestamp())

    @property
    def complete(self) -> bool:
        return self.certificates[-1].issuer == self.certificates[-1].subject

    @property
    def pem(self) -> str:
        return b"".join(each.public_bytes(Encoding.PEM) for each in self.certificates).decode()


def fingerprint(certificate: x509.Certificate) -> str:
    """SHA-256, as `openssl x509 -fingerprint -sha256` prints it, without the colons."""
    return certificate.fingerprint(hashes.SHA256()).hex().upper()


def subject(certificate: x509.Certificate) -> str:
    return certificate.subject.rfc4514_string()


def day(instant: int) -> str:
    return f"{datetime.fromtimestamp(instant, UTC):%Y-%m-%d %H:%M} UTC"


def iso(instant: int | None) -> str | None:
    return None if instant is None else datetime.fromtimestamp(instant, UTC).isoformat()


def extension(certificate: x509.Certificate, kind: type[E]) -> E | None:
    try:
        return certificate.extensions.get_extension_for_class(kind).value
    except x509.ExtensionNotFound:
        return None
    except (ValueError, x509.DuplicateExtension):
        raise BadKey(f"{subject(certificate)} has a malformed extension") from None


def can_encrypt_to(certificate: x509.Certificate) -> bool:
    usage = extension(certificate, x509.KeyUsage)
    return isinstance(certificate.public_key(), rsa.RSAPublicKey) and (not usage or usage.key_encipherment)


def check_key(key: object) -> None:
    if isinstance(key, rsa.RSAPublicKey):
        if key.key_size < MIN_RSA_BITS:
            raise BadKey(f"an RSA key of {key.key_size} bits is too weak; it needs {MIN_RSA_BITS}")
    elif not isinstance(key, ec.EllipticCurvePublicKey) or key.key_size < 256:
        raise BadKey("this type of key is not accepted; use RSA, or ECDSA of 256 bits or more")


def build_chain(given: Sequence[x509.Certificate], now: int, known: Sequence[x509.Certificate] = ()) -> Chain:
    """Put one certificate and its issuers, given in any order, in a checked chain.

    `known` issuers complete it where they can. A chain may stop short of its root.
    """
    leaves = [
        one for one in given if not any(o != one and o.issuer == one.subject != o.subject for o in given)
    ]
    if len(leaves) > 1:
        leaves = [one for one in leaves if not _is_authority(one)] or leaves
    if len(leaves) != 1:
        raise BadKey(f"expected one certificate and its issuers; found {'; '.join(map(subject, given))}")
    path = leaves
    while path[-1].issuer != path[-1].subject:
        named = [one for one in (*given, *known) if one.subject == path[-1].issuer and one not in path]
        issuers = [one for one in named if _issued(path[-1], one)]
        if not issuers and any(one in given for one in named):
            raise BadKey(f"{subject(path[-1])} does not bear a good signature of {subject(named[0])}")
        if not issuers:
            break
        path.append(max(issuers, key=lambda one: one.not_valid_after_utc))
        _check_issuer(path[-1], below=len(path) - 2)
    if len(path) == 1 and len(given) > 1:
        raise BadKey(f"none of the other certificates issued {subject(path[0])}")
    for one in path:
        try:
            check_key(one.public_key())
        except UnsupportedAlgorithm:
            raise BadKey(f"{subject(one)} has an unknown type of key") from None
        if one.not_valid_after_utc.timestamp() < now:
            raise BadKey(f"{subject(one)} expired on {day(int(one.not_valid_after_utc.timestamp()))}")
    return Chain(tuple(path))


def _issued(certificate: x509.Certificate, issuer: x509.Certificate) -> bool:
    try:
        certificate.verify_directly_issued_by(issuer)
    except (ValueError, TypeError, InvalidSignature, UnsupportedAlgorithm):
        return False
    return True


def _is_authority(certificate: x509.Certificate) -> bool:
    constraints = extension(certificate, x509.BasicConstraints)
    return constraints.ca if constraints else certificate.version == x509.Version.v1 and _is_root(certificate)


def _is_root(certificate: x509.Certificate) -> bool:
    return certificate.issuer == certificate.subject


def _check_issuer(issuer: x509.Certificate, below: int) -> None:
    constraints, usage = extension(issuer, x509.BasicConstraints), extension(issuer, x509.KeyUsage)
    if not _is_authority(issuer) or (usage and not usage.key_cert_sign):
        raise BadKey(f"{subject(issuer)} is not allowed to issue certificates")
    if constraints and constraints.path_length is not None and below > constraints.path_length:
        raise BadKey(f"the chain is longer than {subject(issuer)} allows")
