"""A client of the portal that trusts the gateway's own authority, and shows no certificate."""

import re
import ssl
from functools import partial
from http.client import HTTPSConnection

from cryptography.hazmat.primitives.serialization import Encoding

from gateway.access import users
from gateway.instance.keyring import Keyring
from tests.console.desk import PASSWORD
from tests.console.forms import Clerk
from tests.support import A, B

HTTPS = ("--https-port", "0")


def add_logins(market):
    """Ann works at A and Ben at B. Gus works at an agent that acts for both."""
    market.run("agent", "add", "backoffice", "--name", "Back Office Ltd")
    market.run("agent", "appoint", "backoffice", A, B)
    for name, holder in (("ann", A), ("ben", B), ("gus", "backoffice")):
        users.add_portal_user(market.instance, name, holder, "test", PASSWORD)


class PortalClient(Clerk):
    def __init__(self, daemon, name=None):
        authority = Keyring(daemon.market.home).authority_certificate()
        context = ssl.create_default_context(cadata=authority.public_bytes(Encoding.DER))
        super().__init__(daemon, None)
        self.connect = partial(HTTPSConnection, context=context)
        self.port = daemon.ports["https"]
        if name:
            assert self.log_in(name).status == 303

    @property
    def csrf(self):
        return re.search(r'name="csrf" value="(\w+)"', self.follow(self.get("/portal/account")).text)[1]

    def log_in(self, name, password=PASSWORD, **more):
        return self.post("/portal/login", name=name, password=password, **more)
