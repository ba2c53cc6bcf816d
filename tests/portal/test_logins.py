"""Who gets into the portal, and for which retailer."""

import re

import pytest

from gateway.access import sessions
from gateway.console import routes as console
from gateway.portal import routes as portal
from tests.console.desk import PASSWORD, Client, add_users, entries, token
from tests.console.forms import Clerk, marked
from tests.portal.browsing import HTTPS, PortalClient, add_logins
from tests.support import A, B, Market


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    market = Market(tmp_path_factory.mktemp("logins"))
    add_users(market)
    add_logins(market)
    with market.serving(*HTTPS) as daemon:
        yield market, daemon
        assert "Traceback" not in daemon.log


def somewhere(route):
    return "/".join("1" if "<" in part else part for part in route.path.split("/"))


def test_the_command_makes_a_login_that_a_browser_with_no_certificate_can_use(served):
    market, daemon = served
    password = market.run("user", "add", "Ada", "--retailer", A, "--json").json["password"]
    ada = PortalClient(daemon)
    assert ada.get("/", Accept="text/html").location == "/portal"
    assert ada.get("/portal/").location == "/portal/login?next=%2Fportal%2F"
    assert "default-src 'none'" in ada.get("/portal/login").headers["Content-Security-Policy"]
    reply = ada.log_in("ada", password)
    assert all(part in reply.headers["Set-Cookie"] for part in ("__Host-portal-0990=", "Secure", "HttpOnly"))
    assert "Aspen Energy" in ada.follow(reply).words
    assert entries(market, "logged in")[0].actor == "user ada"
    assert ada.get("/portal/static/console.css").status == 200
    assert ada.get("/download").status == 403


def test_an_administrator_adds_and_disables_a_login_in_the_console(served):
    administrator = Clerk(served[1], "administrator")
    page = administrator.does("/users", "Add the login", name="bea", holder=B)
    bea = PortalClient(served[1])
    reply = bea.log_in("bea", re.search(r'class="secret">([\w-]+)', page.text)[1])
    assert "Birch Power" in bea.follow(reply).words
    assert marked(administrator.submit("/users", "Add the login", name="bea", holder=A))[0] == "name"
    administrator.does("/users/bea", "Save", disabled=True)
    assert bea.get("/portal").status == 303


def test_the_command_refuses_a_login_for_nobody_or_for_both_sites(served):
    market = served[0]
    assert "no retailer or agent" in market.run("user", "add", "x", "--retailer", "9", expect=1).err
    market.run("user", "add", "x", "--retailer", "", expect=1)
    market.run("user", "add", "x", "--retailer", A, "--role", "operator", expect=2)
    assert "cannot have a role" in market.run("user", "set", "ann", "--role", "operator", expect=1).err


def test_a_retailer_opens_nothing_in_the_console(served):
    daemon = served[1]
    assert Client(daemon).log_in("ann").status == 422
    secret = PortalClient(daemon, "ann").cookies["__Host-portal-0990"]
    ann = Client(daemon, token=secret)
    ann.cookies["gateway-0990"] = secret
    for route in (each for each in console.every_route() if each.role):
        reply = ann.ask(route.method, somewhere(route))
        assert reply.status == 401 or reply.location.startswith("/login"), route.path
    assert ann.get("/metrics").status == 401
    assert Client(daemon, "administrator").get("/portal").status == 404


def test_an_operator_opens_nothing_in_the_portal(served):
    market, daemon = served
    assert PortalClient(daemon).log_in("administrator").status == 422
    staff = PortalClient(daemon)
    staff.cookies["__Host-portal-0990"] = Client(daemon, "administrator").cookies["gateway-0990"]
    staff.headers["Authorization"] = f"Bearer {token(market, 'administrator')}"
    for route in (each for each in portal.every_route() if each.path != "/portal/login"):
        assert staff.ask(route.method, somewhere(route)).location.startswith("/portal/login"), route.path
    assert {staff.get(path).status for path in ("/users", "/metrics", "/api/v1/overview")} == {403}


def test_failures_at_the_portal_make_its_users_wait_and_no_operator(served):
    daemon = served[1]
    stranger = PortalClient(daemon)
    for _ in range(sessions.FREE_FOR_A_NAME):
        assert stranger.log_in("operator", "not the password").status == 422
    assert stranger.log_in("operator").status == 429
    assert Client(daemon).log_in("operator").status == 303


def test_an_agent_switches_and_loses_a_retailer_as_soon_as_it_is_dismissed(served):
    market, daemon = served
    gus = PortalClient(daemon, "gus")
    for_aspen = gus.csrf
    assert "Birch Power" in gus.follow(gus.post("/portal/retailers", retailer=B)).words
    assert "Aspen" not in gus.get("/portal").words
    assert gus.post("/portal/retailers", retailer=A, csrf=for_aspen).status == 403
    market.run("agent", "dismiss", "backoffice", B)
    assert "Birch" not in gus.get("/portal").words
    assert gus.post("/portal/retailers", retailer=B).status == 404
    market.run("agent", "dismiss", "backoffice", A)
    assert "does not act for any retailer" in gus.get("/portal").words
    assert gus.post("/portal/logout").location == "/portal/login"
    assert PortalClient(daemon, "ann").post("/portal/retailers", retailer=B).status == 404


def test_a_retailers_agreed_addresses_hold_for_the_portal(served):
    market, daemon = served
    ben = PortalClient(daemon, "ben")
    market.run("retailer", "transport", B, "--address", "192.0.2.0/24")
    assert ben.get("/portal").status == 403
    market.run("retailer", "transport", B, "--address", "none")
    assert ben.get("/portal").status == 200
    market.run("user", "set", "ben", "--disable")
    assert ben.get("/portal").status == 303


def test_a_form_needs_its_token_and_a_login_leads_only_to_the_portal(served):
    ann = PortalClient(served[1])
    assert ann.post("/portal/login", name="ann", password=PASSWORD, csrf="0").status == 403
    assert ann.post("/portal/login", name="x" * 70_000).status == 413
    assert ann.log_in("ann", next="/download").location == "/portal"
