"""Options that name files of keys and certificates."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer
from cryptography import x509

from certs.errors import BadKey
from certs.reading import read_certificates
from certs.ssh import PublicKey, read_public_keys

PASSWORD_VARIABLE = "GATEWAY_KEY_PASSWORD"

SshKey = Annotated[Path | None, typer.Option("--ssh-key", metavar="FILE", help="Its SSH public key.")]
Certificates = Annotated[
    list[Path] | None,
    typer.Option(
        "--certificate",
        metavar="FILE",
        help="Its certificate: PEM, DER, PKCS#7 or PKCS#12. Repeat for the files of its chain. "
        f"A password is read from {PASSWORD_VARIABLE}.",
    ),
]


def password() -> str | None:
    return os.environ.get(PASSWORD_VARIABLE)


@contextmanager
def naming(*paths: Path) -> Iterator[None]:
    try:
        yield
    except BadKey as error:
        hint = f"; a password is read from {PASSWORD_VARIABLE}" if "password" in str(error) else ""
        raise BadKey(f"{', '.join(map(str, paths))}: {error}{hint}") from None


def keys_in(path: Path | None) -> list[PublicKey]:
    if not path:
        return []
    with naming(path):
        return read_public_keys(path.read_bytes())


def certificates_in(paths: Sequence[Path] | None) -> list[x509.Certificate]:
    found = []
    for path in paths or ():
        with naming(path):
            found += read_certificates(path.read_bytes(), password())
    return list(dict.fromkeys(found))
