"""CMS against `openssl cms`, in both directions."""

import random
import subprocess
import zlib

import pytest
from asn1crypto import cms as asn1

from certs import cms
from certs.identity import new_authority, self_signed

CONTENT = random.Random(1).randbytes(70_000) + b"\n\r\n"
KEYS = {"rsa": self_signed("rsa"), "ecdsa": new_authority("ecdsa")}
OURS = KEYS["rsa"]


@pytest.fixture
def openssl(tmp_path):
    (tmp_path / "content").write_bytes(CONTENT)
    for name, identity in KEYS.items():
        (tmp_path / name).write_bytes(identity.private_pem())

    def call(arguments, given=CONTENT):
        command = ["openssl", "cms", "-binary", "-outform", "DER", *arguments.split()]
        return subprocess.run(command, input=given, cwd=tmp_path, check=True, stdout=subprocess.PIPE).stdout

    return call


@pytest.mark.parametrize("key", KEYS)
@pytest.mark.parametrize("digest", cms.DIGESTS)
def test_openssl_verifies_our_signature(openssl, key, digest):
    signature = cms.sign(CONTENT, KEYS[key], digest)
    assert openssl(f"-verify -inform DER -content content -CAfile {key} -purpose any", signature) == CONTENT


@pytest.mark.parametrize(
    ("key", "how"),
    [
        *(("rsa", f"-md {digest}") for digest in cms.DIGESTS),
        *(("rsa", how) for how in ("-noattr", "-keyid", "-nocerts", "-keyopt rsa_padding_mode:pss")),
        ("ecdsa", ""),
    ],
)
def test_we_verify_openssls_signature_and_no_other_content_or_signer(openssl, key, how):
    signature, signer = openssl(f"-sign -signer {key} {how}"), KEYS[key].certificate
    assert cms.verify(CONTENT, signature, [each.certificate for each in KEYS.values()]).signer == signer
    with pytest.raises(cms.BadSignature):
        cms.verify(CONTENT + b" ", signature, [signer])
    with pytest.raises(cms.UnknownSigner):
        cms.verify(CONTENT, signature, [each.certificate for name, each in KEYS.items() if name != key])


def test_naming_a_certificate_is_not_holding_its_key():
    forged = cms.sign(CONTENT, type(OURS)(self_signed("other").key, OURS.certificate))
    with pytest.raises(cms.BadSignature, match="not made with"):
        cms.verify(CONTENT, forged, [OURS.certificate])


@pytest.mark.parametrize("size", [0, 16, 127, len(CONTENT)])
@pytest.mark.parametrize("cipher", cms.CIPHERS)
def test_openssl_decrypts_ours(openssl, cipher, size):
    message = cms.encrypt([CONTENT[:size]], OURS.certificate, cipher)
    assert openssl("-decrypt -inform DER -recip rsa", message) == CONTENT[:size]


@pytest.mark.parametrize(
    "how",
    [
        "-des3",
        "-aes128",
        "-aes192",
        "-aes256 -stream",
        "-aes256 -keyid",
        "-aes256 -keyopt rsa_padding_mode:oaep",
        "-aes256 -keyopt rsa_padding_mode:oaep -keyopt rsa_oaep_md:sha256",
    ],
)
def test_we_decrypt_openssls(openssl, how):
    assert cms.Envelope(openssl(f"-encrypt -recip rsa {how}")).open([KEYS["ecdsa"], OURS]) == CONTENT


def test_compression_agrees_with_asn1crypto_and_stops_at_the_limit():
    """Debian builds OpenSSL without zlib."""
    ours = cms.compress([CONTENT[:9], CONTENT[9:]])
    assert asn1.ContentInfo.load(ours)["content"].decompressed == CONTENT
    content = {"content_type": "data", "content": zlib.compress(CONTENT)}
    fields = {"version": "v0", "compression_algorithm": {"algorithm": "zlib"}, "encap_content_info": content}
    theirs = asn1.ContentInfo({"content_type": "compressed_data", "content": fields}).dump()
    assert cms.decompress(theirs, len(CONTENT)) == CONTENT
    with pytest.raises(cms.CmsError, match="beyond the limit"):
        cms.decompress(theirs, len(CONTENT) - 1)
