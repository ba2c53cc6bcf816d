"""Deliveries, their proofs, certificates and certification, as the console shows them."""

import re
from contextlib import closing

import pytest

from certs.identity import self_signed
from tests.compliance.support import C, add_newcomer, sit
from tests.console.desk import Client, add_users, token
from tests.support import Market, wait_for
from tests.transport.counterparts import Endpoint, our_mdn
from tests.transport.support import WITH_HTTPS, delivery, handled, new_partner, post, publish, set_transport


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    market = Market(tmp_path_factory.mktemp("partners"))
    set_transport(market, retry_seconds=1, attempts=1)
    add_users(market)
    with market.serving(*WITH_HTTPS) as daemon:
        yield market, daemon, Client(daemon, "administrator")
    market.instance.database.close()
    assert "Traceback" not in daemon.log


def link(page, pattern):
    return re.search(f'href="({pattern})"', page.text)[1]


def test_a_failed_push_is_tried_again_from_the_overview_and_its_mdn_kept(served):
    market, _, client = served
    with closing(Endpoint()) as endpoint:
        endpoint.answer = lambda *_: (503, {}, b"")
        partner = new_partner(market, "--push", endpoint.url)
        [name] = publish(market, partner.id, b"DCM,1\r\n")
        failed = delivery(market, name, state="failed")
        place = wait_for(lambda: re.search('href="(/files/deliveries)"', client.get("/").text))[1]
        assert f"Failed {name}" in client.get(place).words
        endpoint.answer = lambda *posted: our_mdn(partner, *posted)
        client.post(place, id=failed["id"], step="resend")
        delivery(market, name, state="delivered")
    page = client.get(link(client.get(f"/search?q={name}"), r"/files/sent/\d+"))
    assert "Push Delivered" in page.words
    assert b"processed" in client.get(link(page, r"/files/mdn/\d+")).body


def test_a_file_that_came_by_as2_shows_the_mdn_that_answered_it(served):
    market, daemon, client = served
    partner = new_partner(market)
    packed = partner.pack(market.name("SRR", partner.id), market.srr(partner.id, market.site(1)))
    answer = post(daemon, packed.headers, packed.body)
    handled(market, 1)
    page = client.get("/files/received/1")
    assert packed.message_id in page.words
    assert client.get(link(page, r"/files/mdn/\d+")).body.endswith(answer.body)


def test_a_certificate_near_its_end_is_listed_until_it_is_revoked(served):
    market, daemon, client = served
    script = Client(daemon, token=token(market, "viewer"))
    partner = new_partner(market, identity=self_signed("Soon", days=20))
    [soon] = script.get("/api/v1/overview").json["certificates"]
    assert (soon["holder"], soon["days_left"]) == (partner.id, 19)
    assert "19 days left" in client.get(f"/retailers/{partner.id}").words
    revoked = client.follow(
        client.post("/retailers/keys/revoke", fingerprint=soon["fingerprint"], reason="Lost")
    )
    assert "was revoked" in revoked.words
    assert script.get("/api/v1/overview").json["certificates"] == []


def test_a_newcomers_attempts_fill_the_grid(served):
    market, _, client = served
    add_newcomer(market)
    assert [sit(market, "enrol", mistake).outcome for mistake in ("", "two-records")] == ["passed", "failed"]
    words = client.get(f"/retailers/{C}/qualification").words
    assert "Not qualified" in words and "enrol 1 of 2 1 Started" in words and "3 or more records" in words
