"""Just enough MIME. Only headers are parsed: a body stays the bytes that came, which are what is signed."""

import base64
import binascii
import quopri
import re
import secrets
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from email.errors import MessageError
from email.header import decode_header, make_header
from email.message import Message
from email.parser import HeaderParser
from email.utils import collapse_rfc2231_value
from typing import NamedTuple

from certs import cms
from certs.cms import Bytes
from certs.identity import Identity
from gateway.errors import Refused

SIGNED = "multipart/signed"
_MAX_HEAD = 8 << 10
_MAX_PARTS = 8
_BLANK_LINE = re.compile(rb"(?:\A|\n)\r?\n")
_CONTENT_HEADER = re.compile(rb"^content-[a-z-]+:", re.IGNORECASE | re.MULTILINE)
_DELIMITER_END = re.compile(rb"(--)?[ \t]*(\r?\n|\Z)")


class Malformed(Refused):
    """Not the MIME that AS2 calls for."""


class Entity(NamedTuple):
    """`raw` is the head and the body as they came; for a whole HTTP message, only the body."""

    headers: Message
    body: memoryview
    raw: memoryview

    @property
    def type(self) -> str:
        return self.headers.get_content_type()

    def header(self, name: str) -> str:
        return re.sub(r"\r?\n(?=[ \t])", "", str(self.headers.get(name, ""))).strip()

    def parameter(self, name: str) -> str:
        with _decoding(name):
            return collapse_rfc2231_value(self.headers.get_param(name, ""))

    @property
    def filename(self) -> str:
        with _decoding("filename"):
            name = self.headers.get_filename("")
        with suppress(MessageError, LookupError, ValueError):
            name = str(make_header(decode_header(name)))
        return name.encode(errors="replace").decode()

    def content(self) -> Bytes:
        encoding = self.header("Content-Transfer-Encoding").lower()
        if encoding == "base64":
            try:
                return binascii.a2b_base64(bytes(self.body).translate(None, b" \t\r\n"), strict_mode=True)
            except binascii.Error:
                raise Malformed("the base64 content is damaged") from None
        if encoding == "quoted-printable":
            return quopri.decodestring(bytes(self.body))
        if encoding not in ("", "binary", "8bit", "7bit"):
            raise Malformed(f"the transfer encoding {encoding[:40]!r} is unknown")
        return self.body

    def parts(self) -> list["Entity"]:
        """Text after the last boundary is refused: no signature covers it, so it could probe the cipher."""
        body, boundary = self.body, self.parameter("boundary").encode(errors="replace")
        found: list[Entity] = []
        start, newline = None, b"\r\n"
        for match in re.finditer(re.escape(b"--" + boundary), body) if boundary else ():
            at, rest = match.start(), _DELIMITER_END.match(body, match.end())
            if not rest or (at and body[at - 1] != ord("\n")):
                continue
            if start is None:
                newline = rest[2]
            else:
                found.append(parse(body[start : at - (2 if body[at - 2 : at] == newline else 1)]))
            if len(found) > _MAX_PARTS or (rest[1] and bytes(body[rest.end() :]).strip()):
                break
            if rest[1]:
                return found
            start = rest.end()
        raise Malformed("the parts of the message are not properly bounded")


@contextmanager
def _decoding(parameter: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError):
        raise Malformed(f"the MIME parameter {parameter} cannot be decoded") from None


def has_head(raw: memoryview) -> bool:
    """A file's first rows can pass for headers, but not for one that describes content."""
    blank = _BLANK_LINE.search(raw[:_MAX_HEAD])
    return bool(blank and _CONTENT_HEADER.search(raw[: blank.end()]))


def parse(raw: Bytes) -> Entity:
    view = memoryview(raw)
    blank = _BLANK_LINE.search(view[:_MAX_HEAD])
    if not blank:
        raise Malformed("a MIME part has no end to its headers")
    headers = HeaderParser().parsestr(bytes(view[: blank.end()]).decode(errors="replace"))
    if headers.get_payload():
        raise Malformed("a MIME part does not open with headers")
    return Entity(headers, view[blank.end() :], view)


def decoded(headers: Iterable[tuple[bytes, Sequence[bytes]]]) -> dict[str, str]:
    """The first value of each HTTP header."""
    return {name.decode(): values[0].decode(errors="replace") for name, values in headers}


def from_http(headers: Mapping[str, str], body: Bytes) -> Entity:
    message = Message()
    for name, value in headers.items():
        message[name] = value
    return Entity(message, memoryview(body), memoryview(body))


def head(headers: Mapping[str, str]) -> bytes:
    return "".join(f"{name}: {value}\r\n" for name, value in headers.items()).encode() + b"\r\n"


class Draft(NamedTuple):
    """An entity being built. Its body stays in pieces, so that wrapping it copies nothing."""

    headers: dict[str, str]
    body: Sequence[Bytes]

    @property
    def pieces(self) -> list[Bytes]:
        return [head(self.headers), *self.body]


def multipart(content_type: str, parts: Sequence[Draft]) -> Draft:
    boundary = f"part-{secrets.token_hex(16)}"
    body = [piece for part in parts for piece in (f"--{boundary}\r\n".encode(), *part.pieces, b"\r\n")]
    return Draft(
        {"Content-Type": f'{content_type}; boundary="{boundary}"'}, [*body, f"--{boundary}--\r\n".encode()]
    )


def signed(content: Draft, digest: bytes, signer: Identity, algorithm: str) -> Draft:
    signature = base64.encodebytes(cms.sign_digest(digest, signer, algorithm)).replace(b"\n", b"\r\n")
    headers = {
        "Content-Type": "application/pkcs7-signature; name=smime.p7s; smime-type=signed-data",
        "Content-Transfer-Encoding": "base64",
        "Content-Disposition": "attachment; filename=smime.p7s",
    }
    content_type = f'{SIGNED}; protocol="application/pkcs7-signature"; micalg={micalg(algorithm)}'
    return multipart(content_type, [content, Draft(headers, [signature])])


def micalg(algorithm: str) -> str:
    return algorithm if algorithm == "sha1" else algorithm.replace("sha", "sha-")


def algorithm_of(micalg: str) -> str:
    return micalg.strip().lower().removeprefix("rsa-").replace("sha2-", "sha").replace("-", "")
