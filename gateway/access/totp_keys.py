"""A second factor's key is stored encrypted, so that a copy of the database is not enough to make codes."""

import logging
import secrets
from base64 import b64decode, b64encode

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from gateway.instance.home import Instance
from gateway.instance.home_secret import secret_key
from gateway.store import access

log = logging.getLogger(__name__)

# Release 0.1.0 stored the key itself, in Base32, which has no colon.
_MARK = "aes-gcm:"
_NONCE_BYTES = 12


def sealed(instance: Instance, name: str, key: str) -> str:
    """It opens for that user alone."""
    nonce = secrets.token_bytes(_NONCE_BYTES)
    return _MARK + b64encode(nonce + _cipher(instance).encrypt(nonce, key.encode(), name.encode())).decode()


def opened(instance: Instance, user: access.User) -> str | None:
    """None if this home's secret does not open it, and then no code is right."""
    if not user.totp_secret.startswith(_MARK):
        return user.totp_secret
    cipher = _cipher(instance)
    try:
        stored = b64decode(user.totp_secret.removeprefix(_MARK))
        return cipher.decrypt(stored[:_NONCE_BYTES], stored[_NONCE_BYTES:], user.name.encode()).decode()
    except (InvalidTag, ValueError):
        log.error(
            "the second factor of %s cannot be decrypted; restore keys/home_secret, "
            "or turn it off with `gateway user set --no-totp`",
            user.name,
        )
        return None


def seal_plain_keys(instance: Instance) -> None:
    with instance.database.read() as db:
        plain = [u for u in access.every_user(db) if u.totp_secret and not u.totp_secret.startswith(_MARK)]
    for user in plain:
        with instance.database.write(exclusive=False) as db:
            access.replace_totp_secret(db, user, sealed(instance, user.name, user.totp_secret))


def _cipher(instance: Instance) -> AESGCM:
    return AESGCM(secret_key(instance.home, "second factor"))
