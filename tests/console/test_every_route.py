"""Every route, as each role and as nobody, on both databases."""

import re
from urllib.parse import quote

import pytest

from gateway.store import console_work
from tests.console.desk import MARKUP, PERSONAL, ROLES, Client, addresses, entries, furnish, token
from tests.support import Market, wait_for

# Stated apart from the routes themselves, so that a slip in either shows.
ADMINISTRATORS = r"(/api/v1)?/(users|tokens|audit).*|/retailers/keys/(revoke|revocations|renew|retire)"
OPERATORS = (
    r"(/api/v1)?/(imports.*|exports.*|billing/review.*|retailers/new"
    r"|work.*|notices/new|sites/new|sites/.*/amend|retailers/.*/(service|security/enforce|gas/entries)"
    r"|sites/.*/customer|files/.*/bytes|files/mdn/.*)"
)
ANYONE_LOGGED_IN = r"/logout|/account.*"
# The market is electric, and nothing in it came by AS2, is certified or has been discontinued.
ABSENT = (
    r".*/(gas|producers|contracts)(/.*)?|/files/mdn/.*|.*/records.zip|/work/.*/file|.*/keys/certificates/.*"
)
AWKWARD = ("\0", "-1", "9" * 40, "0001-01-01", "9999-12-31", "%_\\", "x" * 1200, "1e999", MARKUP, "٣", "NaN")


def least_role(route):
    if re.fullmatch(ADMINISTRATORS, route.path):
        return "administrator"
    changes = route.method == "POST" and not re.fullmatch(ANYONE_LOGGED_IN, route.path)
    return "operator" if changes or re.fullmatch(OPERATORS, route.path) else "viewer"


def absent(address):
    return (404,) if re.fullmatch(ABSENT, address) else ()


def may(role, route):
    return ROLES.index(role) >= ROLES.index(least_role(route))


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def walk(request, tmp_path_factory):
    url = "" if request.param == "sqlite" else request.getfixturevalue("cluster").new_database()
    market = Market(tmp_path_factory.mktemp("walk"), url)
    sites = furnish(market)
    with market.serving() as daemon:
        routes = [(r, address) for r, address in addresses(market, daemon, sites) if r.path != "/login"]
        yield market, daemon, routes
        wait_for(lambda: idle(market))
        assert "Traceback" not in daemon.log
        assert not any(detail in daemon.log for detail in PERSONAL)
    market.run("audit")
    market.instance.database.close()


def idle(market):
    with market.instance.database.read() as db:
        return not console_work.running_tasks(db)


def changes(market):
    wait_for(lambda: idle(market))
    return [row.number for row in entries(market) if row.actor.startswith(("user", "token"))]


def test_nobody_is_shown_or_can_change_anything(walk):
    market, daemon, routes = walk
    nobody, before = Client(daemon), changes(market)
    assert len(routes) > 90
    for route, address in routes:
        reply = nobody.post(address) if route.method == "POST" else nobody.get(address)
        if route.kind == "api":
            assert reply.status == 401, address
        else:
            assert (reply.status, reply.location[:6], reply.body) == (303, "/login", b""), address
    assert changes(market) == before
    assert [nobody.get(path).status for path in ("/healthz", "/readyz", "/metrics")] == [200, 200, 401]


@pytest.mark.parametrize("role", ROLES)
def test_a_role_reads_what_it_may_and_no_more(walk, role):
    market, daemon, routes = walk
    person, script = Client(daemon, role), Client(daemon, token=token(market, role))
    seen = ""
    for route, address in (each for each in routes if each[0].method == "GET"):
        right, wrong = (script, person) if route.kind == "api" else (person, script)
        reply = right.get(address)
        wanted = 403 if not may(role, route) else 404 if re.fullmatch(ABSENT, address) else 200
        assert reply.status == wanted, (address, daemon.log[-1500:])
        assert wrong.get(address).status in (303, 401), address
        assert "default-src 'none'" in reply.headers["Content-Security-Policy"]
        assert "unsafe" not in reply.headers["Content-Security-Policy"]
        if route.kind == "page":
            assert MARKUP not in reply.text
            assert "have not been checked against the AUC" in reply.words
            assert not re.search(r"""(src|href|action)=["']?(\w+:|//)""", reply.text), address
        elif route.kind == "api":
            assert isinstance(reply.json, dict)
        elif wanted == 200:
            assert reply.headers["Content-Disposition"].startswith("attachment")
        seen += reply.text
    seen += person.get("/search?q=Quillwort").text + person.get("/files/received/3").text
    assert [detail for detail in PERSONAL if detail in seen] == ([] if role == "viewer" else list(PERSONAL))


def test_a_viewer_finds_no_customer_in_any_file(walk):
    viewer = Client(walk[1], "viewer")
    pages = [viewer.get(f"/files/{way}/{n}") for way in ("received", "sent") for n in range(1, 6)]
    assert {page.status for page in pages} == {200}
    assert not any(detail in page.text for page in pages for detail in PERSONAL)


def test_a_viewer_is_not_told_whose_health_depends_on_a_supply(walk):
    viewer, operator = Client(walk[1], "viewer"), Client(walk[1], "operator")
    assert "to be disconnected, in 1 of the orders" in viewer.get("/").words
    assert "health depends" in operator.get("/orders/1").words
    assert "health depends" not in viewer.get("/orders/1").words


def test_whatever_shows_a_customer_is_audited(walk):
    market, daemon, routes = walk
    person, script = (
        Client(daemon, "administrator"),
        Client(daemon, token=token(market, "administrator", "t")),
    )
    shown = 0
    for address in [a for route, a in routes if route.method == "GET"] + ["/search?q=quillwort"]:
        before = changes(market)
        reply = (script if address.startswith("/api") else person).get(address)
        if any(detail in reply.text for detail in PERSONAL):
            assert len(changes(market)) == len(before) + 1, address
            shown += 1
    assert shown >= 8


def test_every_link_leads_somewhere(walk):
    _, daemon, routes = walk
    for role in ("viewer", "administrator"):
        client = Client(daemon, role)
        pages = [address for route, address in routes if route.kind == "page" and may(role, route)]
        links = {link for page in pages for link in re.findall(r'href="(/[^"#]*)', client.get(page).text)}
        broken = [link for link in links if client.get(link.replace("&amp;", "&")).status != 200]
        assert (len(links) > 40, broken) == (True, [])


def test_an_awkward_query_is_answered_or_refused_in_words(walk):
    client = Client(walk[1], "administrator")
    asked = {
        "/search": ("q",),
        "/files": ("name", "retailer", "state", "from", "to", "before"),
        "/files/received/1": ("line",),
        "/invoices/1": ("site", "charge"),
        "/deadlines": ("subject",),
        "/audit": ("text",),
        "/month-end": ("month",),
        "/invoices": ("from", "to", "retailer"),
        "/billing/prices": ("on", "rate"),
        "/billing/monthly": ("site",),
    }
    for page, name, value in ((p, n, v) for p, names in asked.items() for n in names for v in AWKWARD):
        reply = client.get(f"{page}?{name}={quote(value)}")
        assert reply.status in (200, 400) and MARKUP not in reply.text, (page, name, value)
    for path in (
        "/sites/%00",
        "/orders/" + "9" * 30,
        "/orders/999",
        "/%ff",
        "/files/received/0",
        "/static/../x",
    ):
        assert client.get(path).status in (400, 404), path


@pytest.mark.parametrize("role", ROLES)
def test_a_role_changes_what_it_may_and_only_with_the_forms_token(walk, role):
    market, daemon, routes = walk
    client, script = Client(daemon, role), Client(daemon, token=token(market, role, f"{role}-writes"))
    actions = sorted((each for each in routes if each[0].method == "POST"), key=lambda e: e[1] == "/logout")
    before = changes(market)
    for route, address in actions:
        assert client.post(address, csrf="0" * 64).status == 403, address
        assert client.post(address, headers={"Sec-Fetch-Site": "same-site"}).status == 403, address
        assert script.post(address).location.startswith("/login")
        if not may(role, route):
            assert client.post(address).status == 403, address
    assert changes(market) == before
    for route, address in actions:
        if may(role, route):
            assert client.post(address).status in (200, 303, 422, *absent(address)), (
                address,
                daemon.log[-1500:],
            )
    assert client.get("/").status == 303


@pytest.mark.timeout(900)
def test_an_awkward_form_is_refused_in_words(walk):
    _, daemon, routes = walk
    client = Client(daemon, "administrator")
    names = (
        "at amount fee forecast_low day through number id dated expires days site_id failure item fingerprint"
    )
    for route, address in routes:
        if route.method == "POST" and not re.match("/logout|/account|/users/", address):
            for value in AWKWARD[:9]:
                fields = dict.fromkeys(names.split(), value) | {"reference": value, "name": MARKUP}
                reply = client.post(address, **fields)
                assert reply.status in (303, 422, *absent(address)), (address, value, daemon.log)
                assert MARKUP not in reply.text
