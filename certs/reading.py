"""Reads certificates, keys, requests and revocation lists in the forms that people are sent them."""

import base64
import binascii
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import TypeVar

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.types import PrivateKeyTypes
from cryptography.hazmat.primitives.serialization import pkcs7, pkcs12

from certs.errors import BadKey

T = TypeVar("T")

_BLOCK = re.compile(r"-----BEGIN ([A-Z0-9 ]+)-----(.*?)-----END \1-----", re.DOTALL)
_DAMAGED = (
    ValueError,
    TypeError,
    KeyError,
    UnsupportedAlgorithm,
    x509.InvalidVersion,
    x509.DuplicateExtension,
    x509.UnsupportedGeneralNameType,
)


def read_certificates(content: bytes, password: str | None = None) -> list[x509.Certificate]:
    """Every certificate in a PEM, DER, PKCS#7 or PKCS#12 file. A private key in it is left alone."""
    found = certificates_in(content, password)
    if not found:
        raise BadKey("no certificate found; expected PEM, DER, PKCS#7 or PKCS#12")
    return found


def certificates_in(content: bytes, password: str | None) -> list[x509.Certificate]:
    if bundle := _bundle(content, password):
        return [each for each in (bundle[1], *bundle[2]) if each]
    found: list[x509.Certificate] = []
    for label, der in _blocks(content, ("CERTIFICATE", "X509 CERTIFICATE", "PKCS7")):
        try:
            found += [_whole(each) for each in _certificates(der)]
        except _DAMAGED:
            if label:
                raise BadKey("a certificate in the file is damaged") from None
    return list(dict.fromkeys(found))


def private_key_in(content: bytes, password: str | None) -> PrivateKeyTypes | None:
    if bundle := _bundle(content, password):
        return bundle[0]
    block = next((m for m in _BLOCK.finditer(_text(content)) if m[1].endswith("PRIVATE KEY")), None)
    load = serialization.load_pem_private_key if block else serialization.load_der_private_key
    for secret in (None, password.encode()) if password else (None,):
        with suppress(*_DAMAGED):
            return load(block[0].encode() if block else content, secret)
    if block:
        raise BadKey("the private key is damaged, or its password is missing or wrong")
    return None


def read_request(content: bytes) -> x509.CertificateSigningRequest:
    labels = ("CERTIFICATE REQUEST", "NEW CERTIFICATE REQUEST")
    return _each(content, labels, x509.load_der_x509_csr, "certificate signing request")[0]


def read_revocation_lists(content: bytes) -> list[x509.CertificateRevocationList]:
    return _each(content, ("X509 CRL",), x509.load_der_x509_crl, "certificate revocation list")


def _each(content: bytes, labels: tuple[str, ...], load: Callable[[bytes], T], what: str) -> list[T]:
    with suppress(*_DAMAGED):
        if found := [_whole(load(der)) for _, der in _blocks(content, labels)]:
            return found
    raise BadKey(f"no readable {what} found; expected PEM or DER")


def _whole(loaded: T) -> T:
    """cryptography reads these parts only when they are asked for, which would be too late to refuse."""
    with warnings.catch_warnings(action="ignore"):
        if isinstance(loaded, x509.Certificate):
            _ = loaded.subject, loaded.issuer, loaded.extensions, loaded.public_key()
            _ = loaded.not_valid_before_utc, loaded.not_valid_after_utc
        elif isinstance(loaded, x509.CertificateSigningRequest):
            _ = loaded.public_key()
        elif isinstance(loaded, x509.CertificateRevocationList):
            _ = loaded.issuer, [entry.extensions for entry in loaded]
    return loaded


def _certificates(der: bytes) -> list[x509.Certificate]:
    with warnings.catch_warnings(action="ignore"):
        try:
            return [x509.load_der_x509_certificate(der)]
        except ValueError:
            return pkcs7.load_der_pkcs7_certificates(der)


def _text(content: bytes) -> str:
    return content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace")


def _blocks(content: bytes, labels: tuple[str, ...]) -> Iterator[tuple[str, bytes]]:
    """The PEM blocks with these labels; or, with no label, the file as DER or bare base64."""
    text = _text(content)
    if "-----BEGIN " not in text:
        yield "", content if content[:1] == b"\x30" else _base64(text)
        return
    blocks = _BLOCK.findall(text)
    if len(blocks) != text.count("-----BEGIN "):
        raise BadKey("the file is cut short: a BEGIN line has no END line")
    yield from ((label, _base64(body)) for label, body in blocks if label in labels)


def _base64(text: str) -> bytes:
    try:
        return base64.b64decode("".join(text.split()).encode(), validate=True)
    except binascii.Error:
        return b""


def _bundle(
    content: bytes, password: str | None
) -> tuple[PrivateKeyTypes | None, x509.Certificate | None, list[x509.Certificate]] | None:
    """The contents of a PKCS#12 file, which opens with a sequence and the version 3."""
    if content[:1] != b"\x30" or b"\x02\x01\x03\x30" not in content[2:10]:
        return None
    for secret in (password.encode(),) if password else (None, b""):
        with suppress(*_DAMAGED), warnings.catch_warnings(action="ignore"):
            return pkcs12.load_key_and_certificates(content, secret)
    raise BadKey("the PKCS#12 file is damaged, or its password is missing or wrong")
