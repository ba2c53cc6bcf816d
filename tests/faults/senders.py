"""Retailers that keep enrolling, each over its own transport, and retry what is not acknowledged."""

import http.client
import io
import random
import socket
import ssl
import threading
from contextlib import closing, suppress

import paramiko

from gateway.errors import Refused
from gateway.transport.as2 import mdn
from tests.transport.support import Partner, our_certificate

FAILURES = (OSError, EOFError, Refused, paramiko.SSHException, paramiko.SFTPError, http.client.HTTPException)


class Sender(threading.Thread):
    def __init__(self, market, retailer, transport, sites, nodes, seed):
        super().__init__(daemon=True)
        self.market, self.id, self.transport = market, retailer, transport
        self._sites, self._nodes, self._random = sites, nodes, random.Random(seed)
        self._partner = Partner(market, retailer).register()
        self._theirs, self._key = our_certificate(market), paramiko.PKey.from_path(market.key(retailer))
        self._tls = ssl.create_default_context(cafile=market.home / "keys/ca.crt")
        self._tls.load_cert_chain(self._partner.pem)
        self._socket, self._serial = None, 0
        self.finishing = threading.Event()
        self.acknowledged, self.requests, self.failures = [], {}, 0

    def run(self):
        while not self.finishing.wait(0.15):
            name, content = self.new_file()
            packed = self._pack(name, content)
            while not self.attempt(name, content, self._random.choice(self._nodes), packed):
                self.failures += 1
                threading.Event().wait(0.2)
            self.acknowledged.append(content)

    def new_file(self):
        self._serial += 1
        chosen = {f"{self._serial}-{n}": site for n, site in enumerate(self._random.sample(self._sites, 25))}
        self.requests |= chosen
        content = "".join(self.market.srr(self.id, site, number) for number, site in chosen.items())
        return f"SRR_{self.id}_0990_20250115090000_{self._serial}.CSV", content

    def attempt(self, name, content, node, packed=None):
        """Whether the node acknowledged the file."""
        if node is None:
            return False
        try:
            port = node.ports["sftp" if self.transport == "sftp" else "https"]
            with closing(socket.create_connection(("127.0.0.1", port), timeout=30)) as connection:
                self._socket = connection.dup()
                with closing(self._socket):
                    if self.transport == "sftp":
                        return self._over_sftp(connection, name, content)
                    return self._over_tls(connection, name, content, packed or self._pack(name, content))
        except FAILURES:
            return False

    def cut(self):
        """Whether there was a connection to cut."""
        with suppress(OSError, AttributeError):
            self._socket.shutdown(socket.SHUT_RDWR)
            return True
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
