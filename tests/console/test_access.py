"""Logins, sessions, second factors, tokens and TLS."""

import hmac
import re
import ssl
import struct
import time
from base64 import b32decode
from functools import partial
from http.client import HTTPConnection, HTTPException, HTTPSConnection

import pytest

from gateway.access import sessions, tokens, totp, users
from gateway.console.settings import ConsoleSettings
from gateway.errors import Refused
from gateway.store import access
from tests.console.desk import PASSWORD, Client, add_users, configure, csv_file, entries, token
from tests.support import Market, wait_for

SETTINGS, NOON = ConsoleSettings(), 1_800_000_000


def app_code(key, at):
    """RFC 6238, as an authenticator app works it out."""
    digest = hmac.digest(b32decode(key), struct.pack(">Q", int(at) // 30), "sha1")
    return f"{struct.unpack_from('>I', digest, digest[-1] & 15)[0] % 2**31 % 10**6:06}"


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    market = Market(tmp_path_factory.mktemp("access"))
    configure(market, "[console]\nupload_bytes = 100_000")
    with market.serving() as daemon:
        market.first_page = Client(daemon).get("/login").words
        add_users(market)
        yield market, daemon
    market.instance.database.close()


def test_a_new_instance_has_no_user_and_says_how_to_add_one(served):
    market, daemon = served
    assert "Nobody can log in yet" in market.first_page and "gateway user add" in market.first_page
    password = market.run("user", "add", "First", "--role", "viewer", "--json").json["password"]
    assert Client(daemon).log_in("FIRST ", password).status == 303
    with market.instance.database.read() as db:
        assert access.user(db, "first").password_hash.startswith("$argon2id$")
    assert password not in str(entries(market)) + daemon.log


def test_an_empty_instance_says_what_to_do_on_each_page(served):
    client = Client(served[1], "operator")
    for path, advice in (
        ("/", "Nothing needs attention"),
        ("/files", "Add a retailer"),
        ("/orders", "Raise one of your own"),
        ("/invoices", "Approve a run"),
        ("/imports", "Begin with sites"),
        ("/search", "Try a site ID"),
    ):
        assert advice in client.get(path).words


def test_a_login_replaces_the_cookie_and_a_logout_ends_it(served):
    client = Client(served[1])
    client.get("/login")
    before = dict(client.cookies)
    cookie = client.log_in("viewer").headers["Set-Cookie"]
    assert client.cookies != before and "HttpOnly" in cookie and "SameSite=Lax" in cookie
    during = dict(client.cookies)
    client.post("/logout")
    for client.cookies in (before, during):
        assert client.get("/").status == 303


@pytest.mark.parametrize(
    ("asked", "led"),
    [
        ("/files?kind=SRR", "/files?kind=SRR"),
        ("//elsewhere.invalid", "/"),
        ("/\\elsewhere.invalid", "/"),
        ("https://elsewhere.invalid", "/"),
        ("/\t/elsewhere.invalid", "/"),
        ("/a\r\nX: y", "/"),
    ],
)
def test_a_login_leads_only_to_our_own_pages(served, asked, led):
    client = Client(served[1], "viewer")
    assert client.get("/login?next=" + "".join(f"%{ord(c):02x}" for c in asked)).location == led


def test_failed_logins_are_told_to_wait(served):
    client = Client(served[1])
    assert [client.log_in("nobody", "guess").status for _ in range(5)] == [422] * 5
    reply = client.log_in("nobody", "guess")
    assert (reply.status, "Too many attempts" in reply.words) == (429, True)
    assert 0 < int(reply.headers["Retry-After"]) <= 30


def test_the_wait_grows_holds_against_the_right_password_and_ends(each_market):
    users.add_user(each_market.instance, "kim", "viewer", "test", PASSWORD)

    def attempt(password, at):
        return sessions.log_in(each_market.instance, SETTINGS, "kim", password, "", "127.0.0.1", at)

    for at in [NOON] * 5 + [NOON + 30]:
        with pytest.raises(Refused, match="is wrong"):
            attempt("guess", at)
    with pytest.raises(sessions.Throttled, match="in 1 seconds"):
        attempt(PASSWORD, NOON + 89)
    assert attempt(PASSWORD, NOON + 90)
    assert len(entries(each_market, "login failed")) == 6


def test_a_session_ends_when_idle_or_old_and_a_token_when_it_expires(market):
    users.add_user(market.instance, "kim", "viewer", "test", PASSWORD)
    secret = sessions.log_in(market.instance, SETTINGS, "kim", PASSWORD, "", "127.0.0.1", NOON)
    key = token(market, "viewer")

    def alive(after):
        with market.instance.database.read() as db:
            return bool(sessions.find(db, SETTINGS, secret, NOON + after)[0])

    assert (alive(1799), alive(1800)) == (True, False)
    sessions.touch(market.instance, secret, NOON + 43_000)
    assert (alive(43_199), alive(43_200)) == (True, False)
    with market.instance.database.read() as db:
        assert [bool(tokens.find(db, key, int(time.time()) + s)) for s in (86_000, 86_400)] == [True, False]


def test_a_page_that_refreshes_itself_does_not_keep_the_session(served):
    market, daemon = served
    client, other = Client(daemon, "viewer"), Client(daemon, "viewer")
    secrets, then = [each.cookies["gateway-0990"] for each in (client, other)], int(time.time()) - 600

    def idle(secret):
        with market.instance.database.read() as db:
            return sessions.find(db, SETTINGS, secret, int(time.time()))[1]

    for secret in secrets:
        sessions.touch(market.instance, secret, then)
    assert client.get("/", X_Refresh="1").status == other.get("/").status == 200
    wait_for(lambda: idle(secrets[1]) < 600)
    assert idle(secrets[0]) >= 600


def test_codes_are_those_of_rfc_6238():
    key = "GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ"
    assert totp.matching_step(key, "081 804", 1111111109) == 1111111109 // 30
    assert totp.matching_step(key, "081804", 1111111109 + 60) is None


def test_a_second_factor_is_asked_for_and_no_code_works_twice(served):
    market, daemon = served
    users.add_user(market.instance, "careful", "viewer", "test", PASSWORD)
    client, now = Client(daemon, "careful"), time.time()
    key = re.search(r'id="key">(\w+)', client.get("/account").text)[1]
    refused = client.post("/account/totp-on", code="12345", password=PASSWORD)
    assert refused.status == 422 and key in refused.text
    assert client.post("/account/totp-on", code=app_code(key, time.time()), password=PASSWORD).status == 303
    code = app_code(key, time.time() + 30)
    tried = [
        Client(daemon).log_in("careful", code=each).status for each in ("", app_code(key, now), code, code)
    ]
    assert tried == [422, 422, 303, 422]
    assert key not in client.get("/account").text
    Client(daemon, "administrator").post("/users/careful/totp-off")
    assert Client(daemon).log_in("careful").status == 303


def test_an_administrator_adds_promotes_and_disables_a_user(served):
    _, daemon = served
    boss, new = Client(daemon, "administrator"), Client(daemon)
    refused = boss.post("/users", name="Two Words", role="operator")
    assert 'value="Two Words"' in refused.text and 'value="operator" selected' in refused.text
    password = re.search(r'class="secret">([^<]+)', boss.post("/users", name="lee", role="viewer").text)[1]
    assert password not in boss.get("/users").text
    new.log_in("lee", password)
    assert new.get("/imports").status == 403
    boss.post("/users/lee", role="operator")
    assert new.get("/imports").status == 200
    boss.post("/users/lee", role="operator", disabled="on")
    assert (new.get("/").status, Client(daemon).log_in("lee", password).status) == (303, 422)
    assert "only administrator" in boss.post("/users/administrator", role="viewer").words


def test_a_new_password_needs_the_old_and_ends_other_sessions(served):
    market, daemon = served
    users.add_user(market.instance, "sam", "viewer", "test", PASSWORD)
    here, there, new = Client(daemon, "sam"), Client(daemon, "sam"), "nine herons fold maps"
    for old, first, second, fault in (
        ("guess", new, new, "The password is wrong"),
        (PASSWORD, new, "other", "differ"),
        (PASSWORD, "short", "short", "12 to 256 characters"),
    ):
        reply = here.post("/account/password", password=old, new=first, again=second)
        assert fault in reply.words and new not in reply.text and PASSWORD not in reply.text
    assert (
        "is changed"
        in here.follow(here.post("/account/password", password=PASSWORD, new=new, again=new)).words
    )
    assert (there.get("/").status, Client(daemon).log_in("sam", new).status) == (303, 303)


def test_a_token_works_until_it_is_revoked(served):
    boss = Client(served[1], "administrator")
    made = boss.post("/tokens", name="grafana", role="viewer", days="30")
    script = Client(served[1], token=re.search(r'class="secret">([^<]+)', made.text)[1])
    assert script.get("/api/v1/overview").json["layouts_verified"] is False
    assert script.get("/api/v1/nothing").json == {"errors": ["there is no such page"]}
    boss.post("/tokens/revoke", name="grafana")
    assert script.get("/api/v1/overview").status == script.get("/metrics").status == 401


def test_an_upload_past_the_limit_is_refused_in_words(served):
    reply = Client(served[1], "operator").upload("/imports", kind="sites", file=csv_file("x" * 300_000))
    assert (reply.status, "too large" in reply.words) == (413, True)


def test_off_loopback_no_setting_turns_tls_off():
    assert ConsoleSettings(address="192.0.2.1", tls=False).secure and ConsoleSettings(address="::").secure
    assert not ConsoleSettings().secure


def test_tls_is_served_with_the_instances_certificate(market):
    configure(market, "[console]\ntls = true")
    add_users(market)
    trusting = ssl.create_default_context(cafile=market.home / "keys/ca.crt")
    with market.serving() as daemon:
        client = Client(daemon, connect=partial(HTTPSConnection, context=trusting))
        headers = client.log_in("viewer").headers
        assert headers["Set-Cookie"].startswith("__Host-") and "Secure" in headers["Set-Cookie"]
        assert "max-age" in client.get("/").headers["Strict-Transport-Security"]
        with pytest.raises((OSError, HTTPException)):
            Client(daemon, connect=HTTPConnection).get("/healthz")


def test_a_command_that_shows_an_address_is_audited(market):
    site = market.site(1)
    market.load("sites", f"site_id,rate,address\n{site},1137,14 Quillwort Lane\n")
    market.run("order", "raise", site, "--work", "read")
    for command in (("site", "show", site), ("order", "list", "--json"), ("export", "sites")):
        before = len(entries(market))
        assert "Quillwort" in market.run(*command).out
        assert len(entries(market)) == before + 1, command


def test_users_and_tokens_are_managed_by_command(market):
    market.run("user", "add", "boss", "--role", "administrator")
    market.run("user", "add", "kim", "--role", "viewer")
    assert "already exists" in market.run("user", "add", "KIM", "--role", "viewer", expect=1).err
    assert "only administrator" in market.run("user", "set", "boss", "--disable", expect=1).err
    market.run("user", "set", "kim", "--role", "operator")
    password = market.run("user", "password", "kim", "--json").json["password"]
    secret = sessions.log_in(market.instance, SETTINGS, "kim", password, "", "127.0.0.1", NOON)
    key = market.run("token", "add", "scraper", "--json").json["token"]
    assert key not in market.run("token", "list").out
    market.run("token", "revoke", "scraper")
    with market.instance.database.read() as db:
        assert sessions.find(db, SETTINGS, secret, NOON)[0].role == "operator"
        assert tokens.find(db, key, int(time.time())) is None
