"""Every HTTP route of release 0.1.0 is still served, with each of its methods.

Each line of the list is a listener, a path and its methods.
"""

import ssl
from contextlib import closing
from http.client import HTTPSConnection
from pathlib import Path

import pytest

from gateway.store import blobs, mailbox
from tests.console.desk import Client
from tests.support import A, Market
from tests.transport.support import WITH_HTTPS, Partner

RELEASED = [line.split() for line in Path(__file__).with_name("routes-0.1.0.txt").read_text().splitlines()]
# A message from nobody is refused by the AS2 receiver, and not by the router.
AS2_REFUSAL = b"the message was refused"


def released(listener):
    return [(method, path) for where, path, *methods in RELEASED if where == listener for method in methods]


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    market = Market(tmp_path_factory.mktemp("routes"))
    market.partner = Partner(market, A).register()
    with market.serving(*WITH_HTTPS) as daemon:
        yield daemon
    market.instance.database.close()


def test_the_console_and_its_monitoring_keep_every_route(daemon):
    """Nobody is logged in, so a route that exists asks who is there, and one that has gone is 404 or 405."""
    nobody = Client(daemon)

    def status(method, path):
        return nobody.ask(method, path.replace("<number>", "1").replace("<id>", "a")).status

    assert [status("GET", "/nothing"), status("POST", "/audit")] == [404, 405]
    assert len(released("console")) == 110
    assert [route for route in released("console") if status(*route) not in (200, 303, 401, 403)] == []


def test_https_and_as2_keep_every_route(daemon):
    market = daemon.market
    context = ssl.create_default_context(cafile=market.home / "keys/ca.crt")
    context.load_cert_chain(market.partner.pem)
    with market.instance.database.write() as db:
        for area in ("live", "test"):
            for folder in ("download", "receipts"):
                draft = mailbox.add_draft(
                    db, A, area, folder, "DCM", "test", blobs.store(db, [b"text"]), None
                )
                mailbox.publish(db, draft, "file", market.instance.now(db))

    def is_served(method, path):
        with closing(HTTPSConnection("127.0.0.1", daemon.ports["https"], context=context)) as connection:
            connection.request(
                method, path.replace("<name>", "file"), b"text" if method in ("PUT", "POST") else None
            )
            response = connection.getresponse()
            return response.status in (200, 201, 204) or AS2_REFUSAL in response.read()

    assert not is_served("POST", "/as3") and not is_served("DELETE", "/download")
    assert len(released("https")) == 34
    assert [route for route in released("https") if not is_served(*route)] == []
