"""Keys and certificates, from the files chosen in a form."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from cryptography import x509

from certs.errors import BadKey
from certs.reading import read_certificates
from certs.ssh import PublicKey, read_public_keys
from gateway.errors import Refused
from gateway.web.visit import Visit

T = TypeVar("T")
# A large issuer's revocation list is the longest of these files.
_LONGEST = 32 << 20


def uploaded(visit: Visit, name: str, read: Callable[[bytes], T]) -> T | None:
    file = visit.uploads.get(name)
    if not file or not file.filename:
        return None
    content = file.read(_LONGEST + 1)
    if len(content) > _LONGEST:
        raise Refused("this file is too large to be a key or a certificate", field=name)
    with judging(name):
        return read(content)


@contextmanager
def judging(name: str) -> Iterator[None]:
    """What is found wrong with a key, such as a certificate that has expired, marks this field."""
    try:
        yield
    except BadKey as error:
        raise Refused(str(error), field=name) from None


def required(visit: Visit, name: str, read: Callable[[bytes], T]) -> T:
    found = uploaded(visit, name, read)
    if found is None:
        raise Refused("choose a file", field=name)
    return found


def ssh_keys(visit: Visit) -> list[PublicKey]:
    return uploaded(visit, "ssh_key", read_public_keys) or []


def certificates(visit: Visit) -> list[x509.Certificate]:
    """The holder's own, and any issuers that came in it or in a second file."""

    def read(content: bytes) -> list[x509.Certificate]:
        return read_certificates(content, visit.form.secret("password") or None)

    found = [each for name in ("certificate", "issuers") for each in uploaded(visit, name, read) or []]
    return list(dict.fromkeys(found))
