"""Encrypts a backup under a password, as a stream.

The file is a line that names the format, a salt, and then one message in C2SP's chunked encryption
(Cobblestone-256). Its key is the password's Argon2id, and its context is the line and the salt.
"""

import secrets
import unicodedata
from pathlib import Path
from typing import IO

from cryptography.cobblestone import Cobblestone256Decryptor, Cobblestone256Encryptor
from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.kdf.argon2 import Argon2id

from gateway.errors import Refused

_FORMAT = b"gateway backup 1: argon2id m=65536,t=3,p=4; cobblestone-256\n"
_SALT_BYTES = 16
_PIECE_BYTES = 1 << 20


def is_encrypted(path: Path) -> bool:
    with path.open("rb") as stream:
        return stream.read(len(_FORMAT)) == _FORMAT


def encrypt(plain: IO[bytes], encrypted: IO[bytes], password: str) -> None:
    salt = secrets.token_bytes(_SALT_BYTES)
    encrypted.write(_FORMAT + salt)
    _pass_through(Cobblestone256Encryptor(_key(password, salt), _FORMAT + salt), plain, encrypted)


def decrypt(path: Path, plain: IO[bytes], password: str) -> None:
    """What it wrote must be thrown away if it refuses."""
    refusal = Refused(f"the password is wrong, or {path} was altered or cut short")
    with path.open("rb") as encrypted:
        encrypted.seek(len(_FORMAT))
        salt = encrypted.read(_SALT_BYTES)
        if len(salt) < _SALT_BYTES:
            raise refusal
        try:
            _pass_through(Cobblestone256Decryptor(_key(password, salt), _FORMAT + salt), encrypted, plain)
        except InvalidTag:
            raise refusal from None


def _key(password: str, salt: bytes) -> bytes:
    """The costs are the second choice of RFC 9106. An accent is the same however a keyboard composes it."""
    typed = unicodedata.normalize("NFC", password).encode(errors="surrogateescape")
    return Argon2id(salt=salt, length=32, iterations=3, lanes=4, memory_cost=65536).derive(typed)


def _pass_through(
    cipher: Cobblestone256Encryptor | Cobblestone256Decryptor, source: IO[bytes], target: IO[bytes]
) -> None:
    while piece := source.read(_PIECE_BYTES):
        target.write(cipher.update(piece))
    target.write(cipher.finalize())
