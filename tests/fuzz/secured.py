"""Targets for AS2 messages, MDNs, CMS and the files that keys come in."""

import time
from contextlib import suppress
from datetime import datetime

from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.serialization import Encoding

from certs import cms
from certs.identity import Identity, new_authority, new_identity
from certs.reading import read_certificates, read_request, read_revocation_lists
from certs.ssh import BadKey, read_public_keys
from certs.trust import build_chain, can_encrypt_to, subject
from gateway.errors import Refused
from gateway.transport.as2 import mdn, message, mime


def _same_each_run():
    """So that a finding still decrypts and verifies. The key is two well-known primes, and no secret."""
    p, q, e = 2**1279 - 1, 2**607 - 1, 65537
    d, public = pow(e, -1, (p - 1) * (q - 1)), rsa.RSAPublicNumbers(e, p * q)
    numbers = rsa.RSAPrivateNumbers(p, q, d, d % (p - 1), d % (q - 1), pow(q, -1, p), public)
    key, name = numbers.private_key(), x509.Name.from_rfc4514_string("CN=fuzz")
    dates = datetime(2025, 1, 1), datetime(2045, 1, 1)
    return Identity(key, x509.CertificateBuilder(name, name, key.public_key(), 1, *dates).sign(key, SHA256()))


OURS, ISSUED = _same_each_run(), new_identity(new_authority("CA"), "issued", hosts=["localhost"])
TERMS = message.Terms([OURS], [OURS.certificate], 1 << 20, must_sign=False, must_encrypt=False)


def as_posted(data):
    """Header lines, a blank line and a body, as the web server hands them over."""
    head, _, body = data.partition(b"\r\n\r\n")
    fields = (line.partition(b":") for line in head.split(b"\r\n"))
    headers = {
        name.decode(): value.strip().decode(errors="replace")
        for name, _, value in fields
        if name.replace(b"-", b"").isalnum() and b"\n" not in value and b"\r" not in value
    }
    return mime.from_http(headers, body)


def as2_message(data):
    received = as_posted(data)
    mdn.is_mdn(received)
    try:
        outcome = message.unpack(received, TERMS)
        outcome.name.encode()
    except message.Rejected as error:
        outcome = error.modifier
    answer = mdn.build(received, "0990", outcome, OURS, TERMS.allows)
    assert all(value.isascii() and value.isprintable() for value in answer.headers.values())
    mdn.read(mime.from_http(answer.headers, b"".join(answer.body)))


def as2_mdn(data):
    with suppress(Refused):
        report = mdn.read(as_posted(data))
        with suppress(Refused):
            mdn.confirm(report, "id@test", "", signed=True)
        mdn.authenticate(as_posted(data), TERMS.signers)


def cms_structure(data):
    with suppress(cms.CmsError):
        cms.verify(b"content", data, TERMS.signers)
    with suppress(cms.CmsError):
        cms.Envelope(data).open([OURS])
    with suppress(cms.CmsError):
        assert len(cms.decompress(data, 1000)) <= 1000


def key_file(data):
    for read in (read_request, read_revocation_lists, read_public_keys):
        with suppress(BadKey):
            read(data)
    with suppress(BadKey):
        chain = build_chain(read_certificates(data), int(time.time()), ISSUED.chain)
        subject(chain.leaf), can_encrypt_to(chain.leaf), chain.starts, chain.expires


def _message(**how):
    packed = message.pack("é.csv", b"a,b\r\n", "a b", "0990", message_id="id@test", **how)
    return mime.head(packed.headers) + packed.body


MESSAGES = [
    _message(signer=signer, encrypt_to=recipient, compress=compress)
    for signer in (None, OURS)
    for recipient in (None, OURS.certificate)
    for compress in (False, True)
] + [
    b"Content-Type: multipart/signed; boundary*=utf-8''b\r\n\r\n--b\r\n\r\n1\r\n--b\r\n\r\n2\r\n--b--",
    b'Content-Type: text/csv; name*0*=a; name*1="b"\r\nContent-Transfer-Encoding: base64\r\n\r\nYQ==',
    b'Content-Disposition: attachment; filename="=?utf-8?q?a=C3=A9?="\r\n\r\n1',
]
MDNS = [
    b"".join(mdn.build(as_posted(data), "0990", outcome, OURS, TERMS.allows).pieces)
    for data in (MESSAGES[0], b"")
    for outcome in (message.unpack(as_posted(MESSAGES[0]), TERMS), message.UNEXPECTED)
]
STRUCTURES = [
    cms.sign(b"content", OURS),
    cms.compress([b"content"]),
    *(cms.encrypt([b"content"], OURS.certificate, cipher) for cipher in ("aes128", "3des")),
]
KEY_FILES = [ISSUED.public_pem(), *(each.public_bytes(Encoding.DER) for each in ISSUED.path.certificates)]
