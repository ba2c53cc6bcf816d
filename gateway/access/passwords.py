"""Passwords, kept as Argon2id hashes."""

import secrets
import threading
import unicodedata
from functools import cache

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError

from gateway.errors import Refused

SHORTEST, LONGEST = 12, 256
_LETTERS = "abcdefghjkmnpqrstuvwxyz23456789"
_hasher = PasswordHasher()
# Each hash takes 64 MiB.
_at_once = threading.Semaphore(2)


def random_password() -> str:
    """99 bits, with no characters that look alike."""
    return "-".join("".join(secrets.choice(_LETTERS) for _ in range(5)) for _ in range(4))


def hashed(password: str, name: str) -> str:
    if not SHORTEST <= len(password) <= LONGEST:
        raise Refused(f"a password has {SHORTEST} to {LONGEST} characters; a few words make a good one")
    if len(set(password)) < 5 or len(password.lower().replace(name, "")) < 6:
        raise Refused("that password is too easy to guess: it repeats itself or the user's name")
    with _at_once:
        return _hasher.hash(unicodedata.normalize("NFKC", password))


def matches(stored: str | None, password: str) -> bool:
    """With nothing stored this takes as long, so that timing does not tell which names exist."""
    with _at_once:
        try:
            return _hasher.verify(stored or _decoy(), unicodedata.normalize("NFKC", password))
        except VerificationError:
            return False


@cache
def _decoy() -> str:
    return _hasher.hash(secrets.token_hex())
