"""SSH keys: the gateway's own, and the public keys that retailers send."""

import base64
import hashlib
import re
from dataclasses import dataclass
from pathlib import Path

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives import serialization as formats
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, rsa
from cryptography.hazmat.primitives.kdf.hkdf import HKDF

from certs.errors import BadKey as BadKey
from certs.files import write_private

MIN_RSA_BITS = 2048
_P256_ORDER = 0xFFFFFFFF00000000FFFFFFFFFFFFFFFFBCE6FAADA7179E84F3B9CAC2FC632551
_OPENSSH = re.compile(r"(?:^|\s)((?:ssh|ecdsa|sk)-\S+[ \t]+AAAA[A-Za-z0-9+/=]+)", re.MULTILINE)
_RFC4716 = re.compile(r"-+ BEGIN SSH2 PUBLIC KEY -+\n(.*?)-+ END SSH2 PUBLIC KEY", re.DOTALL)


@dataclass(frozen=True)
class PublicKey:
    openssh: str

    @property
    def fingerprint(self) -> str:
        return fingerprint(base64.b64decode(self.openssh.split()[1]))


def fingerprint(blob: bytes) -> str:
    """As `ssh-keygen -l` prints it."""
    return "SHA256:" + base64.b64encode(hashlib.sha256(blob).digest()).decode().rstrip("=")


def read_public_keys(content: bytes) -> list[PublicKey]:
    """Every key in an OpenSSH, RFC 4716 or PEM public key file."""
    utf16 = content[:2] in (b"\xff\xfe", b"\xfe\xff")
    text = "\n".join(content.decode("utf-16" if utf16 else "utf-8-sig", "replace").splitlines())
    if "PRIVATE KEY" in text or "PuTTY-User-Key-File" in text:
        raise BadKey("this is a private key; give the public one, usually the file ending in .pub")
    try:
        if "BEGIN PUBLIC KEY" in text or "BEGIN RSA PUBLIC KEY" in text:
            return [_accepted(formats.load_pem_public_key(text.encode()))]
        live = "\n".join(line for line in text.split("\n") if not line.lstrip().startswith("#"))
        lines = _OPENSSH.findall(live) + [_from_rfc4716(body) for body in _RFC4716.findall(live)]
        if any(line.startswith("sk-") for line in lines):
            raise BadKey("hardware security keys are not accepted; use Ed25519, ECDSA or RSA")
        keys = [_accepted(formats.load_ssh_public_key(line.encode())) for line in lines]
    except BadKey:
        raise
    except (ValueError, UnsupportedAlgorithm):
        raise BadKey("the public key is damaged or of an unknown type") from None
    if not keys:
        raise BadKey("no SSH public key found; expected a line such as `ssh-ed25519 AAAA...`")
    return list(dict.fromkeys(keys))


def create_key(path: Path, kind: str = "ed25519") -> PublicKey:
    """Write a new private key to `path` and its public half beside it. `kind` may be rsa or ecdsa."""
    if kind == "rsa":
        return _write(path, rsa.generate_private_key(65537, 3072))
    if kind == "ecdsa":
        return _write(path, ec.generate_private_key(ec.SECP256R1()))
    return _write(path, ed25519.Ed25519PrivateKey.generate())


def derive_ecdsa_key(path: Path, source: Path) -> PublicKey:
    """Write the P-256 key that follows from the private key in `source`, and reveals nothing of it."""
    secret = _private(source).private_bytes(
        formats.Encoding.DER, formats.PrivateFormat.PKCS8, formats.NoEncryption()
    )
    # 64 bits more than the curve's size leave no usable bias (FIPS 186-5, A.2.1).
    bits = HKDF(hashes.SHA256(), length=40, salt=None, info=b"ecdsa-sha2-nistp256").derive(secret)
    return _write(path, ec.derive_private_key(int.from_bytes(bits) % (_P256_ORDER - 1) + 1, ec.SECP256R1()))


def public_half(path: Path) -> PublicKey:
    return _accepted(_private(path).public_key())


def _private(path: Path) -> formats.SSHPrivateKeyTypes:
    """Nothing is signed with it here, so its check, which is slow for RSA, is skipped."""
    try:
        return formats.load_ssh_private_key(path.read_bytes(), None, unsafe_skip_rsa_key_validation=True)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        raise BadKey(f"{path} is not an OpenSSH private key without a passphrase") from None


def _write(path: Path, key: formats.SSHPrivateKeyTypes) -> PublicKey:
    write_private(
        path, key.private_bytes(formats.Encoding.PEM, formats.PrivateFormat.OpenSSH, formats.NoEncryption())
    )
    public = _accepted(key.public_key())
    path.with_name(path.name + ".pub").write_text(public.openssh + "\n")
    return public


def _from_rfc4716(body: str) -> str:
    encoded = "".join(line.strip() for line in body.replace("\\\n", "").split("\n") if ":" not in line)
    blob = base64.b64decode(encoded)
    return f"{blob[4 : 4 + int.from_bytes(blob[:4])].decode()} {encoded}"


def _accepted(key: object) -> PublicKey:
    if not isinstance(key, rsa.RSAPublicKey | ed25519.Ed25519PublicKey | ec.EllipticCurvePublicKey):
        raise BadKey("this type of key is not accepted; use Ed25519, ECDSA or RSA")
    if isinstance(key, rsa.RSAPublicKey) and key.key_size < MIN_RSA_BITS:
        raise BadKey(f"an RSA key of {key.key_size} bits is too weak; it needs {MIN_RSA_BITS}")
    return PublicKey(key.public_bytes(formats.Encoding.OpenSSH, formats.PublicFormat.OpenSSH).decode())
