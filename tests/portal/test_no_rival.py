"""Walks every route of the portal, and every report, as a retailer that wants its rival's data.

The routes come from the table of routes and their parameters from the pages' source, so none can be missed.
"""

import inspect
import re
from itertools import product
from pathlib import Path
from urllib.parse import urlencode

import pytest

from certs.ssh import create_key
from gateway.own import files
from gateway.own.scope import scope_of
from gateway.portal import pages, request_forms
from gateway.portal.routes import every_route
from gateway.store import browsing, key_requests
from gateway.transport.reports.tables import REPORTS
from tests.console.desk import MARKUP, csv_file, entries
from tests.own.rivals import MARKS, Rivals
from tests.portal.browsing import HTTPS, PortalClient, add_logins
from tests.support import A, B, Market, wait_for

SOURCE = "".join(path.read_text() for path in Path(pages.__file__).parent.glob("*.py"))
QUERIES = sorted({"before", *re.findall(r'query\.\w+\(\s*"(\w+)"', SOURCE)})
FIELDS = sorted(set(re.findall(r'form\.\w+\(\s*"(\w+)"', SOURCE)))
ROUTES = [route for route in every_route() if route.view.__module__.startswith(pages.__name__)]
READS = [route for route in ROUTES if route.method == "GET"]
ACTIONS = [route for route in ROUTES if route.method == "POST"]
# These show nothing of any retailer, and an agent with no client may still open them.
UNSCOPED = {"/portal/retailers"}
PART = re.compile(r"<\w+:(\w+)>")


class World(Rivals):
    def open(self, daemon):
        self.ann, self.ben, self.gus = (PortalClient(daemon, name) for name in ("ann", "ben", "gus"))
        market = self.market
        self.tokens = {}
        for retailer, client in ((A, self.ann), (B, self.ben)):
            create_key(offered := market.folder / f"offered{retailer}")
            client.post("/portal/keys/ssh", key=offered.with_suffix(".pub").read_text())
            held = client.upload("/portal/send", file=csv_file(market.srr(retailer, self.absent)))
            self.tokens[retailer] = held.location.rpartition("/")[2]
        self.ben.post("/portal/email", address="Bertha@example.com")
        with market.instance.database.read() as db:
            [self.offer] = key_requests.find(db, 9, holder=B)
            self.arrivals = {r: browsing.received(db, 99, browsing.Filters(retailer_id=r)) for r in (A, B)}
        self.sent = {}
        for retailer in (A, B):
            with scope_of(market.instance, retailer) as scope:
                answers = [f for each in self.arrivals[retailer] for f in files.answers(scope, each.arrival)]
                self.sent[retailer] = {*files.sent(scope, "", None, 99), *answers}

    def parts(self, retailer):
        """Every value that each part of an address has for a retailer. A new kind of part needs a line."""
        alone = self.kept if retailer == A else self.foreign
        return {
            "site_id": [alone, self.switched, self.gained],
            "number": [self.invoice[retailer]],
            "arrival": [each.arrival for each in self.arrivals[retailer]],
            "line": [1],
            "file_id": [each.id for each in self.sent[retailer]],
            "token": [self.tokens[retailer]],
            "report": list(REPORTS),
            "name": list(request_forms.offered(self.market.instance.profile)),
        }

    def addresses(self, route, *retailers):
        known = [self.parts(retailer) for retailer in retailers]
        values = ({value for each in known for value in each[name]} for name in PART.findall(route.path))
        return sorted(PART.sub("{}", route.path).format(*chosen) for chosen in product(*values))

    def sights(self, client, retailer):
        replies = {a: client.get(a) for route in READS for a in self.addresses(route, retailer)}
        return {address: steady(reply) for address, reply in replies.items() if reply.status == 200}


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    market = Market(tmp_path_factory.mktemp("rivals"))
    world = World(market)
    add_logins(market)
    with market.serving(*HTTPS) as daemon:
        world.open(daemon)
        yield world
    assert "Traceback" not in daemon.log, daemon.log
    market.run("audit")
    market.instance.database.close()


def queries_of(route):
    """A month is read by a helper of several views."""
    source = inspect.getsource(route.view)
    return [name for name in QUERIES if re.search(rf'"{name}"|visit\.{name}|_{name}\(visit', source)]


def steady(reply):
    """Without the tokens that differ each time."""
    return re.sub(r'(type="hidden" name="\w+" value=")[\w-]{20,}', r"\1", reply.text)


def marks_in(text):
    # A bill file numbers its records from 100000001.
    text = re.sub(r"(?m)^1\d{8},(1\d{8})?,", "", text) if ",FH," in text else text
    text = re.sub(r"<p>1\d{8},(1\d{8})?,", "", text)
    return [mark for mark in MARKS if re.search(rf"(?<![^\W_]){re.escape(mark)}(?![^\W_])", text)]


def test_every_page_is_given_a_scope_and_never_the_database():
    for route in READS:
        second = list(inspect.signature(route.view).parameters)[1]
        assert route.path in UNSCOPED or (hasattr(route.view, "__wrapped__") and second == "scope"), (
            route.path
        )
    assert not re.search(r"\.db\b|\.database\b", SOURCE)


def test_the_rival_finds_every_mark_on_its_own_pages(world):
    """So that their absence from another's pages means something."""
    seen = world.sights(world.ben, B)
    assert marks_in("\n".join(seen.values())) == list(MARKS)
    unseen = [route.path for route in READS if not seen.keys() & world.addresses(route, B)]
    assert unseen == ["/portal/gas"]


@pytest.mark.parametrize("route", READS, ids=lambda route: route.path)
def test_no_address_shows_a_rivals_data(world, route):
    for address in world.addresses(route, A, B):
        reply = world.ann.get(address)
        assert reply.status in (200, 404) and not marks_in(reply.text), address
        assert reply.status == 404 or "sites" not in address or world.foreign not in reply.text, address


def test_no_page_links_to_what_the_retailer_may_not_open(world):
    seen = world.sights(world.ann, A)
    links = set(re.findall(r'<a [^>]*href="(/portal[^"?#]*)', "".join(seen.values())))
    assert len(links) > 50 and not [link for link in links - seen.keys() if world.ann.get(link).status != 200]


def test_what_is_a_rivals_looks_like_what_does_not_exist(world):
    theirs, own = world.parts(B) | {"site_id": [world.foreign]}, world.parts(A)
    absent = {"site_id": world.absent, "number": 876, "arrival": 876, "file_id": 876, "token": "f" * 32}
    for route in ROUTES:
        names = PART.findall(route.path)
        for name in absent.keys() & names:
            answers = []
            for value in (theirs[name][0], absent[name]):
                address = PART.sub("{}", route.path).format(
                    *(value if n == name else own[n][0] for n in names)
                )
                reply = world.ann.get(address) if route.method == "GET" else world.ann.post(address)
                answers.append((reply.status, re.sub(rf"\b{value}\b", "ID", world.ann.follow(reply).words)))
            assert answers[0] == answers[1], route.path
            assert answers[0][0] == 404 or route.method == "POST", route.path


def test_no_query_shows_a_rivals_data(world):
    wanted = [B, world.foreign, world.switched, "Birch", "ACCT-B-41", "7770001", "1", "99"]
    for route in READS:
        address = world.addresses(route, A)[-1]
        for name, value in [*product(queries_of(route), wanted), ("retailer", B)]:
            reply = world.ann.get(f"{address}?{urlencode({name: value})}")
            # A page repeats what was typed, in its form, its links or its refusal.
            shown = re.sub(r"<input[^>]*>|\?[^\"]*\"", "", reply.text) if reply.status == 200 else ""
            assert reply.status in (200, 400, 404) and not marks_in(shown), (address, name, value)
    for text in (world.foreign, "Birch", "ACCT-B-41"):
        assert "None of your sites" in world.ann.get(f"/portal/sites?q={text}").words


def test_a_site_that_has_switched_shows_only_the_retailers_own_days(world):
    here = f"/portal/sites/{world.switched}"
    page = world.ann.get(here).words
    assert "From 2025-01-01 to 2025-01-15" in page and "1,500" in page
    working = world.ann.get(f"/portal/invoices/{world.invoice[A]}/sites/{world.switched}").words
    assert "1,500 kWh, estimated, from 2025-01-01 00:00 to 2025-01-16 00:00" in working
    for text in (page, working, world.ann.get(f"{here}/usage.csv").text):
        assert not re.search(r"\b(3,?100|1,?600|Feb 2025|Disconnected|Order 1)\b", text)
    assert re.findall(r"2025-01-(\d\d) ([\d.]+)", world.ann.get(f"{here}/settlement").words) == [
        ("14", "100.0000"),
        ("15", "100.0000"),
    ]
    assert "2025-01-16 220.0000" in world.ann.get("/portal/settlement").words
    assert world.ann.get(f"{here}/customer").status == 404
    assert "no customer information" in world.ann.get(f"/portal/sites/{world.gained}/customer").words


def test_no_form_shows_or_changes_a_rivals_data(world):
    """Each is posted with every field naming something of the rival's."""
    before = world.sights(world.ben, B)
    theirs = dict.fromkeys(FIELDS, "1") | {
        "retailer": B,
        "retailer_id": B,
        "invoice": world.invoice[B],
        "request": world.offer.id,
        "fingerprint": world.market.run("cert", "list", B, "--json").json[0]["fingerprint"],
        "site_id": world.foreign,
        "disconnect_reason": "vacant",
        "de_enrol_reason": "drop",
        "reason": "mine",
    }
    # Any retailer may enrol any site: that is the market.
    posts = [a for route in ACTIONS for a in world.addresses(route, B) if a != "/portal/send/enrolment"]
    results = [world.ann.post(address, **theirs) for address in posts]
    sent = [reply.location for reply in results if reply.status == 303 and "/files/" in reply.location]
    assert len(sent) >= 4 and max(reply.status for reply in results) < 500
    for location in sent:
        page = wait_for(lambda at=location: "data-live" not in (page := world.ann.get(at)).text and page)
        assert "Accepted 0" in page.words and not marks_in(page.text), location
    assert not [address for address, reply in zip(posts, results, strict=True) if marks_in(reply.words)]
    assert world.sights(world.ben, B) == before


def test_a_file_is_read_downloaded_and_marked_collected(world):
    notice = next(file for file in world.sent[A] if file.kind == "NOTICE")
    here = f"/portal/mailbox/{notice.id}"
    assert f"to retailer {A}" in world.ann.get(here).words
    assert len(world.ann.get(f"{here}/bytes").body) == notice.size
    for said in ("is marked as collected", "was already collected"):
        assert said in world.ann.follow(world.ann.post(f"{here}/collect")).words
    assert notice.name not in world.market.collect(A, "NOTICE")
    assert notice.name in {entry.subject for entry in entries(world.market, "file downloaded")}


@pytest.mark.parametrize("value", ["0", "-1", "9" * 14, "1-" + "9" * 14, "\0", "2199-12", "0001-01", MARKUP])
def test_an_awkward_query_is_answered_or_refused_in_words(world, value):
    for route in READS:
        for name in queries_of(route):
            reply = world.ann.get(f"{world.addresses(route, A)[0]}?{urlencode({name: value})}")
            assert reply.status in (200, 400, 404) and MARKUP not in reply.text, (route.path, name)


def test_a_dismissed_agent_sees_and_sends_nothing_more(world):
    gus, market = world.gus, world.market
    gus.post("/portal/retailers", retailer=B)
    assert "PAY-B-77" in gus.follow(gus.get("/portal/ledger")).text
    market.run("agent", "dismiss", "backoffice", B)
    assert gus.post("/portal/retailers", retailer=B).status == 404
    for address in (a for route in READS for a in world.addresses(route, B)):
        assert not marks_in(gus.get(address).text), address

    market.run("agent", "dismiss", "backoffice", A)
    with market.instance.database.read() as db:
        last = browsing.received(db, 1, browsing.Filters())
    for route in ROUTES:
        for address in world.addresses(route, A)[:2]:
            reply = gus.get(address) if route.method == "GET" else gus.post(address)
            assert reply.status in (403, 404, 422) or route.path in UNSCOPED, address
            assert "Aspen" not in reply.text, address
    with market.instance.database.read() as db:
        assert browsing.received(db, 1, browsing.Filters()) == last
