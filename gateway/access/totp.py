"""Six-digit codes from an authenticator app (RFC 6238)."""

import hmac
from base64 import b32decode

from cryptography.hazmat.primitives.hashes import SHA1
from cryptography.hazmat.primitives.twofactor.totp import TOTP

_STEP = 30


def matching_step(secret: str, typed: str, now: int) -> int | None:
    """The time step whose code was typed. The phone's clock may be one step off."""
    code, generator = "".join(typed.split()).encode(), _generator(secret)
    steps = (now // _STEP + drift for drift in (1, 0, -1))
    return next((s for s in steps if hmac.compare_digest(generator.generate(s * _STEP), code)), None)


def address(secret: str, name: str, issuer: str) -> str:
    """What the QR code holds."""
    return _generator(secret).get_provisioning_uri(name, issuer)


def _generator(secret: str) -> TOTP:
    return TOTP(b32decode(secret), 6, SHA1(), _STEP)
