"""A private key with its certificate, and the making of certificates."""

import ipaddress
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives import serialization as formats
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from certs.errors import BadKey
from certs.reading import certificates_in, private_key_in
from certs.trust import Chain, check_key

PrivateKey = rsa.RSAPrivateKey | ec.EllipticCurvePrivateKey
PublicKey = rsa.RSAPublicKey | ec.EllipticCurvePublicKey

DAYS = 730
_AUTHORITY_DAYS = 7300
# A partner's clock may be behind ours.
_BACKDATED = timedelta(hours=1)
_PURPOSES = [
    ExtendedKeyUsageOID.SERVER_AUTH,
    ExtendedKeyUsageOID.CLIENT_AUTH,
    ExtendedKeyUsageOID.EMAIL_PROTECTION,
]


@dataclass(frozen=True, repr=False)
class Identity:
    key: PrivateKey
    certificate: x509.Certificate
    chain: tuple[x509.Certificate, ...] = ()

    @classmethod
    def from_own_pem(cls, pem: bytes) -> "Identity":
        """Reads back `private_pem`, whose key was checked before it was written."""
        key = formats.load_pem_private_key(pem, None, unsafe_skip_rsa_key_validation=True)
        assert isinstance(key, PrivateKey)
        certificate, *chain = x509.load_pem_x509_certificates(pem)
        return cls(key, certificate, tuple(chain))

    @property
    def path(self) -> Chain:
        return Chain((self.certificate, *self.chain))

    def public_pem(self) -> bytes:
        return self.path.pem.encode()

    def private_pem(self) -> bytes:
        key = self.key.private_bytes(
            formats.Encoding.PEM, formats.PrivateFormat.PKCS8, formats.NoEncryption()
        )
        return key + self.public_pem()


def read_identity(files: Sequence[bytes], password: str | None = None) -> Identity:
    """A key, its certificate and any issuers, from one file or several."""
    key = next(filter(None, (private_key_in(content, password) for content in files)), None)
    if not isinstance(key, PrivateKey):
        raise BadKey("no RSA or ECDSA private key found")
    found = list(dict.fromkeys(one for content in files for one in certificates_in(content, password)))
    own = next((one for one in found if one.public_key() == key.public_key()), None)
    if own is None:
        raise BadKey("no certificate found for the private key")
    return Identity(key, own, tuple(one for one in found if one != own))


def new_key() -> rsa.RSAPrivateKey:
    """RSA, because AS2 products encrypt to nothing else."""
    return rsa.generate_private_key(65537, 2048)


def new_authority(name: str) -> Identity:
    key = ec.generate_private_key(ec.SECP384R1())
    builder = _builder(_name(name), _name(name), key.public_key(), _AUTHORITY_DAYS, None, issues=True)
    return Identity(key, builder.sign(key, hashes.SHA384()))


def self_signed(name: str, days: int = DAYS, hosts: Sequence[str] = ()) -> Identity:
    key = new_key()
    builder = _for_hosts(_builder(_name(name), _name(name), key.public_key(), days, None), hosts)
    return Identity(key, builder.sign(key, hashes.SHA256()))


def issue(
    authority: Identity,
    name: str,
    key: PublicKey,
    days: int = DAYS,
    hosts: Sequence[str] = (),
    starts: datetime | None = None,
) -> x509.Certificate:
    issuer = x509.AuthorityKeyIdentifier.from_issuer_public_key(authority.key.public_key())
    builder = _for_hosts(_builder(_name(name), authority.certificate.subject, key, days, starts), hosts)
    return builder.add_extension(issuer, False).sign(authority.key, hashes.SHA256())


def new_identity(
    authority: Identity,
    name: str,
    days: int = DAYS,
    hosts: Sequence[str] = (),
    starts: datetime | None = None,
) -> Identity:
    key = new_key()
    return Identity(
        key, issue(authority, name, key.public_key(), days, hosts, starts), (authority.certificate,)
    )


def requested_key(request: x509.CertificateSigningRequest) -> PublicKey:
    """All that is taken from a request: its names and extensions are the requester's wishes."""
    key = request.public_key()
    check_key(key)
    if not request.is_signature_valid:
        raise BadKey("the request's signature is wrong, or made with SHA-1")
    assert isinstance(key, PublicKey)
    return key


def _name(text: str) -> x509.Name:
    short = text.encode()[:64].decode(errors="ignore")
    return x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, short)])


def _builder(
    name: x509.Name,
    issuer: x509.Name,
    key: PublicKey,
    days: int,
    starts: datetime | None,
    issues: bool = False,
) -> x509.CertificateBuilder:
    starts = starts or datetime.now(UTC) - _BACKDATED
    usage = x509.KeyUsage(
        digital_signature=True,
        content_commitment=not issues,
        key_encipherment=isinstance(key, rsa.RSAPublicKey) and not issues,
        data_encipherment=False,
        key_agreement=False,
        key_cert_sign=issues,
        crl_sign=issues,
        encipher_only=False,
        decipher_only=False,
    )
    builder = (
        x509.CertificateBuilder(issuer, name, key, x509.random_serial_number())
        .not_valid_before(starts)
        .not_valid_after(starts + timedelta(days=days))
        .add_extension(x509.BasicConstraints(issues, 0 if issues else None), True)
        .add_extension(usage, True)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key), False)
    )
    return builder if issues else builder.add_extension(x509.ExtendedKeyUsage(_PURPOSES), False)


def _for_hosts(builder: x509.CertificateBuilder, hosts: Sequence[str]) -> x509.CertificateBuilder:
    names = [host_name(host) for host in dict.fromkeys(hosts)]
    return builder.add_extension(x509.SubjectAlternativeName(names), False) if names else builder


def host_name(host: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ipaddress.ip_address(host))
    except ValueError:
        pass
    try:
        name = host.encode("idna").decode()
    except UnicodeError:
        name = ""
    if not name.translate(str.maketrans("", "", "-._*")).isalnum():
        raise BadKey(f"{host!r} is not a host name or an IP address")
    return x509.DNSName(name)
