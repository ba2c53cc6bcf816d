"""Keys offered in the portal, tried against the real transports before and after approval."""

import paramiko
import pytest

from certs.ssh import create_key
from gateway.store import key_requests
from tests.console.desk import MARKUP, add_users
from tests.console.forms import Clerk, marked
from tests.portal.browsing import HTTPS, PortalClient, add_logins
from tests.support import A, B, Market
from tests.transport.support import Partner

KEYS, REQUESTS = "/portal/keys", "/retailers/keys/requests"


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    market = Market(tmp_path_factory.mktemp("keys"))
    add_users(market)
    add_logins(market)
    with market.serving(*HTTPS) as daemon:
        yield market, daemon, PortalClient(daemon, "ann")
        assert "Traceback" not in daemon.log


def pending(market):
    return market.run("cert", "requests", "--json").json["requests"]


def opens(daemon, retailer, key):
    try:
        return bool(daemon.paramiko(retailer, key_of=key).listdir("/"))
    except paramiko.AuthenticationException:
        return False


def test_an_ssh_key_opens_nothing_until_it_is_approved_and_nothing_once_retired(served):
    market, daemon, ann = served
    key = create_key(market.key("new"))
    for _ in range(2):
        assert "Pending" in ann.does(KEYS, "Offer the key", key=key.openssh).words
    assert not opens(daemon, A, "new")
    [request] = pending(market)
    assert f"gateway cert approve {request['id']}" in market.run("status", expect=None).out
    operator = Clerk(daemon, "operator")
    assert f'href="{REQUESTS}"' in operator.get("/").text
    operator.does(REQUESTS, "Approve")
    assert opens(daemon, A, "new") and not opens(daemon, B, "new")
    assert any(f"{key.fingerprint} is approved" in t.decode() for t in market.collect(A, "NOTICE").values())
    assert "already approved" in market.run("cert", "approve", request["id"], expect=1).err
    assert "already on file" in marked(ann.submit(KEYS, "Offer the key", key=key.openssh))[1]
    ann.does(KEYS, "Retire", fingerprint=key.fingerprint)
    assert not opens(daemon, A, "new") and opens(daemon, A, A)


def test_a_certificate_is_declined_and_then_approved_by_command(served):
    market, daemon, ann = served
    partner = Partner(market, A)
    ann.does(KEYS, "Offer the certificate", certificate=partner.crt.read_bytes())
    market.run("cert", "decline", pending(market)[0]["id"], "--reason", f"Not confirmed {MARKUP}")
    assert partner.curl(daemon, "/download").status == 403
    page = ann.does(KEYS, "Offer the certificate", certificate=partner.crt.read_bytes())
    assert "Not confirmed" in page.words and MARKUP not in page.text
    assert partner.curl(daemon, "/download").status == 403
    market.run("cert", "approve", pending(market)[0]["id"])
    assert partner.curl(daemon, "/download").status == 200
    assert partner.curl(daemon, "/portal").status == 303


def test_what_is_not_a_public_key_is_refused_and_not_kept(served):
    market, _, ann = served
    for button, field, value in (
        ("Offer the key", "key", "ssh-ed25519 AAAAnonsense"),
        ("Offer the key", "key", market.key(A).read_text()),
        ("Offer the certificate", "certificate", b"nonsense"),
        ("Offer the certificate", "certificate", Partner(market, A).pem.read_bytes()),
    ):
        assert marked(ann.submit(KEYS, button, **{field: value}))[0] == field
    assert not pending(market)


def test_nobody_learns_of_or_changes_anothers_keys(served):
    market, daemon, ann = served
    ben, bens = PortalClient(daemon, "ben"), market.key(B).with_suffix(".pub").read_text()
    assert B not in ann.does(KEYS, "Offer the key", key=bens).words
    [request] = pending(market)
    assert request["also_held_by"] == [B] and "Pending" not in ben.get(KEYS).words
    assert ben.post(f"{KEYS}/withdraw", request=request["id"]).status == 422
    assert ann.post(f"{KEYS}/retire", fingerprint=request["fingerprint"]).status == 422
    market.run("cert", "approve", request["id"])
    ann.does(KEYS, "Retire", fingerprint=request["fingerprint"])
    assert opens(daemon, B, B)


def test_an_agent_offers_keys_for_its_own_firm_and_may_withdraw_them(served):
    market, daemon, _ = served
    gus = PortalClient(daemon, "gus")
    gus.does(KEYS, "Offer the key", key=create_key(market.key("gus")).openssh)
    assert [request["holder"] for request in pending(market)] == ["backoffice"]
    gus.does(KEYS, "Withdraw")
    with market.instance.database.read() as db:
        assert [each.state for each in key_requests.find(db, holder="backoffice")] == ["withdrawn"]
