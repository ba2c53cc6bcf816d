"""RFC 4130 2.4.2's twelve security permutations, both ways, and the MIC of an unsigned message."""

import base64
import hashlib
import subprocess
from itertools import product

import pytest
from cryptography.hazmat.primitives.serialization import Encoding

from gateway.transport.as2 import mdn, mime
from tests.transport.counterparts import our_mdn, pyas2lib_terms
from tests.transport.support import (
    arrivals,
    delivery,
    handled,
    new_partner,
    our_certificate,
    post,
    publish,
    stored,
)

CONTENT = b"one,1\r\ntwo,2\r\n"
TWELVE = pytest.mark.parametrize(
    ("sign", "encrypt", "receipt"),
    list(product((False, True), (False, True), ("none", "unsigned", "signed"))),
)


def mic(content, algorithm="sha1"):
    return base64.b64encode(hashlib.new(algorithm, content).digest()).decode()


def decrypted(key, body):
    command = ["openssl", "cms", "-decrypt", "-binary", "-inform", "DER", "-inkey", key]
    return subprocess.run(command, input=body, capture_output=True, check=True).stdout


@pytest.fixture(scope="module")
def partner(served):
    return new_partner(served.market, "--no-sign", "--no-encrypt")


@TWELVE
def test_from_pyas2lib(served, pyas2lib, partner, sign, encrypt, receipt):
    asked = {
        "none": {"mdn_mode": None},
        "unsigned": {"mdn_digest_alg": None},
        "signed": {"mdn_digest_alg": "sha256"},
    }[receipt]
    terms = pyas2lib_terms(partner, sign=sign, encrypt=encrypt, **asked)
    headers, body, expected = pyas2lib.call("build", terms, "f.csv", CONTENT)
    arrival = arrivals(served.market) + 1
    response = post(served, headers, body, "--cert", partner.pem)
    assert response.status == 200
    assert (handled(served.market, arrival).name, stored(served.market, arrival)) == ("f.csv", CONTENT)
    if receipt == "none":
        assert response.body == b""
        return
    assert pyas2lib.read_mdn(response.headers, response.body) == ("processed", None)
    assert (response.entity.type == mime.SIGNED) == (receipt == "signed")
    if not sign:
        (our_key,) = served.market.home.glob("keys/signing/*.pem")
        expected = mic(decrypted(our_key, body) if encrypt else body, asked["mdn_digest_alg"] or "sha1")
    assert mdn.read(response.entity).mic == expected


@TWELVE
def test_to_pyas2lib(served, pyas2lib, partner, endpoint, sign, encrypt, receipt):
    received = []

    def answer(headers, body):
        terms = pyas2lib_terms(partner, sign=sign, encrypt=encrypt)
        received.append(pyas2lib.call("receive", terms, mime.head(headers) + body))
        return 200, *(received[-1]["mdn"] or ({}, b""))

    endpoint.answer = answer
    partner.agree(
        *("--push", endpoint.url, "--mdn", "sync" if receipt == "signed" else receipt),
        *("--sign" if sign else "--no-sign", "--encrypt" if encrypt else "--no-encrypt"),
    )
    (name,) = publish(served.market, partner.id, CONTENT)
    delivery(served.market, name, state="delivered", attempts=1)
    partner.agree("--no-sign", "--no-encrypt")
    (seen,) = received
    assert (seen["status"], seen["name"], seen["content"]) == ("processed", name, CONTENT)
    assert seen["how"] == ("sha256" if sign else None, encrypt, False)
    kind = mime.from_http(*seen["mdn"]).type if seen["mdn"] else None
    assert kind == {"none": None, "unsigned": "multipart/report", "signed": mime.SIGNED}[receipt]


@pytest.mark.parametrize(
    ("content", "outer_name", "name"),
    [(CONTENT, "f.csv", "f.csv"), (b"one,09:00\r\n\r\ntwo,2\r\n", "smime.p7m", "subject.csv")],
)
def test_a_file_encrypted_without_mime_headers_is_taken_whole(served, partner, content, outer_name, name):
    """mendelson's form of an unsigned, encrypted message, made here with OpenSSL."""
    market = served.market
    ours = market.file(our_certificate(market).public_bytes(Encoding.PEM))
    command = ["openssl", "cms", "-encrypt", "-binary", "-stream", "-aes256", "-outform", "DER", ours]
    body = subprocess.run(command, input=content, capture_output=True, check=True).stdout
    headers = partner.pack("subject.csv", "", signer=None).headers | {
        "Content-Disposition": f"attachment; filename={outer_name}",
        "Disposition-Notification-Options": "signed-receipt-protocol=optional, pkcs7-signature; "
        "signed-receipt-micalg=optional, sha-256, sha1",
    }
    arrival = arrivals(market) + 1
    assert not mdn.read(post(served, headers, body).entity).positive
    report = mdn.read(post(served, headers, body, "--cert", partner.pem).entity)
    assert (report.disposition, report.mic) == ("processed", mic(content))
    assert (handled(market, arrival).name, stored(market, arrival)) == (name, content)


@pytest.mark.parametrize(
    ("signing", "damage", "state"),
    [("--no-sign", b"", "delivered"), ("--no-sign", b"x", "failed"), ("--sign", b"", "failed")],
)
def test_only_an_unsigned_push_is_proved_by_sha_1_and_only_by_a_true_one(
    served, endpoint, signing, damage, state
):
    partner = new_partner(served.market, "--push", endpoint.url, signing)

    def answer(headers, body):
        entity = mime.parse(decrypted(partner.pem, body))
        covered = entity.parts()[0] if entity.type == mime.SIGNED else entity
        sha1 = {"mic": mic(bytes(covered.raw) + damage), "algorithm": "sha1"}
        return our_mdn(partner, headers, body, lambda opened: opened._replace(**sha1))

    endpoint.answer = answer
    ended = delivery(served.market, publish(served.market, partner.id, CONTENT)[0], state=state)
    assert ("MIC" in (ended["error"] or "")) == (state == "failed")
