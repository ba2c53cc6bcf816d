"""The instance's own keys, in `keys/` of its home. They are read at each use, so a change needs no restart.

`keys/<role>/<start>-<fingerprint>.pem` holds a key and its chain. The one that started last is presented and
signs; all of them decrypt. Retiring one leaves its certificate as `.crt`, to check what it once signed.
An SSH key's successor waits beside it as `<name>.next`, and takes its place when it is retired.
"""

import time
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from cryptography import x509

from certs.files import write_private
from certs.identity import Identity, new_authority, new_identity
from certs.ssh import PublicKey, create_key, public_half
from certs.trust import Chain, fingerprint
from gateway.errors import Refused

TLS, SIGNING = ROLES = "tls", "signing"
LOCAL_HOSTS = ("localhost", "127.0.0.1", "::1")
HOST_KEYS = {"ed25519": "keys/ssh_host_ed25519_key", "rsa": "keys/ssh_host_rsa_key"}
CLIENT_KEY = "keys/ssh_client_key"
SSH_HOST, SSH_CLIENT = "ssh-host", "ssh-client"
SSH_ROLES = {SSH_HOST: HOST_KEYS, SSH_CLIENT: {"ed25519": CLIENT_KEY}}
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
        for kind, path in HOST_KEYS.items():
            create_key(self._home / path, kind)
        create_key(self._home / CLIENT_KEY)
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
        paths = (self._home / (name + end) for end in ("", _NEXT) for name in SSH_ROLES[role].values())
        return [HeldSshKey(path, public_half(path)) for path in paths if path.exists()]

    def add_ssh_successors(self, role: str) -> list[PublicKey]:
        """One that already waits is kept, since partners may have been sent it."""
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
