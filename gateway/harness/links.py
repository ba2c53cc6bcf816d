"""The three ways to a gateway's test area. No path here leads outside `/test`."""

import http.client
import json
import ssl
from collections.abc import Collection, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Protocol
from urllib.parse import quote

from certs.files import write_private
from certs.identity import Identity
from certs.reading import read_certificates
from gateway.errors import Refused
from gateway.transport.as2 import mdn, message
from gateway.transport.sftp_client import SftpClient

_TIMEOUT_SECONDS = 120


class Link(Protocol):
    def put(self, name: str, content: bytes) -> None: ...
    def names(self, folder: str) -> list[str]: ...
    def take(self, folder: str, name: str) -> bytes:
        """Download a file, then delete it to say that it is collected."""

    def close(self) -> None: ...


class Sftp:
    def __init__(self, host: str, port: int, retailer_id: str, key: Path, host_keys: Collection[str]) -> None:
        self._client = SftpClient(host, port, retailer_id, key, host_keys)

    def put(self, name: str, content: bytes) -> None:
        self._client.put(f"/test/upload/{name}", content)

    def names(self, folder: str) -> list[str]:
        return self._client.listdir(f"/test/{folder}")

    def take(self, folder: str, name: str) -> bytes:
        content = self._client.get(f"/test/{folder}/{name}")
        self._client.remove(f"/test/{folder}/{name}")
        return content

    def close(self) -> None:
        self._client.close()


class Https:
    """`authorities` is PEM. Without it, the system's are trusted."""

    def __init__(self, host: str, port: int, retailer_id: str, identity: Identity, authorities: str) -> None:
        context = ssl.create_default_context(cadata=authorities or None)
        # The ssl module loads a key only from a file.
        with TemporaryDirectory() as folder:
            write_private(Path(folder) / "client.pem", identity.private_pem())
            context.load_cert_chain(Path(folder) / "client.pem")
        self._connection = http.client.HTTPSConnection(host, port, timeout=_TIMEOUT_SECONDS, context=context)
        self._retailer_id, self._address = retailer_id, f"{host}:{port}"

    def put(self, name: str, content: bytes) -> None:
        self.request("PUT", f"/test/upload/{name}", content)

    def names(self, folder: str) -> list[str]:
        try:
            return [file["name"] for file in json.loads(self.request("GET", f"/test/{folder}")[1])["files"]]
        except (ValueError, KeyError, TypeError):
            raise Refused(f"{self._address} does not answer as a gateway does") from None

    def take(self, folder: str, name: str) -> bytes:
        _, content = self.request("GET", f"/test/{folder}/{name}")
        self.request("DELETE", f"/test/{folder}/{name}")
        return content

    def close(self) -> None:
        self._connection.close()

    def request(
        self, method: str, path: str, body: bytes | None = None, headers: Mapping[str, str] | None = None
    ) -> tuple[dict[str, str], bytes]:
        target = f"{quote(path)}?retailer={self._retailer_id}"
        try:
            self._connection.request(method, target, body, headers or {})
            response = self._connection.getresponse()
            content = response.read()
        except ssl.SSLCertVerificationError as error:
            cause = f"the certificate of {self._address} is not trusted: {error.verify_message}"
            raise Refused(f"{cause}; give the distributor's CA with --ca") from None
        except (OSError, http.client.HTTPException) as error:
            raise Refused(f"{method} {path} at {self._address}: {error}") from None
        if not 200 <= response.status < 300:
            raise Refused(
                f"{method} {path}: {response.status} {content[:300].decode(errors='replace').strip()}"
            )
        return dict(response.getheaders()), content


class As2(Https):
    """Files go signed and encrypted, and each needs a signed MDN. Answers are collected over HTTPS."""

    def __init__(
        self,
        host: str,
        port: int,
        retailer_id: str,
        identity: Identity,
        authorities: str,
        own_name: str,
        their_name: str,
    ) -> None:
        super().__init__(host, port, retailer_id, identity, authorities)
        self._identity, self._parties = identity, (own_name, their_name)
        self._theirs = read_certificates(self.request("GET", "/as2.crt")[1])[0]

    def put(self, name: str, content: bytes) -> None:
        packed = message.pack(name, content, *self._parties, signer=self._identity, encrypt_to=self._theirs)
        mdn.check(*self.request("POST", "/test/as2", packed.body, packed.headers), packed, [self._theirs])
