"""Retailers that enrol when asked to, each by its own means, and retry what is not acknowledged."""

import http.client
import io
import queue
import random
import socket
import ssl
import threading
from contextlib import closing, contextmanager, suppress
from functools import partial
from urllib.parse import urlencode

import paramiko

from gateway.access import users
from gateway.errors import Refused
from gateway.transport.as2 import mdn
from tests.console.desk import PASSWORD
from tests.portal.browsing import PortalClient
from tests.transport.support import Partner, our_certificate

FAILURES = (OSError, EOFError, Refused, paramiko.SSHException, paramiko.SFTPError, http.client.HTTPException)


class Traffic(threading.Thread):
    """Makes each of its requests with `prepare`, which returns an attempt to send it to a node."""

    def __init__(self, prepare, nodes, seed):
        super().__init__(daemon=True)
        self._prepare, self._nodes, self._random = prepare, nodes, random.Random(seed)
        self._wanted, self._closed = queue.Queue(), threading.Event()
        self.failures = 0

    def send(self, times):
        for _ in range(times):
            self._wanted.put(self._prepare())

    def is_acknowledged(self):
        assert self.is_alive()
        return not self._wanted.unfinished_tasks

    def close(self):
        self._closed.set()
        self._wanted.put(None)

    def run(self):
        for attempt in iter(self._wanted.get, None):
            while not self._try(attempt):
                self.failures += 1
                if self._closed.wait(0.5):
                    return
            self._wanted.task_done()

    def _try(self, attempt):
        node = self._random.choice(self._nodes)
        return node and attempt(node)


class Line:
    """A sender's connection, which another thread may cut."""

    def __init__(self):
        self._socket = None

    @contextmanager
    def to(self, port):
        with (
            socket.create_connection(("127.0.0.1", port), timeout=60) as connection,
            connection.dup() as self._socket,
        ):
            yield connection

    def cut(self):
        with suppress(OSError, AttributeError):
            self._socket.shutdown(socket.SHUT_RDWR)


class FileSender:
    def __init__(self, market, retailer, transport, sites, seed):
        self.market, self.id, self.transport = market, retailer, transport
        self._sites, self._random = sites, random.Random(seed)
        self._partner = Partner(market, retailer).register()
        self._theirs, self._key = our_certificate(market), paramiko.PKey.from_path(market.key(retailer))
        self._tls = ssl.create_default_context(cafile=market.home / "keys/ca.crt")
        self._tls.load_cert_chain(self._partner.pem)
        self.line, self.files, self.requests = Line(), [], {}

    def prepare(self):
        serial = len(self.files) + 1
        chosen = {f"{serial}-{n}": site for n, site in enumerate(self._random.sample(self._sites, 10))}
        self.requests |= chosen
        content = "".join(self.market.srr(self.id, site, number) for number, site in chosen.items())
        self.files.append(content)
        name = f"SRR_{self.id}_0990_20250115090000_{serial}.CSV"
        return partial(self.attempt, name, content, packed=self._pack(name, content))

    def attempt(self, name, content, node, packed=None):
        """Whether the node acknowledged the file."""
        try:
            with self.line.to(node.ports["sftp" if self.transport == "sftp" else "https"]) as connection:
                if self.transport == "sftp":
                    return self._over_sftp(connection, name, content)
                return self._over_tls(connection, name, content, packed or self._pack(name, content))
        except FAILURES:
            return False

    def _pack(self, name, content):
        return self._partner.pack(name, content) if self.transport == "as2" else None

    def _over_sftp(self, connection, name, content):
        with closing(paramiko.Transport(connection)) as transport:
            transport.connect(username=self.id, pkey=self._key)
            # paramiko hides the answer to a close, so only its check of the size tells it of a failure.
            paramiko.SFTPClient.from_transport(transport).putfo(
                io.BytesIO(content.encode()), f"/upload/{name}"
            )
        return True

    def _over_tls(self, connection, name, content, packed):
        with closing(http.client.HTTPSConnection("127.0.0.1")) as client:
            client.sock = self._tls.wrap_socket(connection, server_hostname="127.0.0.1")
            if packed:
                client.request("POST", "/as2", packed.body, packed.headers)
            else:
                client.request("PUT", f"/upload/{name}", content.encode())
            response = client.getresponse()
            body = response.read()
        if packed and response.status == 200:
            mdn.check(dict(response.getheaders()), body, packed, [self._theirs])
        return response.status in (200, 201)


class FormSender:
    """Someone at the portal, who sends the same form again until a page says that it is sent."""

    transport = "portal"

    def __init__(self, market, retailer, sites, nodes, seed):
        self.id, self._sites, self._nodes, self._random = retailer, sites, nodes, random.Random(seed)
        users.add_portal_user(market.instance, "pat", retailer, "test", PASSWORD)
        self._browser = PortalClient(nodes[0], "pat")
        self._tls = ssl.create_default_context(cafile=market.home / "keys/ca.crt")
        self.line, self.requests = Line(), {}
        self.posted = threading.Event()

    def prepare(self):
        reference, site = f"form {len(self.requests)}", self._random.choice(self._sites)
        self.requests[reference] = site
        self._browser.port = self._nodes[0].ports["https"]
        form = self._browser.fill(f"/portal/send/enrolment?site={site}", "Send", reference=reference)
        return partial(self._attempt, *form)

    def _attempt(self, address, values, node):
        headers = {
            "Cookie": "; ".join(f"{name}={value}" for name, value in self._browser.cookies.items()),
            "Content-Type": "application/x-www-form-urlencoded",
        }
        try:
            with (
                self.line.to(node.ports["https"]) as connection,
                closing(http.client.HTTPSConnection("127.0.0.1")) as client,
            ):
                client.sock = self._tls.wrap_socket(connection, server_hostname="127.0.0.1")
                client.request("POST", address, urlencode(values), headers)
                self.posted.set()
                return client.getresponse().headers.get("Location", "").startswith("/portal/files/")
        except FAILURES:
            return False
