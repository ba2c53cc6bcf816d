"""The daemon pushes by AS2 to pyas2lib, behind a web server."""

import threading
from contextlib import closing

import pytest

from certs import cms
from certs.identity import self_signed
from gateway.transport.as2 import message, mime
from tests.support import wait_for
from tests.transport.counterparts import Endpoint, our_mdn, pyas2lib_terms
from tests.transport.support import delivery, new_partner, post, publish

CONTENT = b"one,1\ntwo,2\r\n\rthree\xff\n"
CIPHERS = ("aes256", "aes192", "aes128", "3des")


def receive_with(pyas2lib, partner, endpoint, **terms):
    """Returns the list of what pyas2lib will have made of each post."""
    received = []

    def answer(headers, body):
        received.append(pyas2lib.call("receive", pyas2lib_terms(partner, **terms), mime.head(headers) + body))
        return (200, {}, b"") if received[-1]["mdn_url"] else (200, *received[-1]["mdn"])

    endpoint.answer = answer
    return received


def test_pyas2lib_takes_every_kind_of_message_and_its_mdn_is_kept(served, pyas2lib):
    market, cases = served.market, []
    for digest, cipher, compress in [
        *(
            (d, c, z)
            for d, c in zip(("sha256", "sha384", "sha512", "sha1"), CIPHERS, strict=True)
            for z in (0, 1)
        ),
        *((d, c, z) for d, c in (("sha256", None), (None, "aes256"), (None, None)) for z in (0, 1)),
    ]:
        endpoint = Endpoint()
        partner = new_partner(
            market,
            *("--push", endpoint.url, "--allow-weak", "sha1", "--allow-weak", "3des"),
            *(("--digest", digest) if digest else ("--no-sign",)),
            *(("--cipher", cipher) if cipher else ("--no-encrypt",)),
            "--compress" if compress else "--no-compress",
        )
        received = receive_with(pyas2lib, partner, endpoint, sign=bool(digest), encrypt=bool(cipher))
        how = (digest, bool(cipher), compress)
        cases.append((partner, endpoint, received, cipher, how, publish(market, partner.id, CONTENT)[0]))
    for partner, endpoint, received, cipher, how, name in cases:
        with closing(endpoint):
            delivery(market, name, state="delivered", attempts=1)
        assert [(r["status"], r["name"], r["content"], r["how"]) for r in received] == [
            ("processed", name, CONTENT, how)
        ]
        assert [m["mdn"] for m in market.run("as2", "list", "--retailer", partner.id, "--json").json] == [
            True
        ]
        assert market.collect(partner.id) == {}
        assert not cipher or cms.Envelope(endpoint.posts[0][1]).cipher == cipher


def test_an_asynchronous_mdn_is_awaited_and_matched_by_the_original_id(served, pyas2lib, endpoint):
    market = served.market
    partner = new_partner(market, "--push", endpoint.url, "--mdn", "async")
    received = receive_with(pyas2lib, partner, endpoint)
    first, second = publish(market, partner.id, b"1", b"2")
    delivery(market, first, state="awaiting")
    assert [r["mdn_url"] for r in received] == [f"https://127.0.0.1:{served.ports['https']}/as2"]

    _, headers, body = our_mdn(partner, *endpoint.posts[0], signer=self_signed("forger"))
    assert post(served, headers, body).status == 403
    delivery(market, first, state="awaiting")
    assert post(served, *received[0]["mdn"]).status == 200
    delivery(market, first, state="delivered")

    delivery(market, second, state="awaiting")
    _, headers, body = our_mdn(partner, *endpoint.posts[1])
    _, fields = mime.from_http(headers, body).parts()[0].parts()
    kept = [line for line in bytes(fields.body).splitlines(True) if b"Recipient" not in line]
    report = mime.multipart("multipart/report", [mime.Draft(dict(fields.headers), kept)])
    bare = mime.signed(report, message.digest_of(report.pieces, "sha256"), partner.identity, "sha256")
    assert post(served, bare.headers, b"".join(bare.body)).status == 200
    delivery(market, second, state="delivered")


def test_no_answer_short_of_a_good_mdn_counts_as_delivered(served):
    market, forger = served.market, self_signed("forger")
    answers = {
        "answered HTTP 500": lambda *_: (500, {}, b""),
        "answered HTTP 307": lambda *_: (307, {"Location": "/elsewhere"}, b""),
        "is not an MDN": lambda *_: (200, {}, b"OK"),
        "error: decryption-failed": lambda *post: our_mdn(*post, lambda _: message.DECRYPTION_FAILED),
        "the MDN's MIC is AAAA": lambda *post: our_mdn(*post, lambda opened: opened._replace(mic="AAAA")),
        "not a valid certificate on file": lambda *post: our_mdn(*post, signer=forger),
        "is not signed": lambda p, h, b: our_mdn(p, h | {"Disposition-Notification-Options": ""}, b),
        "answers another message": lambda p, h, b: our_mdn(p, renumbered(h), b),
    }

    def renumbered(headers):
        return {name: "<other@test>" if name.lower() == "message-id" else v for name, v in headers.items()}

    cases = []
    for why, answer in answers.items():
        endpoint = Endpoint()
        partner = new_partner(market, "--push", endpoint.url)
        endpoint.answer = lambda *post, answer=answer, partner=partner: answer(partner, *post)
        cases.append((why, endpoint, partner, publish(market, partner.id, CONTENT)[0]))
    for why, endpoint, partner, name in cases:
        with closing(endpoint):
            assert why in delivery(market, name, state="failed")["error"]
        assert market.collect(partner.id) == {name: CONTENT}


def test_a_lost_answer_is_sent_again_under_the_same_message_id(served, endpoint):
    partner = new_partner(served.market, "--push", endpoint.url)
    endpoint.answer = lambda *post: len(endpoint.posts) > 1 and our_mdn(partner, *post)
    delivery(served.market, publish(served.market, partner.id, b"1")[0], state="delivered", attempts=2)
    first, second = (mime.from_http(*each).header("Message-ID") for each in endpoint.posts)
    assert first == second != ""


def test_a_refused_message_is_sent_again_under_a_new_id_even_if_the_refusal_is_unproven(served, endpoint):
    partner = new_partner(served.market, "--push", endpoint.url)
    refusal = (lambda _: message.UNEXPECTED, self_signed("not on file"))
    endpoint.answer = lambda *post: our_mdn(partner, *post, *(refusal if len(endpoint.posts) == 1 else ()))
    delivery(served.market, publish(served.market, partner.id, b"1")[0], state="delivered", attempts=2)
    assert len({mime.from_http(*each).header("Message-ID") for each in endpoint.posts}) == 2


def test_when_retries_run_out_the_file_is_kept_and_the_operator_decides(served, endpoint):
    market = served.market
    partner = new_partner(market, "--push", endpoint.url)
    endpoint.answer = lambda *_: (503, {}, b"")
    names = publish(market, partner.id, b"1", b"2", b"3")
    number = delivery(market, names[0], state="failed", attempts=2)["id"]
    assert f"gateway delivery resend {number}" in market.run("status", expect=None).out
    listed = market.run("delivery", "list", "--retailer", partner.id, "--json").json
    assert [(each["state"], each["attempts"]) for each in listed] == [("failed", 2), *[("pending", 0)] * 2]

    market.run("delivery", "mark-delivered", number)
    market.run("delivery", "cancel", delivery(market, names[1], state="failed")["id"])
    last = delivery(market, names[2], state="failed")["id"]
    endpoint.answer = lambda *post: our_mdn(partner, *post)
    market.run("delivery", "resend", last)
    delivery(market, names[2], state="delivered")
    assert [headers["Subject"] for headers, _ in endpoint.posts] == [names[n] for n in (0, 0, 1, 1, 2, 2, 2)]
    assert market.collect(partner.id) == {names[1]: b"2"}
    assert "already delivered" in market.run("delivery", "cancel", last, expect=1).err
    assert "no delivery" in market.run("delivery", "resend", 10**30, expect=1).err


def test_a_partner_that_never_answers_delays_nobody(served, endpoint):
    market, release = served.market, threading.Event()
    with closing(Endpoint()) as silent:
        silent.answer = lambda *_: release.wait(60) and None
        stuck = [publish(market, new_partner(market, "--push", silent.url).id, b"1")[0] for _ in range(4)]
        wait_for(lambda: len(silent.posts) == 4)
        partner = new_partner(market, "--push", endpoint.url)
        endpoint.answer = lambda *post: our_mdn(partner, *post)
        delivery(market, publish(market, partner.id, b"1", b"2")[1], state="delivered")
        assert [delivery(market, name)["error"] for name in stuck] == [""] * 4
        release.set()


@pytest.mark.parametrize("host", ["127.0.0.1", "elsewhere.test"])
def test_an_https_endpoint_must_be_vouched_for_and_bear_its_name(served, host):
    market, server = served.market, self_signed("server", hosts=[host])
    with closing(Endpoint(market.file(server.private_pem()))) as endpoint:
        partner = new_partner(market, "--push", endpoint.url)
        endpoint.answer = lambda *post: our_mdn(partner, *post)
        (name,) = publish(market, partner.id, b"1")
        failed = delivery(market, name, state="failed")
        assert ("certificate" in failed["error"], endpoint.posts) == (True, [])
        assert partner.agree("--tls-ca", market.file(server.public_pem()))["tls_ca"] == ["CN=server"]
        market.run("delivery", "resend", failed["id"])
        delivery(market, name, state="delivered" if host == "127.0.0.1" else "failed")
        assert len(endpoint.posts) == (host == "127.0.0.1")
