"""A retailer's connection to the daemon, by each transport."""

import http.client
import io
import json
import ssl
from contextlib import closing, contextmanager

import paramiko

from gateway.transport.as2 import mdn
from tests.transport.support import Partner, our_certificate


class Sftp:
    def __init__(self, client):
        self._client = client

    def put(self, name, content):
        self._client.putfo(io.BytesIO(content.encode()), f"/upload/{name}")

    def names(self, folder):
        return self._client.listdir(f"/{folder}")

    def take(self, folder, name):
        content = io.BytesIO()
        self._client.getfo(f"/{folder}/{name}", content)
        self._client.remove(f"/{folder}/{name}")
        return content.getvalue()


class Https:
    def __init__(self, connection):
        self._connection = connection

    def put(self, name, content):
        self._request("PUT", f"/upload/{name}", content.encode())

    def names(self, folder):
        _, listing = self._request("GET", f"/{folder}")
        return [file["name"] for file in json.loads(listing)["files"]]

    def take(self, folder, name):
        _, content = self._request("GET", f"/{folder}/{name}")
        self._request("DELETE", f"/{folder}/{name}")
        return content

    def _request(self, method, path, body=None, headers=None):
        self._connection.request(method, path, body, headers or {})
        response = self._connection.getresponse()
        content = response.read()
        assert response.status < 300, f"{method} {path}: {response.status} {content[:300]}"
        return dict(response.getheaders()), content


class As2(Https):
    """Files go signed and encrypted, for a signed MDN. Answers are collected over HTTPS."""

    def __init__(self, connection, partner):
        super().__init__(connection)
        self._partner = partner

    def put(self, name, content):
        packed = self._partner.pack(name, content)
        answer = self._request("POST", "/as2", packed.body, packed.headers)
        mdn.check(*answer, packed, [our_certificate(self._partner.market)])


class Access:
    """A retailer's keys, which this puts on file."""

    def __init__(self, market, retailer):
        self._retailer = retailer
        if retailer.transport == "sftp":
            self._key = paramiko.PKey.from_path(market.key(retailer.id))
        else:
            self._partner = Partner(market, retailer.id).register()
            self._tls = ssl.create_default_context(cafile=market.home / "keys/ca.crt")
            self._tls.load_cert_chain(self._partner.pem)

    @contextmanager
    def connect(self, ports):
        if self._retailer.transport == "sftp":
            with paramiko.Transport(("127.0.0.1", ports["sftp"])) as transport:
                transport.connect(username=self._retailer.id, pkey=self._key)
                yield Sftp(paramiko.SFTPClient.from_transport(transport))
        else:
            with closing(
                http.client.HTTPSConnection("127.0.0.1", ports["https"], context=self._tls)
            ) as https:
                yield As2(https, self._partner) if self._retailer.transport == "as2" else Https(https)
