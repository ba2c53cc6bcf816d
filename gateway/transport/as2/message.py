"""Packs a file as an AS2 message, and unpacks one. No database, and no network."""

import base64
import hashlib
import re
import secrets
from collections.abc import Callable, Sequence
from email.utils import formatdate, quote, unquote
from typing import Literal, NamedTuple
from urllib.parse import quote as percent_encode

from cryptography import x509

from certs import cms
from certs.cms import Bytes
from certs.identity import Identity
from gateway.errors import Refused
from gateway.transport.as2 import mime
from gateway.transport.as2.mime import Draft, Entity, Malformed
from gateway.transport.settings import is_strong

DECRYPTION_FAILED = "decryption-failed"
AUTHENTICATION_FAILED = "authentication-failed"
INTEGRITY_FAILED = "integrity-check-failed"
DECOMPRESSION_FAILED = "decompression-failed"
INSUFFICIENT_SECURITY = "insufficient-message-security"
UNEXPECTED = "unexpected-processing-error"

# RFC 4130 7.4.3. It guards against damage only, so no policy on weak signatures applies.
UNSIGNED_DIGEST = "sha1"

_CMS_TYPES = ("application/pkcs7-mime", "application/x-pkcs7-mime")
_ROOM_FOR_HEADERS = 64 << 10


class Rejected(Refused):
    """`modifier` is what the sender's MDN says. The message is for the operator."""

    def __init__(self, modifier: str, why: str) -> None:
        super().__init__(why)
        self.modifier = modifier


class Packed(NamedTuple):
    """`proof` is the message as it was before encryption.

    `mic` is what its MDN must give. For an unsigned message it is two, parted by a space, and either will do.
    """

    headers: dict[str, str]
    body: bytes
    message_id: str
    mic: str
    signed: bool
    proof: Sequence[Bytes]


class Terms(NamedTuple):
    """What a received message is held to."""

    identities: Sequence[Identity]
    signers: Sequence[x509.Certificate]
    limit: int
    must_sign: bool = True
    must_encrypt: bool = True
    allows: Callable[[str], bool] = is_strong


class Unpacked(NamedTuple):
    name: str
    payload: Bytes
    mic: str
    algorithm: str
    signer: x509.Certificate | None
    proof: Sequence[Bytes]


def new_message_id() -> str:
    return f"{secrets.token_hex(16)}@gateway"


def envelope_headers(sender: str, recipient: str, message_id: str) -> dict[str, str]:
    return {
        "AS2-Version": "1.1",
        "AS2-From": _quoted(sender),
        "AS2-To": _quoted(recipient),
        "Message-ID": f"<{message_id}>",
        "Date": formatdate(usegmt=True),
        "MIME-Version": "1.0",
    }


def party(message: Entity, header: str) -> str:
    value = message.header(header)
    return unquote(value) if value.startswith('"') else value


def pack(
    name: str,
    payload: Bytes,
    sender: str,
    recipient: str,
    *,
    signer: Identity | None = None,
    encrypt_to: x509.Certificate | None = None,
    compress: bool = False,
    digest: str = "sha256",
    cipher: str = "aes256",
    message_id: str = "",
    mdn: Literal["signed", "unsigned", "none"] = "signed",
    mdn_url: str = "",
) -> Packed:
    """A message that asks for its MDN in the response, or at `mdn_url`."""
    safe = percent_encode(name)
    filename = f'filename="{name}"' if safe == name else f"filename*=utf-8''{safe}"
    draft = Draft(_binary("application/octet-stream", filename), [payload])
    covered = draft.pieces if encrypt_to or compress else draft.body
    if compress:
        draft = _cms_part("compressed-data", "smime.p7z", cms.compress(draft.pieces))
    if signer:
        mics = [digest_of(draft.pieces, digest)]
        draft = mime.signed(draft, mics[0], signer, digest)
    else:
        # Some partners answer with the digest that was asked for, and others as the RFC says.
        mics = [digest_of(covered, algorithm) for algorithm in (digest, UNSIGNED_DIGEST)]
    proof = draft.pieces
    if encrypt_to:
        draft = _cms_part("enveloped-data", "smime.p7m", cms.encrypt(proof, encrypt_to, cipher))
    message_id = message_id or new_message_id()
    headers = envelope_headers(sender, recipient, message_id) | {"Subject": safe}
    if mdn != "none":
        headers["Disposition-Notification-To"] = _quoted(sender)
    if mdn == "signed":
        headers["Disposition-Notification-Options"] = (
            "signed-receipt-protocol=required, pkcs7-signature; "
            f"signed-receipt-micalg=optional, {mime.micalg(digest)}"
        )
    if mdn_url:
        headers["Receipt-Delivery-Option"] = mdn_url
    mic = " ".join(base64.b64encode(each).decode() for each in mics)
    return Packed(headers | draft.headers, b"".join(draft.body), message_id, mic, bool(signer), proof)


def unpack(message: Entity, terms: Terms, unsigned_digest: str = "sha256") -> Unpacked:
    """Raises `Rejected`. Once decryption starts, every failure short of a good signature has one modifier.

    Otherwise a sender could tell bad padding from bad content, and so read a captured message.
    """
    if _cms_kind(message) != "enveloped_data":
        if terms.must_encrypt:
            raise Rejected(INSUFFICIENT_SECURITY, "the message is not encrypted, and its sender must encrypt")
        return _allowed(_open(message, terms, unsigned_digest, outermost=True), terms)
    try:
        envelope = cms.Envelope(message.content())
    except (cms.CmsError, Malformed) as error:
        raise Rejected(DECRYPTION_FAILED, str(error)) from None
    _check_strength(envelope.cipher, terms)
    try:
        content = _decrypted(envelope.open(terms.identities), message, terms)
        opened = _open(content, terms, unsigned_digest, outermost=False)
    except (cms.CmsError, Malformed, Rejected) as error:
        raise Rejected(DECRYPTION_FAILED, str(error)) from None
    return _allowed(opened, terms)


def verify(entity: Entity, signers: Sequence[x509.Certificate]) -> tuple[Entity, cms.Signature]:
    """The first part of a `multipart/signed`, and who signed it."""
    parts = entity.parts()
    if len(parts) != 2:
        raise Malformed(f"a signed message has two parts, and this has {len(parts)}")
    content, signature = parts[0], parts[1].content()
    try:
        return content, cms.verify(content.raw, signature, signers)
    except cms.UnknownSigner:
        raise
    except cms.BadSignature:
        if content.header("Content-Transfer-Encoding").lower() == "binary":
            raise
        # S/MIME lets a sender sign text with CRLF line ends, and send it with its own.
        canonical = bytes(content.raw).replace(b"\r\n", b"\n").replace(b"\n", b"\r\n")
        return content, cms.verify(canonical, signature, signers)


def digest_of(pieces: Sequence[Bytes], algorithm: str) -> bytes:
    digest = hashlib.new(algorithm)
    for piece in pieces:
        digest.update(piece)
    return digest.digest()


def _decrypted(plain: memoryview, message: Entity, terms: Terms) -> Entity:
    """mendelson encrypts an unsigned file as it is, with no MIME headers. Its name is then on the outside."""
    if terms.must_sign or mime.has_head(plain):
        return mime.parse(plain)
    named = not message.filename.lower().endswith(".p7m")
    headers = {"Content-Disposition": message.header("Content-Disposition")} if named else {}
    return mime.from_http(headers, plain)


def _open(entity: Entity, terms: Terms, unsigned_digest: str, outermost: bool) -> Unpacked:
    try:
        inflated = _inflated(entity, terms.limit)
        bare = outermost and inflated is entity
        proof: list[Bytes] = [mime.head(_content_headers(entity)), entity.body] if bare else [inflated.raw]
        if inflated.type == mime.SIGNED:
            content, (signer, algorithm, digest) = verify(inflated, terms.signers)
            content = _inflated(content, terms.limit)
        elif terms.must_sign:
            raise Rejected(
                INSUFFICIENT_SECURITY,
                "the message is not signed; its sender must sign, or be excused and show its TLS certificate",
            )
        else:
            content, signer, algorithm = inflated, None, unsigned_digest
            digest = digest_of([content.raw], algorithm)
        if content.type.startswith("multipart/") or content.type in _CMS_TYPES:
            raise Malformed(f"a message holds one file, and this holds {content.type[:60]}")
        name, payload = content.filename, content.content()
    except cms.UnknownSigner as error:
        raise Rejected(AUTHENTICATION_FAILED, f"{error}, which is not on file for this sender") from None
    except cms.BadSignature as error:
        raise Rejected(INTEGRITY_FAILED, f"a bad signature: {error}") from None
    except Malformed as error:
        raise Rejected(UNEXPECTED, str(error)) from None
    if len(payload) > terms.limit:
        raise Rejected(UNEXPECTED, f"the file is larger than the limit of {terms.limit} bytes")
    return Unpacked(name, payload, base64.b64encode(digest).decode(), algorithm, signer, proof)


def _allowed(opened: Unpacked, terms: Terms) -> Unpacked:
    if opened.signer:
        _check_strength(opened.algorithm, terms)
    return opened


def _check_strength(algorithm: str, terms: Terms) -> None:
    if not terms.allows(algorithm):
        remedy = f"`gateway retailer transport --allow-weak {algorithm}` permits it"
        raise Rejected(INSUFFICIENT_SECURITY, f"the message uses {algorithm}, which is weak; {remedy}")


def _inflated(entity: Entity, limit: int) -> Entity:
    if _cms_kind(entity) != "compressed_data":
        return entity
    try:
        return mime.parse(cms.decompress(entity.content(), limit + _ROOM_FOR_HEADERS))
    except cms.CmsError as error:
        raise Rejected(DECOMPRESSION_FAILED, f"it cannot be decompressed: {error}") from None


def _cms_kind(entity: Entity) -> str:
    if entity.type not in _CMS_TYPES:
        return ""
    try:
        return entity.parameter("smime-type").lower().replace("-", "_") or cms.kind_of(entity.content())
    except (cms.CmsError, Malformed):
        return "enveloped_data"


def _content_headers(entity: Entity) -> dict[str, str]:
    names = ("Content-Type", "Content-Transfer-Encoding", "Content-Disposition")
    return {name: entity.header(name) for name in names if entity.header(name)}


def _binary(content_type: str, filename: str) -> dict[str, str]:
    return {
        "Content-Type": content_type,
        "Content-Transfer-Encoding": "binary",
        "Content-Disposition": f"attachment; {filename}",
    }


def _cms_part(kind: str, name: str, content: bytes) -> Draft:
    return Draft(_binary(f"{_CMS_TYPES[0]}; smime-type={kind}; name={name}", f'filename="{name}"'), [content])


def _quoted(name: str) -> str:
    return f'"{quote(name)}"' if re.search(r'[ "\\]', name) else name
