"""A market with something on every page, and a plain HTTP client that keeps its cookies."""

import html
import io
import json
import re
from http.client import HTTPConnection
from http.cookies import SimpleCookie
from typing import NamedTuple
from urllib.parse import urlencode

from werkzeug.datastructures import FileStorage
from werkzeug.test import encode_multipart

from gateway.access import tokens, users
from gateway.console.routes import every_route
from gateway.store import audit_log
from tests.life import CUSTOMER, der, enr, uci
from tests.settlement.zone import Zone, jan
from tests.support import A, B, wait_for

PASSWORD = "seven otters juggle kelp"
ROLES = ("viewer", "operator", "administrator")
ADDRESS = "14 Quillwort Lane"
# Everything here is a customer's detail.
PERSONAL = ("Pat Sample", "780-555-0100", "Dog in yard", "Box 1", ADDRESS, "ACCT-7731")
MARKUP = "<img src=x onerror=alert(1)>"


def add_users(market):
    for role in ROLES:
        users.add_user(market.instance, role, role, "test", PASSWORD)
    users.add_user(market.instance, "spare", "viewer", "test", PASSWORD)


def token(market, role, name=None):
    return tokens.add_token(market.instance, name or role, role, 1, "test")


def furnish(market):
    """January is billed and disputed, February is read, order 1 is a disconnect, and a draw is proposed."""
    sites = [market.site(n) for n in range(1, 8)]
    rows = (
        f"{site},1137,{A},2025-01-01,no,{'no' if n == 4 else 'yes'},{ADDRESS}\n"
        for n, site in enumerate(sites)
    )
    market.load("sites", "site_id,rate,retailer_id,since,residential,energized,address\n" + "".join(rows))
    wanted = (sites[0], market.site(999), sites[1])
    market.send(
        B, "SRR", "".join(market.srr(B, s, 7000 + n, "ACCT-7731", MARKUP) for n, s in enumerate(wanted))
    )
    market.collect(B, "SRN")
    market.clock("2025-02-01T09:00")
    read = "site_id,start,end,usage\n" + "".join(f"{s},FROM,TO,{600 + 37 * n}\n" for n, s in enumerate(sites))
    market.load("reads", read.replace("FROM", "2025-01-01").replace("TO", "2025-01-31"))
    market.run("bill", "--through", "2025-01-31")
    bill_file = market.records(A, "TBF")[0]["record_id"]
    market.send(A, "TBD", f"TBD,8000,20250201100000,{A},0990,{bill_file},=1+1 {MARKUP},\r\n")
    market.run("security", "post", A, "cash", "--amount", "900", "--reference", "DEP-1")
    for day in ("02-01", "02-27"):
        market.clock(f"2025-{day}T11:00")
        market.run_jobs()
    market.clock("2025-03-05T09:00")
    market.load("reads", read.replace("FROM", "2025-02-01").replace("TO", "2025-02-28"))
    market.send(A, "UCI", uci(A, sites[2], CUSTOMER + "Y"))
    market.send(A, "DER", der(A, sites[2]) + der(A, sites[3]) + der(A, sites[0]))
    market.send(A, "ENR", enr(A, sites[4]))
    market.run_jobs()
    market.run("bill", "charge", "meter_test", "--site", sites[5], "--amount", "40")
    market.run("ledger", "monthly-start", "yard_light", "--site", sites[5], "--from", "2025-03-01")
    market.run("agent", "add", "office", "--name", MARKUP)
    market.run("notice", "send", "force-majeure", "--to", B, "--text", MARKUP)
    market.run("meter", "test", "request", sites[6], "--by", "customer")
    add_users(market)
    return sites


def proposed_draw(market):
    return next(s["number"] for s in market.run("security", "steps", "--json").json if s["kind"] == "draw")


def entries(market, action=None):
    with market.instance.database.read() as db:
        return [row for row in audit_log.latest(db, 10_000) if action in (None, row.action)]


def csv_file(text, name="file.csv"):
    return FileStorage(io.BytesIO(text if isinstance(text, bytes) else text.encode()), name)


def configure(market, text):
    with (market.home / "settings.toml").open("a") as settings:
        settings.write(f"\n{text}\n")


def settle_a_day(market):
    Zone(market).flat(jan(2), jan(2), 7)
    Zone(market).settle(jan(2), jan(2))


def addresses(market, daemon, sites, draw=None):
    """Each route, with an address at which it finds something in a furnished market."""
    client = Client(daemon, "operator")
    run = client.post("/billing/runs", through="2025-02-28")
    check = client.upload("/imports", kind="sites", file=csv_file("site_id,rate\n12,1137\n"))
    compared = client.post("/billing/review/compare", **{"from": "2025-01-01", "to": "2025-01-31"})
    client.finished(run), client.finished(check), client.finished(compared)
    numbers = {"/imports": check.location.split("/")[-1], "/security/steps": draw or proposed_draw(market)}
    numbers["/billing/review"] = compared.location.split("/")[-1]
    doubts = client.post("/meters/check", **{"from": "2025-01-01"})
    client.finished(doubts)
    numbers["/work"] = doubts.location.split("/")[-1]
    settle_a_day(market)
    named = {"site_id": sites[2], "retailer_id": A, "name": "spare", "agent_id": "office", "role": "tls"}

    def address(path):
        number = next((n for part, n in numbers.items() if part in path), 1)
        return re.sub(r"<\w+:(\w+)>", lambda part: str(named.get(part[1], number)), path)

    return [(route, address(route.path)) for route in every_route()]


class Reply(NamedTuple):
    status: int
    headers: object
    body: bytes

    @property
    def text(self):
        return self.body.decode("utf-8", "replace")

    @property
    def words(self):
        return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", self.text)).split())

    @property
    def json(self):
        return json.loads(self.body)

    @property
    def location(self):
        return self.headers["Location"]


class Client:
    def __init__(self, daemon, name=None, token=None, connect=HTTPConnection):
        self.port, self.cookies, self.connect = daemon.ports["console"], {}, connect
        self.headers = {"Authorization": f"Bearer {token}"} if token else {}
        self._csrf = None
        if name:
            assert self.log_in(name).status == 303

    def ask(self, method, path, body=None, headers=()):
        cookies = "; ".join(f"{name}={value}" for name, value in self.cookies.items())
        connection = self.connect("127.0.0.1", self.port, timeout=60)
        try:
            connection.request(method, path, body, {"Cookie": cookies, **self.headers, **dict(headers)})
            response = connection.getresponse()
            reply = Reply(response.status, response.headers, response.read())
        finally:
            connection.close()
        for line in reply.headers.get_all("Set-Cookie", ()):
            self.cookies |= {name: each.coded_value for name, each in SimpleCookie(line).items()}
        return reply

    def get(self, path, **headers):
        return self.ask("GET", path, headers={name.replace("_", "-"): v for name, v in headers.items()})

    def follow(self, reply):
        while reply.status == 303:
            reply = self.get(reply.location)
        return reply

    @property
    def csrf(self):
        self._csrf = (
            self._csrf or re.search(r'name="csrf" value="(\w+)"', self.follow(self.get("/users")).text)[1]
        )
        return self._csrf

    def post(self, path, /, headers=(), **fields):
        kind = {"Content-Type": "application/x-www-form-urlencoded"}
        return self.ask("POST", path, urlencode({"csrf": self.csrf, **fields}), kind | dict(headers))

    def upload(self, path, /, **fields):
        boundary, body = encode_multipart({"csrf": self.csrf, **fields})
        return self.ask("POST", path, body, {"Content-Type": f'multipart/form-data; boundary="{boundary}"'})

    def log_in(self, name, password=PASSWORD, **more):
        reply = self.post("/login", name=name, password=password, **more)
        self._csrf = None
        return reply

    def finished(self, reply):
        """The page of a task, once it has ended."""
        assert reply.status == 303, reply.words
        return wait_for(lambda: "data-live" not in (page := self.get(reply.location)).text and page)
