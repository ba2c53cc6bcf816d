"""CMS (RFC 5652) as AS2 uses it: detached signatures, enveloped data and compressed data.

asn1crypto handles the small structures. It copies content at every level and is quadratic on chunks, so the
wrapping around a payload is walked and written here.
"""

import hashlib
import os
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import NamedTuple

from asn1crypto import algos, cms, core
from asn1crypto import x509 as asn1_x509
from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.decrepit.ciphers.algorithms import TripleDES
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa
from cryptography.hazmat.primitives.ciphers import BlockCipherAlgorithm, Cipher, algorithms, modes
from cryptography.hazmat.primitives.serialization import Encoding

from certs.identity import Identity

Bytes = bytes | memoryview

DIGESTS: dict[str, Callable[[], hashes.HashAlgorithm]] = {
    "sha1": hashes.SHA1,
    "sha224": hashes.SHA224,
    "sha256": hashes.SHA256,
    "sha384": hashes.SHA384,
    "sha512": hashes.SHA512,
}


class _Cipher(NamedTuple):
    identifier: str
    algorithm: Callable[[bytes], BlockCipherAlgorithm]
    key_bytes: int
    block_bytes: int


CIPHERS = {
    "3des": _Cipher("tripledes_3key", TripleDES, 24, 8),
    "aes128": _Cipher("aes128_cbc", algorithms.AES, 16, 16),
    "aes192": _Cipher("aes192_cbc", algorithms.AES, 24, 16),
    "aes256": _Cipher("aes256_cbc", algorithms.AES, 32, 16),
}

_OCTETS, _SEQUENCE, _SET, _TAGGED, _EXPLICIT, _CONSTRUCTED = 0x04, 0x30, 0x31, 0x80, 0xA0, 0x20
_MAX_DEPTH = 12
_MAX_STRUCTURE = 256 << 10
# Senders cut content into pieces of hundreds of bytes. Far smaller ones only burn the receiver's time.
_FREE_ELEMENTS, _BYTES_AN_ELEMENT = 10_000, 32


class CmsError(ValueError):
    """The message is for the operator: a sender must not learn why decryption failed."""


class BadSignature(CmsError):
    """The content is not what was signed, or the signature cannot be read."""


class UnknownSigner(BadSignature):
    """The signer is none of the certificates given."""


class Signature(NamedTuple):
    signer: x509.Certificate
    algorithm: str
    digest: bytes


def sign(content: Bytes, signer: Identity, algorithm: str = "sha256") -> bytes:
    return sign_digest(hashlib.new(algorithm, content).digest(), signer, algorithm)


def sign_digest(digest: bytes, signer: Identity, algorithm: str) -> bytes:
    now = datetime.now(UTC).replace(microsecond=0)
    attributes = cms.CMSAttributes(
        [
            {"type": "content_type", "values": ["data"]},
            {
                "type": "signing_time",
                "values": [cms.Time({"utc_time" if now.year < 2050 else "generalized_time": now})],
            },
            {"type": "message_digest", "values": [digest]},
        ]
    )
    if isinstance(signer.key, rsa.RSAPrivateKey):
        scheme = "rsassa_pkcs1v15"
        value = signer.key.sign(attributes.dump(), padding.PKCS1v15(), DIGESTS[algorithm]())
    else:
        scheme = f"{algorithm}_ecdsa"
        value = signer.key.sign(attributes.dump(), ec.ECDSA(DIGESTS[algorithm]()))
    info = {
        "version": "v1",
        "sid": {"issuer_and_serial_number": _issuer_and_serial(signer.certificate)},
        "digest_algorithm": {"algorithm": algorithm},
        "signed_attrs": attributes,
        "signature_algorithm": {"algorithm": scheme},
        "signature": value,
    }
    signed = {
        "version": "v1",
        "digest_algorithms": [{"algorithm": algorithm}],
        "encap_content_info": {"content_type": "data"},
        "certificates": [_asn1(signer.certificate)],
        "signer_infos": [info],
    }
    return bytes(cms.ContentInfo({"content_type": "signed_data", "content": signed}).dump())


def verify(content: Bytes, signature: Bytes, trusted: Sequence[x509.Certificate]) -> Signature:
    """Certificates that came inside the signature count for nothing."""
    with _reading(BadSignature, "the signature"):
        infos = _small(cms.ContentInfo, signature)["content"]["signer_infos"]
        known = [(info, one) for info in infos for one in trusted if _names(info["sid"], one)]
        if not known:
            raise UnknownSigner(f"signed by {_described(infos[0]['sid'])}")
        info = known[0][0]
        algorithm = info["digest_algorithm"]["algorithm"].native
        if algorithm not in DIGESTS:
            raise BadSignature(f"the digest {algorithm} is not supported")
        digest, covered = hashlib.new(algorithm, content).digest(), content
        if info["signed_attrs"]:
            stated = [
                a["values"].native for a in info["signed_attrs"] if a["type"].native == "message_digest"
            ]
            if stated != [[digest]]:
                raise BadSignature("the content was changed after it was signed")
            covered = bytes([_SET]) + info["signed_attrs"].dump()[1:]
        # A renewed certificate may keep its key, and so its key identifier: the first given is preferred.
        for signer in (one for each, one in known if each is info):
            if _bears(info, bytes(covered), signer, algorithm):
                return Signature(signer, algorithm, digest)
        raise BadSignature("the signature was not made with the certificate's key")


def encrypt(pieces: Sequence[Bytes], recipient: x509.Certificate, cipher: str = "aes256") -> bytes:
    chosen, public = CIPHERS[cipher], recipient.public_key()
    if not isinstance(public, rsa.RSAPublicKey):
        raise CmsError("only an RSA certificate can be encrypted to")
    key, iv = os.urandom(chosen.key_bytes), os.urandom(chosen.block_bytes)
    if cipher == "3des":
        key = bytes(byte ^ (byte.bit_count() + 1) % 2 for byte in key)  # DES keys have odd parity.
    encryptor = Cipher(chosen.algorithm(key), modes.CBC(iv)).encryptor()
    pad = chosen.block_bytes - sum(map(len, pieces)) % chosen.block_bytes
    encrypted = [*map(encryptor.update, (*pieces, bytes([pad]) * pad)), encryptor.finalize()]
    wrapped = {
        "version": "v0",
        "rid": {"issuer_and_serial_number": _issuer_and_serial(recipient)},
        "key_encryption_algorithm": {"algorithm": "rsaes_pkcs1v15"},
        "encrypted_key": public.encrypt(key, padding.PKCS1v15()),
    }
    algorithm = algos.EncryptionAlgorithm({"algorithm": chosen.identifier, "parameters": iv}).dump()
    content = _wrap(_SEQUENCE, cms.ContentType("data").dump(), algorithm, *_wrap(_TAGGED, *encrypted))
    recipients = cms.RecipientInfos([cms.RecipientInfo({"ktri": wrapped})])
    return _content_info("enveloped_data", recipients.dump(), *content)


class Envelope:
    """Enveloped data. What anyone can see of it, its `cipher`, is known before it is opened."""

    def __init__(self, message: Bytes) -> None:
        with _reading(CmsError, "the encrypted message"):
            fields = _fields(message, "enveloped_data")
            recipients = next(field for field in fields if field.tag == _SET)
            self._recipients = _small(cms.RecipientInfos, recipients.whole)
            _, algorithm, self._content = next(field for field in fields if field.tag == _SEQUENCE).children
            described = _small(algos.EncryptionAlgorithm, algorithm.whole)
            name = described["algorithm"].native
            self.cipher: str = next((ours for ours, c in CIPHERS.items() if c.identifier == name), name)
            self._iv = described["parameters"].native

    def open(self, identities: Sequence[Identity]) -> memoryview:
        with _reading(CmsError, "the encrypted message"):
            if self.cipher not in CIPHERS:
                raise CmsError(f"the cipher {self.cipher} is not supported")
            chosen = CIPHERS[self.cipher]
            key = self._key(identities, chosen.key_bytes)
            decryptor = Cipher(chosen.algorithm(key), modes.CBC(self._iv)).decryptor()
            plain = decryptor.update(self._content.octets())
            decryptor.finalize()
            pad = plain[-1]
            if not 1 <= pad <= chosen.block_bytes or not plain.endswith(bytes([pad]) * pad):
                raise CmsError("the encrypted message is damaged, or its key is wrong")
            return memoryview(plain)[:-pad]

    def _key(self, identities: Sequence[Identity], size: int) -> bytes:
        infos = [each.chosen for each in self._recipients if each.name == "ktri"]
        for info in infos:
            for identity in identities:
                if _names(info["rid"], identity.certificate) and isinstance(identity.key, rsa.RSAPrivateKey):
                    scheme = _key_padding(info["key_encryption_algorithm"])
                    # A bad key goes on as a random one, so that it fails like any other (RFC 3218).
                    stand_in = os.urandom(size)
                    try:
                        key = identity.key.decrypt(info["encrypted_key"].native, scheme)
                    except ValueError:
                        return stand_in
                    return key if len(key) == size else stand_in
        whom = _described(infos[0]["rid"]) if infos else "a key that is not RSA"
        raise CmsError(f"it is encrypted to {whom}, which is not a certificate of ours in use")


def compress(pieces: Sequence[Bytes]) -> bytes:
    compressor = zlib.compressobj(1)
    packed = _wrap(_EXPLICIT, *_wrap(_OCTETS, *map(compressor.compress, pieces), compressor.flush()))
    content = _wrap(_SEQUENCE, cms.ContentType("data").dump(), *packed)
    return _content_info("compressed_data", cms.CompressionAlgorithm({"algorithm": "zlib"}).dump(), *content)


def decompress(message: Bytes, limit: int) -> bytes:
    with _reading(CmsError, "the compressed message"):
        _, _, content = _fields(message, "compressed_data")
        inflater = zlib.decompressobj()
        plain = inflater.decompress(content.children[1].children[0].octets(), limit + 1)
        if len(plain) > limit:
            raise CmsError(f"it expands beyond the limit of {limit} bytes")
        if not inflater.eof or inflater.unused_data:
            raise CmsError("the compressed message is damaged")
        return plain


def kind_of(message: Bytes) -> str:
    """The content type, such as `enveloped_data`."""
    with _reading(CmsError, "the CMS message"):
        start = 2 + (message[1] & 0x7F if message[1] & 0x80 else 0)
        return str(cms.ContentType.load(bytes(message[start : start + 32])).native)


class _Element(NamedTuple):
    tag: int
    whole: memoryview
    content: memoryview
    children: Sequence["_Element"]

    def octets(self) -> Bytes:
        return (
            b"".join(child.octets() for child in self.children) if self.tag & _CONSTRUCTED else self.content
        )


def _parse(message: Bytes) -> _Element:
    """BER, with definite or indefinite lengths. No content is copied."""
    view = memoryview(message)
    allowance = _FREE_ELEMENTS + len(view) // _BYTES_AN_ELEMENT

    def element(start: int, limit: int, depth: int) -> _Element:
        nonlocal allowance
        allowance -= 1
        tag, first, begin = view[start], view[start + 1], start + 2
        if depth > _MAX_DEPTH or allowance < 0 or tag & 0x1F == 0x1F:
            raise ValueError
        children: list[_Element] = []
        if first == 0x80:
            if not tag & _CONSTRUCTED:
                raise ValueError
            end = begin
            while view[end] or view[end + 1]:
                children.append(element(end, limit, depth + 1))
                end += len(children[-1].whole)
            return _Element(tag, view[start : end + 2], view[begin:end], children)
        if first & 0x80:
            begin += first & 0x7F
            first = int.from_bytes(view[start + 2 : begin])
        position, end = begin, begin + first
        if end > limit:
            raise ValueError
        while tag & _CONSTRUCTED and position < end:
            children.append(element(position, end, depth + 1))
            position += len(children[-1].whole)
        return _Element(tag, view[start:end], view[begin:end], children or ())

    root = element(0, len(view), 0)
    if bytes(view[len(root.whole) :]).strip():
        raise ValueError
    return root


def _fields(message: Bytes, kind: str) -> Sequence[_Element]:
    if (found := kind_of(message)) != kind:
        raise CmsError(f"expected {kind}, and found {found}")
    return _parse(message).children[1].children[0].children


def _wrap(tag: int, *pieces: bytes) -> list[bytes]:
    size = sum(map(len, pieces))
    width = (size.bit_length() + 7) // 8
    return [bytes([tag, size]) if size < 0x80 else bytes([tag, 0x80 | width]) + size.to_bytes(width), *pieces]


def _content_info(kind: str, *fields: bytes) -> bytes:
    content = _wrap(_EXPLICIT, *_wrap(_SEQUENCE, core.Integer(0).dump(), *fields))
    return b"".join(_wrap(_SEQUENCE, cms.ContentType(kind).dump(), *content))


@contextmanager
def _reading(failure: type[CmsError], what: str) -> Iterator[None]:
    try:
        yield
    except CmsError:
        raise
    except (
        ValueError,
        TypeError,
        LookupError,
        AttributeError,
        OverflowError,
        RecursionError,
        StopIteration,
        UnsupportedAlgorithm,
        zlib.error,
    ):
        raise failure(f"{what} is malformed") from None


def _small(kind: type[core.Asn1Value], encoded: Bytes) -> core.Asn1Value:
    if len(encoded) > _MAX_STRUCTURE:
        raise ValueError
    return kind.load(bytes(encoded))


def _asn1(certificate: x509.Certificate) -> asn1_x509.Certificate:
    return asn1_x509.Certificate.load(certificate.public_bytes(Encoding.DER))


def _issuer_and_serial(certificate: x509.Certificate) -> dict[str, object]:
    return {"issuer": _asn1(certificate).issuer, "serial_number": certificate.serial_number}


def _names(identifier: core.Choice, certificate: x509.Certificate) -> bool:
    chosen = identifier.chosen
    if identifier.name == "subject_key_identifier":
        return bool(chosen.native == _asn1(certificate).key_identifier)
    return bool(
        chosen["serial_number"].native == certificate.serial_number
        and chosen["issuer"] == _asn1(certificate).issuer
    )


def _described(identifier: core.Choice) -> str:
    chosen = identifier.chosen
    if identifier.name == "subject_key_identifier":
        return f"the key {chosen.native[:32].hex()}"
    serial = f"{chosen['serial_number'].native:X}"[:64]
    return f"the certificate with serial {serial} from {chosen['issuer'].human_friendly[:200]}"


def _mask(parameters: core.Sequence) -> padding.MGF1:
    return padding.MGF1(DIGESTS[parameters["mask_gen_algorithm"]["parameters"]["algorithm"].native]())


def _key_padding(algorithm: cms.KeyEncryptionAlgorithm) -> padding.AsymmetricPadding:
    if algorithm["algorithm"].native != "rsaes_oaep":
        return padding.PKCS1v15()
    parameters = algorithm["parameters"]
    if isinstance(parameters, core.Void):
        parameters = algos.RSAESOAEPParams({})
    return padding.OAEP(_mask(parameters), DIGESTS[parameters["hash_algorithm"]["algorithm"].native](), None)


def _bears(info: cms.SignerInfo, covered: bytes, signer: x509.Certificate, algorithm: str) -> bool:
    key, value, digest = signer.public_key(), info["signature"].native, DIGESTS[algorithm]()
    scheme = info["signature_algorithm"]
    try:
        if isinstance(key, ec.EllipticCurvePublicKey):
            key.verify(value, covered, ec.ECDSA(digest))
        elif not isinstance(key, rsa.RSAPublicKey):
            return False
        elif scheme["algorithm"].native == "rsassa_pss":
            # Some senders leave the parameters out, and mean the message's digest.
            stated = scheme["parameters"]
            mask = padding.MGF1(digest) if isinstance(stated, core.Void) else _mask(stated)
            key.verify(value, covered, padding.PSS(mask, padding.PSS.AUTO), digest)
        else:
            key.verify(value, covered, padding.PKCS1v15(), digest)
    except InvalidSignature:
        return False
    return True
