"""What each HTTPS address does. The paths are those of SFTP, and `/as2`."""

import json
import logging
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Mapping
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import IO, NamedTuple, Protocol
from urllib.parse import parse_qs, unquote_to_bytes

from twisted.internet import defer
from twisted.web import http

from gateway.errors import Refused
from gateway.exchange.folders import UPLOAD, File, Folders, NoSuchFile
from gateway.exchange.outbox import LIVE, TEST
from gateway.exchange.receipts import receipt_name
from gateway.instance.home import Instance
from gateway.instance.keyring import SIGNING, Keyring
from gateway.store import blobs, journal
from gateway.store.database import StorageUnavailable
from gateway.transport import access
from gateway.transport.as2 import inbound, mdn, mime, outbound
from gateway.transport.paths import REPORTS_FOLDER, Place, locate
from gateway.transport.policy import policy_of
from gateway.transport.reactor import off_reactor
from gateway.transport.reports.serving import Copy, copy_of
from gateway.transport.reports.tables import REPORTS
from gateway.transport.throttle import Throttle

log = logging.getLogger(__name__)

OPENAPI = Path(__file__).with_name("openapi.json")
_AS2_AREAS = {b"/as2": LIVE, b"/test/as2": TEST}
# An AS2 message is opened in memory, so few are opened at once.
_AS2_AT_ONCE = 2
_JSON = {"Content-Type": "application/json"}


class Reply(NamedTuple):
    status: int
    headers: Mapping[str, str | list[str]] = {}
    body: bytes = b""
    pieces: AsyncIterator[bytes] | None = None


class Failure(Refused):
    def __init__(self, status: int, text: str, headers: Mapping[str, str] | None = None) -> None:
        super().__init__(text)
        self.status, self.headers = status, dict(headers or {})


class Answered(Refused):
    """The answer is settled, and the body is not wanted."""

    def __init__(self, reply: Reply) -> None:
        super().__init__(f"answered {reply.status}")
        self.reply = reply


Handler = Callable[[IO[bytes]], Awaitable[Reply]]


class Pages(Protocol):
    """A site for browsers, at `root` and below. It has logins of its own, and asks for no certificate."""

    root: str

    async def admit(self, request: http.Request, address: str) -> tuple[int, Handler]: ...


class Routes:
    def __init__(
        self, instance: Instance, throttle: Throttle, on_arrival: Callable[[], None], pages: Pages
    ) -> None:
        self._pages = pages
        self._instance, self._throttle, self._on_arrival = instance, throttle, on_arrival
        self._as2_turns = defer.DeferredSemaphore(_AS2_AT_ONCE)

    async def admit(
        self, request: http.Request, certificate: str | None, address: str
    ) -> tuple[int, Handler]:
        """From the headers alone: how many bytes the body may have, and what will answer it."""
        path, _, query = request.uri.partition(b"?")
        method = request.method.decode()
        if path in (b"/openapi.json", b"/as2.crt"):
            _allow(method, "GET", "HEAD")
            return 0, lambda _: off_reactor(self._public, path)
        if (path + b"/").startswith(f"{self._pages.root}/".encode()):
            return await self._pages.admit(request, address)
        if path == b"/" and certificate is None and "text/html" in (request.getHeader("Accept") or ""):
            raise Answered(Reply(303, {"Location": self._pages.root}))
        await self._throttle.turn(address)
        if area := _AS2_AREAS.get(path.rstrip(b"/")):
            _allow(method, "POST")
            headers = mime.decoded(request.requestHeaders.getAllRawHeaders())
            limit = await off_reactor(self._as2_limit, headers, address)
            return limit, partial(self._as2, area, headers, address, certificate)
        retailer_id = parse_qs(query.decode(errors="replace")).get("retailer", [None])[0]
        identify = partial(self._identify, certificate, retailer_id, address)
        caller = await identify()
        place = locate(unquote_to_bytes(path))
        if not place.folder:
            raise NoSuchFile("see /openapi.json for what is here")
        folders = caller.folders(self._instance, place.area, "https", self._on_arrival)
        if place.folder == REPORTS_FOLDER:
            _allow(method, "GET", "HEAD")
            return 0, lambda _: _report(folders, place.name) if place.name else _reports(folders)
        if not place.name:
            _allow(method, "GET", "HEAD")
            return 0, lambda _: _folder(folders, place.folder)
        if place.folder != UPLOAD:
            _allow(method, "GET", "HEAD", "DELETE")
            return 0, lambda _: (_acknowledge if method == "DELETE" else _download)(folders, place)
        _allow(method, "PUT", "POST")
        if (request.getHeader("Content-Type") or "").lower().startswith("multipart/"):
            raise Failure(415, "send the file itself as the body, not a form")
        encoding = request.getHeader("Content-Encoding")
        if request.getHeader("Content-Range") or encoding not in (None, "identity"):
            raise Failure(415, "send the file whole, and not compressed")

        async def upload(body: IO[bytes]) -> Reply:
            return await off_reactor(self._upload, await identify(), folders, place.name, body)

        return caller.policy.size_limit(self._instance.settings.limits.file_bytes), upload

    async def _identify(
        self, certificate: str | None, retailer_id: str | None, address: str
    ) -> access.Caller:
        def look_up() -> access.Caller:
            if certificate is None:
                raise access.Denied("no client certificate was shown")
            if retailer_id is not None and not retailer_id.isalnum():
                raise access.Denied("?retailer= is not a retailer ID")
            with self._instance.database.read() as db:
                return access.admit_certificate(db, certificate, retailer_id, address)

        try:
            return await off_reactor(look_up)
        except access.Denied as error:
            await self._refuse("https", address, str(error))
            if certificate is None:
                raise Failure(403, "a client certificate is needed") from None
            raise

    async def _refuse(self, transport: str, address: str, why: str) -> None:
        log.warning("%s %s: refused: %s", transport, address, why)
        await self._throttle.failed(transport, address, why)

    def _public(self, path: bytes) -> Reply:
        if path == b"/openapi.json":
            return Reply(200, _JSON, OPENAPI.read_bytes())
        pem = Keyring(self._instance.home).current(SIGNING).public_pem()
        return Reply(200, {"Content-Type": "application/pem-certificate-chain"}, pem)

    def _upload(self, caller: access.Caller, folders: Folders, name: str, body: IO[bytes]) -> Reply:
        with self._instance.database.upload() as db:
            access.check_rate(self._instance, db, caller)
            entry = journal.known(db, folders.enter(db, name, blobs.pieces_of(body)))
        self._on_arrival()
        stored = {"arrival": entry.arrival, "name": name, "size": entry.size, "sha256": entry.sha256}
        return _json(201, stored | {"receipt": receipt_name(entry)})

    def _as2_limit(self, headers: dict[str, str], address: str) -> int:
        with self._instance.database.read() as db:
            retailer_id = inbound.sender_of(db, mime.from_http(headers, b""))
            policy = policy_of(db, retailer_id) if retailer_id else None
        if not policy or not policy.admits(address):
            return mdn.MAX_BYTES
        # Base64 makes a file a little over a third larger.
        return inbound.size_limit(self._instance, policy) * 7 // 5 + mdn.MAX_BYTES

    async def _as2(
        self, area: str, headers: dict[str, str], address: str, certificate: str | None, body: IO[bytes]
    ) -> Reply:
        def receive() -> inbound.Answer:
            received = mime.from_http(headers, body.read())
            if not mdn.is_mdn(received):
                return inbound.Reception(
                    self._instance, area, received, address, certificate, self._on_arrival
                ).answer()
            try:
                outbound.take_posted(self._instance, received)
            except StorageUnavailable:
                raise
            except Refused as error:
                return inbound.Answer(None, str(error))
            return inbound.Answer(None)

        async with self._as2_turns:
            answer = await off_reactor(receive)
        if answer.refusal:
            await self._refuse("as2", address, answer.refusal)
        if answer.mdn:
            return Reply(200, answer.mdn.headers, b"".join(answer.mdn.body))
        if answer.refusal and not answer.posted:
            raise Failure(403, "the message was refused")
        return Reply(200, {"Content-Type": "text/plain"})


def _allow(method: str, *allowed: str) -> None:
    if method not in allowed:
        raise Failure(405, f"use {' or '.join(allowed)} here", {"Allow": ", ".join(allowed)})


def _json(status: int, value: object) -> Reply:
    return Reply(status, _JSON, json.dumps(value).encode() + b"\n")


def _listing(found: Iterable[File]) -> Reply:
    files = [
        {
            "name": f.name,
            "size": f.size,
            "sha256": f.sha256,
            "at": datetime.fromtimestamp(f.at, UTC).isoformat(),
        }
        for f in found
    ]
    return _json(200, {"files": files})


async def _folder(folders: Folders, folder: str) -> Reply:
    return _listing(await off_reactor(folders.listing, folder))


async def _acknowledge(folders: Folders, place: Place) -> Reply:
    await off_reactor(folders.remove, place.folder, place.name)
    return Reply(204)


async def _download(folders: Folders, place: Place) -> Reply:
    file = await off_reactor(folders.find, place.folder, place.name)
    pieces = _pieces(file, partial(folders.chunk, file))
    return Reply(200, _headers(file, "application/octet-stream"), pieces=pieces)


async def _reports(folders: Folders) -> Reply:
    files = []
    for name in REPORTS:
        copy = await copy_of(folders, name)
        copy.content.close()
        files.append(copy.file)
    return _listing(files)


async def _report(folders: Folders, name: str) -> Reply:
    copy = await copy_of(folders, name)
    headers = _headers(copy.file, "text/csv; charset=utf-8") | {"Cache-Control": "no-store"}
    return Reply(200, headers, pieces=_pieces_of_copy(copy))


def _headers(file: File, media_type: str) -> dict[str, str]:
    return {"Content-Type": media_type, "Content-Length": str(file.size), "ETag": f'"{file.sha256}"'}


async def _pieces_of_copy(copy: Copy) -> AsyncIterator[bytes]:
    with copy.content:
        async for piece in _pieces(copy.file, copy.chunk):
            yield piece


async def _pieces(file: File, chunk_at: Callable[[int], tuple[int, bytes]]) -> AsyncIterator[bytes]:
    offset = 0
    while offset < file.size:
        start, chunk = await off_reactor(chunk_at, offset)
        if start != offset or not chunk:
            raise Refused(f"{file.name} is no longer stored")
        offset += len(chunk)
        yield chunk
