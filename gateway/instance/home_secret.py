"""What the home holds so that the database alone is not enough to forge the audit log or to log in."""

import hmac
import os
import secrets
from contextlib import suppress
from pathlib import Path

from certs.files import write_private
from gateway.errors import Refused
from gateway.store import audit_log
from gateway.store.database import Database

SECRET_FILE = "keys/home_secret"
AUDIT_START_FILE = "keys/audit_start"
_AUTHORITY_FILE = "keys/ca.pem"
_BYTES = 32


def secret_key(home: Path, purpose: str) -> bytes:
    """32 bytes, the same on every node and after a restore, and unrelated to any other purpose's."""
    return hmac.digest(_secret(home), purpose.encode(), "sha256")


def audit_start(home: Path) -> int | None:
    """The first keyed entry of the audit log, once the home has seen one."""
    path = home / AUDIT_START_FILE
    if not path.exists():
        return None
    try:
        return int(path.read_text())
    except ValueError:
        raise _damaged(path) from None


def note_audit_start(home: Path, database: Database) -> None:
    """Were it only in the database, a forger could pass off the whole log as older than the key."""
    if not (home / AUDIT_START_FILE).exists():
        with database.read() as db:
            first = audit_log.first_keyed(db)
        if first:
            with suppress(OSError):
                _keep(home / AUDIT_START_FILE, str(first))


def _secret(home: Path) -> bytes:
    """It is made from the authority's private key, so that upgraded nodes each make the same one."""
    path, authority = home / SECRET_FILE, home / _AUTHORITY_FILE
    if path.exists():
        return _read(path)
    if not authority.exists():
        _keep(path, secrets.token_hex(_BYTES))
        return _read(path)
    secret = hmac.digest(b"".join(authority.read_bytes().split()), b"home secret", "sha256")
    # Where `keys/` is read-only, it is made again each time.
    with suppress(OSError):
        _keep(path, secret.hex())
    return secret


def _read(path: Path) -> bytes:
    with suppress(ValueError):
        if len(secret := bytes.fromhex(path.read_text())) == _BYTES:
            return secret
    raise _damaged(path)


def _keep(path: Path, line: str) -> None:
    write_private(path, f"{line}\n".encode())
    # The daemon must be able to read what root's command made.
    if os.geteuid() == 0:
        os.chown(path, path.parent.stat().st_uid, -1)


def _damaged(path: Path) -> Refused:
    return Refused(f"{path} is damaged; restore it from a backup or another node")
