"""AS2 into the daemon: from pyas2lib and OpenSSL where they can make the message, over HTTPS."""

import base64
import hashlib
import socket
import ssl
import subprocess
from datetime import UTC, datetime, timedelta

import pytest

from certs import cms
from certs.identity import new_authority, new_identity, self_signed
from certs.trust import fingerprint
from gateway.errors import Refused
from gateway.exchange.folders import Folders
from gateway.instance.keyring import SIGNING, Keyring
from gateway.transport.as2 import mdn, mime
from tests.support import A, B, wait_for
from tests.transport.counterparts import pyas2lib_terms
from tests.transport.support import (
    WITH_HTTPS,
    Partner,
    arrivals,
    audited,
    handled,
    new_partner,
    our_certificate,
    post,
    stored,
)

LINES = {"crlf": b"one,1\r\ntwo,2\r\n", "lf": b"one,1\ntwo,2\n", "mixed": b"one,1\ntwo,2\r\n\rthree\xff"}
PROCESSED = ("processed", None)


def said(response):
    return mdn.read(response.entity).disposition


def send(daemon, packed, *more, **options):
    return post(daemon, packed.headers, packed.body, *more, **options)


@pytest.fixture(scope="module")
def lenient(served):
    return new_partner(
        served.market, "--no-sign", "--no-encrypt", "--allow-weak", "sha1", "--allow-weak", "3des"
    )


@pytest.mark.parametrize("compress", [False, True])
@pytest.mark.parametrize(
    ("digest", "cipher"),
    [
        ("sha256", "aes_256_cbc"),
        ("sha384", "aes_192_cbc"),
        ("sha512", "aes_128_cbc"),
        ("sha1", "tripledes_192_cbc"),
        ("sha256", None),
        (None, "aes_256_cbc"),
        (None, None),
    ],
)
def test_pyas2lib_sends_and_accepts_our_mdn(served, pyas2lib, lenient, digest, cipher, compress):
    how = {"sign": bool(digest), "digest_alg": digest, "encrypt": bool(cipher), "enc_alg": cipher}
    terms = pyas2lib_terms(lenient, **how, compress=compress, mdn_digest_alg=digest or "sha256")
    headers, body, mic = pyas2lib.call("build", terms, "f.csv", LINES["crlf"])
    before = arrivals(served.market)
    response = post(served, headers, body, "--cert", lenient.pem)
    assert pyas2lib.read_mdn(response.headers, response.body) == PROCESSED
    assert not digest or mdn.read(response.entity).mic == mic
    assert (handled(served.market, before + 1).name, stored(served.market, before + 1)) == (
        "f.csv",
        LINES["crlf"],
    )


@pytest.mark.parametrize("compress", [False, True])
@pytest.mark.parametrize("lines", LINES)
def test_line_ends_are_kept_and_the_mic_is_the_senders(served, pyas2lib, lines, compress):
    terms = pyas2lib_terms(served.market.b, compress=compress, sign_alg="rsassa_pss")
    headers, body, mic = pyas2lib.call("build", terms, "f.csv", LINES[lines], "application/octet-stream")
    response = post(served, headers, body)
    assert (said(response), mdn.read(response.entity).mic) == ("processed", mic)
    assert stored(served.market, arrivals(served.market)) == LINES[lines]


def test_compression_after_signing_gives_the_mic_of_what_was_signed(served):
    market, part = served.market, b"Content-Type: text/csv\r\n\r\n" + LINES["mixed"]
    command = ["openssl", "cms", "-sign", "-binary", "-crlfeol", "-md", "sha256", "-signer", market.b.pem]
    signed = subprocess.run(command, input=part, capture_output=True, check=True).stdout
    head = mime.head({"Content-Type": "application/pkcs7-mime; smime-type=compressed-data"})
    body = cms.encrypt([head, cms.compress([signed])], our_certificate(market))
    report = mdn.read(post(served, market.b.pack("f.csv", "").headers, body).entity)
    assert (report.disposition, base64.b64decode(report.mic)) == ("processed", hashlib.sha256(part).digest())
    assert stored(market, arrivals(market)) == LINES["mixed"]


def test_an_asynchronous_mdn_goes_only_to_a_registered_address(served, pyas2lib, endpoint):
    partner = new_partner(served.market)
    terms = pyas2lib_terms(partner, mdn_mode="ASYNC", mdn_url=endpoint.url)
    response = post(served, *pyas2lib.call("build", terms, "early.csv", b"1")[:2])
    assert pyas2lib.read_mdn(response.headers, response.body) == PROCESSED
    assert "which is not registered" in served.log

    partner.agree("--mdn-url", endpoint.url)
    statuses = iter([503, 200])
    endpoint.answer = lambda *_: (next(statuses), {}, b"")
    headers, body, _ = pyas2lib.call("build", terms, "late.csv", b"2")
    assert post(served, headers, body)[::2] == (200, b"")
    wait_for(lambda: len(endpoint.posts) == 2)
    assert pyas2lib.read_mdn(*endpoint.posts[1]) == PROCESSED
    assert [headers["Message-ID"].encode() in body for _, body in endpoint.posts] == [True, True]


def test_a_stranger_cannot_have_refusals_posted_without_end(served, endpoint):
    partner = new_partner(served.market, "--mdn-url", endpoint.url)
    forged = partner.pack("f.csv", "1", signer=None, mdn_url=endpoint.url)
    assert [bool(send(served, forged).body) for _ in range(22)] == [False] * 20 + [True] * 2
    wait_for(lambda: len(endpoint.posts) == 20)


@pytest.mark.parametrize("signed", [True, False])
def test_only_a_signed_message_can_be_read_back_from_upload(served, lenient, signed):
    name = f"read-back-{signed}.csv"
    packed = lenient.pack(name, "secret", **({} if signed else {"signer": None}))
    assert said(send(served, packed, "--cert", lenient.pem)) == "processed"
    listed = Folders(served.market.instance, lenient.id, "live", "test").listing("upload", name)
    assert len(listed) == signed


def test_a_chunked_post_is_taken_and_the_mdn_states_its_length(served):
    packed = served.market.b.pack("f.csv", "x" * 600_000)
    response = send(served, packed, "-H", "Transfer-Encoding: chunked")
    mdn.check(response.headers, response.body, packed, [our_certificate(served.market)])
    assert int(response.headers["content-length"]) == len(response.body)


def test_the_test_route_touches_no_live_site(served):
    market = served.market
    packed = market.b.pack(market.name("SRR", B), market.srr(B, next(market.sites)))
    assert said(send(served, packed, path="/test/as2")) == "processed"
    assert handled(market, arrivals(market)).area == "test"
    assert market.records(A, "SRO") == []


def altered(packed):
    return packed._replace(body=packed.body.replace(b"original", b"0riginal"))


def retired(market, how, *more):
    partner = new_partner(market, "--no-encrypt")
    market.run("cert", how, market.run("cert", "list", partner.id, "--json").json[-1]["fingerprint"], *more)
    return partner


BAD = {
    "unknown certificate": (
        lambda m, p: p.pack("f", "1", signer=self_signed("stranger"), encrypt_to=None),
        "authentication-failed",
        "Common Name: stranger, which is not on file",
    ),
    "another partner's certificate": (
        lambda m, p: p.pack("f", "1", signer=m.a.identity, encrypt_to=None),
        "authentication-failed",
        f"Common Name: {A}, which is not on file for this sender",
    ),
    "revoked certificate": (
        lambda m, p: retired(m, "revoke", "--reason", "stolen").pack("f", "1"),
        "authentication-failed",
        "UTC: stolen",
    ),
    "unknown name": (
        lambda m, p: Partner(m, "nobody", p.identity).pack("f", "1"),
        "authentication-failed",
        "no retailer has the AS2 name 'nobody'",
    ),
    "bad signature": (
        lambda m, p: altered(p.pack("f", "original", encrypt_to=None)),
        "integrity-check-failed",
        "changed after it was signed",
    ),
    "unsigned, with no TLS certificate": (
        lambda m, p: p.pack("f", "1", signer=None, encrypt_to=None),
        "insufficient-message-security",
        "is not signed",
    ),
    "unsigned": (lambda m, p: m.b.pack("f", "1", signer=None), "decryption-failed", "is not signed"),
    "unencrypted": (
        lambda m, p: m.b.pack("f", "1", encrypt_to=None),
        "insufficient-message-security",
        "must encrypt",
    ),
    "sha1": (
        lambda m, p: m.b.pack("f", "1", digest="sha1"),
        "insufficient-message-security",
        "--allow-weak sha1",
    ),
    "3des": (
        lambda m, p: m.b.pack("f", "1", cipher="3des"),
        "insufficient-message-security",
        "--allow-weak 3des",
    ),
    "compression bomb": (
        lambda m, p: new_partner(m, "--no-encrypt", "--file-bytes", "1000").pack(
            "f", "0" * 20_000_000, compress=True, encrypt_to=None
        ),
        "decompression-failed",
        "expands beyond the limit",
    ),
    "wrong address": (
        lambda m, p: new_partner(m, "--address", "192.0.2.0/24").pack("f", "1"),
        "authentication-failed",
        "127.0.0.1 is not an address of",
    ),
}


@pytest.mark.parametrize("case", BAD)
def test_a_bad_message_stores_nothing_and_tells_the_operator_why(served, lenient, case):
    make, modifier, line = BAD[case]
    market, before, logged = served.market, arrivals(served.market), len(served.log)
    response = send(served, make(market, lenient))
    mdn.authenticate(response.entity, [our_certificate(market)], lambda _: True)
    assert (said(response), arrivals(market)) == (f"processed/error: {modifier}", before)
    assert line in served.log[logged:]
    assert line in audited(market, "login refused")[0].detail


def test_an_expired_certificate_is_refused_on_as2_and_https(served):
    market, starts = served.market, datetime.now(UTC) - timedelta(days=1, seconds=-4)
    partner = new_partner(market, identity=new_identity(new_authority("CA"), "brief", 1, starts=starts))
    wait_for(lambda: "expired" in market.run("cert", "list", partner.id).out)
    before, logged = arrivals(market), len(served.log)
    assert said(send(served, partner.pack("f", "1"))) == "processed/error: authentication-failed"
    assert (partner.upload(served, "f", "1").status, arrivals(market)) == (403, before)
    assert served.log[logged:].count("expired on") == 2


def test_all_decryption_failures_look_the_same(served):
    market = served.market
    good = market.b.pack("f", "x" * 500)

    def flipped(at):
        return good.body[:at] + bytes([good.body[at] ^ 1]) + good.body[at + 1 :]

    bodies = {
        "key": flipped(250),
        "padding": flipped(len(good.body) - 17),
        "first block": flipped(len(good.body) - sum(map(len, good.proof))),
        "content": flipped(len(good.body) - sum(map(len, good.proof)) + 600),
        "cut short": good.body[:-16],
        "another recipient": market.b.pack("f", "1", encrypt_to=market.a.identity.certificate).body,
        "not CMS": b"hello",
    }
    before, seen = arrivals(market), set()
    for body in bodies.values():
        response = post(served, good.headers, body)
        parts = response.entity.parts()[0].parts()
        seen.add((response.status, len(response.body), *(bytes(part.raw) for part in parts)))
    assert (len(seen), said(response), arrivals(market)) == (1, "processed/error: decryption-failed", before)


def test_a_message_id_reused_for_another_file_is_refused(served):
    first, second = (served.market.b.pack("f", text, message_id="same@test") for text in "12")
    assert said(send(served, first)) == "processed"
    assert said(send(served, second)) == "processed/error: unexpected-processing-error"
    assert stored(served.market, arrivals(served.market)) == b"1"


def test_a_lost_mdn_and_a_restart_do_not_double_the_effect(market):
    (site,), partner = market.add_sites(1), Partner(market, B).register()
    packed = partner.pack(market.name("SRR", B), market.srr(B, site))
    head = mime.head(packed.headers | {"Host": "localhost", "Content-Length": len(packed.body)})
    tls = ssl.create_default_context(cafile=market.home / "keys/ca.crt")
    with market.serving(*WITH_HTTPS) as daemon:
        raw = socket.create_connection(("127.0.0.1", daemon.ports["https"]))
        with tls.wrap_socket(raw, server_hostname="localhost") as unread:
            unread.sendall(b"POST /as2 HTTP/1.1\r\n" + head + packed.body)
            wait_for(lambda: arrivals(market))
            daemon.signal_all(9)
    with market.serving(*WITH_HTTPS) as daemon:
        response = send(daemon, packed)
        handled(market, 1)
    mdn.check(response.headers, response.body, packed, [our_certificate(market)])
    assert (arrivals(market), [r["status"] for r in market.records(B, "SRN")]) == (1, ["0000"])


def test_both_sides_renew_with_no_restart_and_then_the_old_is_refused(market):
    old = Partner(market, B).register()
    ours = our_certificate(market)
    with market.serving(*WITH_HTTPS) as daemon:
        new = Partner(market, B).register("--overlap-days", "7")
        market.run("cert", "renew", "signing")
        next_ours = Keyring(market.home).held(SIGNING)[-1].identity.certificate

        def exchange(partner, recipient, mdn_signer):
            packed = partner.pack("f", "1", encrypt_to=recipient)
            response = send(daemon, packed)
            mdn.check(response.headers, response.body, packed, [mdn_signer])

        for partner, recipient in ((old, ours), (new, ours), (old, next_ours), (new, next_ours)):
            exchange(partner, recipient, ours)
        for ended in (old.identity.certificate, ours):
            market.run("cert", "retire", fingerprint(ended)[:8].lower())
        exchange(new, next_ours, next_ours)
        with pytest.raises(Refused, match="authentication-failed"):
            exchange(old, next_ours, next_ours)
        with pytest.raises(Refused, match="decryption-failed"):
            exchange(new, ours, next_ours)
    assert arrivals(market) == 5


def test_openssl_checks_the_proof_of_a_message(served, tmp_path):
    market = served.market
    send(served, market.b.pack("proved.csv", "a\nb\r\n"))
    latest = market.run("as2", "list", "--retailer", B, "--json").json[-1]
    market.run("as2", "proof", latest["id"], "--output", tmp_path / "proof")

    def verified(name, signer):
        command = f"openssl cms -verify -binary -crlfeol -noverify -nointern -certfile {signer} -in {name}"
        return subprocess.run(command.split(), cwd=tmp_path / "proof", capture_output=True)

    assert b"a\nb\r\n" in verified("message.eml", "retailer.crt").stdout
    assert verified("message.eml", "retailer.crt").returncode == 0
    assert verified("mdn.eml", "gateway.crt").returncode == 0
    assert latest["message_id"].encode() in verified("mdn.eml", "gateway.crt").stdout
    assert verified("message.eml", "gateway.crt").returncode != 0
