"""The instance's own keys, in `keys/` of its home. They are read at each use, so a change needs no restart.

`keys/<role>/<start>-<fingerprint>.pem` holds a key and its chain. The one that started last is presented and
signs; all of them decrypt. Retiring one leaves its certificate as `.crt`, to check what it once signed.
An SSH key's successor waits beside it as `<name>.next`, and takes its place when it is retired.
"""

import fcntl
import logging
import os
import time
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from pathlib import Path
from typing import NamedTuple

from cryptography import x509

from certs.files import write_private
from certs.identity import Identity, new_authority, new_identity
from certs.ssh import PublicKey, create_key, derive_ecdsa_key, public_half
from certs.trust import Chain, fingerprint
from gateway.errors import Refused

log = logging.getLogger(__name__)

TLS, SIGNING = ROLES = "tls", "signing"
LOCAL_HOSTS = ("localhost", "127.0.0.1", "::1")
HOST_KEYS = {kind: f"keys/ssh_host_{kind}_key" for kind in ("ed25519", "rsa", "ecdsa")}
CLIENT_KEYS = {"ed25519": "keys/ssh_client_key", "rsa": "keys/ssh_client_rsa_key"}
SSH_HOST, SSH_CLIENT = "ssh-host", "ssh-client"
SSH_ROLES = {SSH_HOST: HOST_KEYS, SSH_CLIENT: CLIENT_KEYS}
_NEXT = ".next"


class Held(NamedTuple):
    starts: int
    path: Path
    identity: Identity


class HeldSshKey(NamedTuple):
    path: Path
    public: PublicKey

    @property
    def in_use(self) -> bool:
        return self.path.suffix != _NEXT


class Keyring:
    def __init__(self, home: Path) -> None:
        self._home, self._folder = home, home / "keys"
        self.authority_path = self._folder / "ca.crt"

    def create(self, name: str, hosts: Sequence[str]) -> None:
        for names in SSH_ROLES.values():
            for kind, path in names.items():
                create_key(self._home / path, kind)
        authority = new_authority(f"{name} CA")
        write_private(self._folder / "ca.pem", authority.private_pem())
        self.authority_path.write_bytes(authority.public_pem())
        now = int(time.time())
        self.add(TLS, new_identity(authority, f"{name} TLS", hosts=[*hosts, *LOCAL_HOSTS]), now)
        self.add(SIGNING, new_identity(authority, f"{name} signing"), now)

    def authority(self) -> Identity:
        return Identity.from_own_pem((self._folder / "ca.pem").read_bytes())

    def authority_certificate(self) -> x509.Certificate:
        return Chain.from_pem(self.authority_path.read_text()).leaf

    def held(self, role: str) -> list[Held]:
        """In the order they start."""
        paths = sorted((self._folder / role).glob("[0-9]*-*.pem"))
        return [Held(int(path.name.partition("-")[0]) // 10**9, path, _load(path)) for path in paths]

    def current(self, role: str) -> Identity:
        held = self.held(role)
        if not held:
            raise Refused(f"{self._folder / role} holds no key; run `gateway cert renew {role}`")
        started = [each for each in held if each.starts <= time.time()]
        return (started or held[:1])[-1].identity

    def certificates(self, role: str) -> list[x509.Certificate]:
        """Retired ones included."""
        retired = sorted((self._folder / role).glob("*.crt"))
        return [Chain.from_pem(path.read_text()).leaf for path in retired] + [
            each.identity.certificate for each in self.held(role)
        ]

    def add(self, role: str, identity: Identity, starts: int) -> None:
        order = max(starts * 10**9, time.time_ns())
        name = f"{order}-{fingerprint(identity.certificate)[:16]}.pem"
        write_private(self._folder / role / name, identity.private_pem())

    def retire(self, held: Held) -> None:
        """The one in use gives way to its successor at once, not to one that it replaced."""
        role, now = held.path.parent.name, time.time()
        waiting = [each for each in self.held(role) if each.identity.path.starts <= now < each.starts]
        if waiting and held.identity.certificate == self.current(role).certificate:
            path = waiting[0].path
            path.rename(path.with_name(f"{time.time_ns()}-{path.name.partition('-')[2]}"))
        held.path.with_suffix(".crt").write_bytes(held.identity.public_pem())
        held.path.unlink()

    def ssh_keys(self, role: str) -> list[HeldSshKey]:
        """Those in use, then their successors."""
        self.complete_ssh_keys(role)
        paths = (self._home / (name + end) for end in ("", _NEXT) for name in SSH_ROLES[role].values())
        return [HeldSshKey(path, public_half(path)) for path in paths if path.exists()]

    def ssh_files(self, role: str) -> list[Path]:
        """The private keys in use."""
        paths = (self._home / name for name in SSH_ROLES[role].values())
        return [path for path in paths if path.exists()]

    def complete_ssh_keys(self, role: str) -> None:
        """Give a home from release 0.1.0 its ECDSA host key, or its RSA client key.

        The host key is derived from the Ed25519 one, so every node and every restored backup gains the same.
        """
        paths = {kind: self._home / name for kind, name in SSH_ROLES[role].items()}
        if role == SSH_CLIENT:
            self._add_missing(paths["rsa"], partial(create_key, kind="rsa"))
        elif not paths["ecdsa"].exists():
            for end in (_NEXT, ""):
                source = paths["ed25519"].with_suffix(end)
                if source.exists():
                    self._add_missing(
                        paths["ecdsa"].with_suffix(end), partial(derive_ecdsa_key, source=source)
                    )

    def _add_missing(self, path: Path, make: Callable[[Path], PublicKey]) -> None:
        """Of several processes, one makes it. Where `keys/` is read-only, the other keys go on serving."""
        if path.exists():
            return
        try:
            with self.authority_path.open("r+b") as lock:
                fcntl.flock(lock, fcntl.LOCK_EX)
                if not path.exists():
                    make(path)
                    # The daemon must be able to read a key that root's `cert list` made.
                    if os.geteuid() == 0:
                        os.chown(path, self._folder.stat().st_uid, -1)
        except OSError as error:
            log.warning("%s cannot be made: %s", path, error.strerror)

    def add_ssh_successors(self, role: str) -> list[PublicKey]:
        """One that already waits is kept, since partners may have been sent it."""
        self.complete_ssh_keys(role)
        paths = {kind: self._home / (name + _NEXT) for kind, name in SSH_ROLES[role].items()}
        return [public_half(p) if p.exists() else create_key(p, kind) for kind, p in paths.items()]

    def retire_ssh(self, held: HeldSshKey) -> None:
        successor = held.path.with_suffix(_NEXT)
        if not successor.exists():
            raise Refused("that key has no successor; first run `gateway cert renew`")
        for end in ("", ".pub"):
            if held.in_use:
                Path(f"{successor}{end}").replace(f"{held.path}{end}")
            else:
                Path(f"{successor}{end}").unlink()


@lru_cache(maxsize=32)
def _load(path: Path) -> Identity:
    try:
        return Identity.from_own_pem(path.read_bytes())
    except ValueError:
        raise Refused(f"{path} is damaged; restore it from a backup, or remove it") from None
