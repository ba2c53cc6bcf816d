"""Retailers with certificates, and curl as their client."""

import json
import subprocess
from itertools import count
from typing import NamedTuple

from certs.identity import self_signed
from gateway.instance.keyring import SIGNING, Keyring
from gateway.store import audit_log, blobs, journal, mailbox
from gateway.transport import deliveries
from gateway.transport.as2 import message, mime
from tests.support import wait_for

WITH_HTTPS = ("--https-port", "0")


class Response(NamedTuple):
    status: int
    headers: dict
    body: bytes

    @property
    def json(self):
        return json.loads(self.body)

    @property
    def entity(self):
        return mime.from_http(self.headers, self.body)


class Partner:
    """A key and its certificate, in files as a retailer would keep them."""

    def __init__(self, market, holder, identity=None):
        self.market, self.id = market, holder
        self.identity = identity or self_signed(holder)
        self.pem = market.file(self.identity.private_pem())
        self.crt = market.file(self.identity.public_pem())

    def register(self, *more):
        self.market.run("cert", "add", self.id, "--certificate", self.crt, *more)
        return self

    def agree(self, *terms):
        return self.market.run("retailer", "transport", self.id, *terms, "--json").json

    def curl(self, daemon, path, *more):
        return curl(daemon, path, "--cert", self.pem, *more)

    def upload(self, daemon, name, content, *more):
        return self.curl(daemon, f"/upload/{name}", "-T", self.market.file(content), *more)

    def pack(self, name, content, **options):
        options = {"signer": self.identity, "encrypt_to": our_certificate(self.market)} | options
        return message.pack(name, content.encode(), self.id, "0990", **options)


def our_certificate(market):
    return Keyring(market.home).current(SIGNING).certificate


def curl(daemon, path, *more):
    """The status is 0 if there was no answer."""
    market = daemon.market
    body = market.file(b"")
    command = ["curl", "-q", "-s", "--noproxy", "*", "--cacert", market.home / "keys/ca.crt", "-o", body]
    url = f"https://127.0.0.1:{daemon.ports['https']}{path}"
    done = subprocess.run(
        [*command, "-w", "%{http_code}%{header_json}", *more, url], capture_output=True, timeout=120
    )
    headers = {name: values[0] for name, values in json.loads(done.stdout[3:]).items()}
    return Response(int(done.stdout[:3]), headers, body.read_bytes())


def post(daemon, headers, body, *more, path="/as2"):
    options = [part for name, value in headers.items() for part in ("-H", f"{name}: {value}")]
    return curl(daemon, path, *options, "--data-binary", f"@{daemon.market.file(body)}", *more)


def arrivals(market):
    with market.instance.database.read() as db:
        return journal.totals(db)["files"]


def handled(market, arrival):
    def entry():
        with market.instance.database.read() as db:
            found = journal.get(db, arrival)
        return found and found.state != journal.WAITING and found

    return wait_for(entry)


def set_transport(market, **settings):
    with (market.home / "settings.toml").open("a") as file:
        file.write("[transport]\n" + "".join(f"{k} = {json.dumps(v)}\n" for k, v in settings.items()))


_numbers = count(200_000_001)


def new_partner(market, *terms, identity=None):
    """A qualified retailer of its own, so that a test which shares a daemon shares nothing else."""
    partner = Partner(market, str(next(_numbers)), identity)
    market.add_retailer(partner.id, f"Retailer {partner.id}", "--qualified", "--certificate", partner.crt)
    partner.agree(*terms)
    return partner


def stored(market, arrival):
    with market.instance.database.read() as db:
        return b"".join(blobs.chunks(db, journal.get(db, arrival).blob_id))


def audited(market, action):
    with market.instance.database.read() as db:
        return [row for row in audit_log.latest(db, 10_000) if row.action == action]


def publish(market, retailer, *contents):
    """Put files in a retailer's mailbox, and return their names."""
    with market.instance.database.write() as db:
        now, names = market.instance.now(db), [market.name("DCM", retailer) for _ in contents]
        for name, content in zip(names, contents, strict=True):
            draft = mailbox.add_draft(
                db, retailer, "live", "download", "DCM", name, blobs.store(db, [content]), None
            )
            mailbox.publish(db, draft, name, now)
    return names


def delivery(market, name, **wanted):
    """Waits until the delivery of a file is as wanted, and returns it."""

    def found():
        listed = (each for each in deliveries.listing(market.instance, None, True) if each["name"] == name)
        return next((each for each in listed if wanted.items() <= each.items()), None)

    return wait_for(found, 30)
