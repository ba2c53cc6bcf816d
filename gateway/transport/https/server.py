"""The HTTP plumbing: limits, the caller's certificate, and errors."""

import json
import logging
from collections import Counter
from collections.abc import Callable
from tempfile import SpooledTemporaryFile
from typing import IO, Any

from twisted.internet import defer
from twisted.internet.protocol import connectionDone
from twisted.protocols import policies
from twisted.python import failure
from twisted.web import http

from certs.trust import fingerprint
from gateway.errors import Refused
from gateway.exchange.folders import NoSuchFile
from gateway.instance.home import Instance
from gateway.store.database import StorageUnavailable
from gateway.transport.access import Denied, TooFast
from gateway.transport.https.routes import Answered, Failure, Handler, Pages, Reply, Routes
from gateway.transport.listening import has_room
from gateway.transport.throttle import Throttle
from gateway.transport.tls import secured, tls_fault

log = logging.getLogger(__name__)

_IN_MEMORY = 256 << 10
_IDLE_SECONDS = 120
# A client that is still sending would lose an early answer, so this much of a refused body is read first.
_DRAINED = 64 << 20


class Exchange(http.Request):
    """One request. Its route and caller are settled from the headers, while the body is on its way."""

    channel: Any
    content: IO[bytes]

    def __init__(self, channel: "_Channel") -> None:
        super().__init__(channel, parsePOSTFormSubmission=False)
        self.address = channel.address
        self.size = 0
        self._limit: int | None = None
        self._failure: Exception | None = None
        self._gone = False
        self._writable: defer.Deferred[None] | None = None

    @property
    def certificate(self) -> str | None:
        shown = self.channel.transport.getHandle().get_peer_certificate(as_cryptography=True)
        return fingerprint(shown) if shown else None

    def gotLength(self, length: int | None) -> None:
        self.content = SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115
        self._declared = length or 0
        # Twisted gives a request its method and path only with the last byte of its body.
        self.method, self.uri = self.channel._command, self.channel._path
        self._admission = defer.ensureDeferred(self._admit(wait=length is None or length > _IN_MEMORY))

    def handleContentChunk(self, data: bytes) -> None:
        self.size += len(data)
        self._check_size()
        if not self._failure:
            try:
                self.content.write(data)
            except OSError as error:
                self._failure = StorageUnavailable(f"an upload cannot be spooled: {error.strerror}")
        elif self.size > _DRAINED and not self._gone:
            self._gone = True
            reply = self._reply_to(self._failure)
            head = b"HTTP/1.1 %d Refused\r\nConnection: close\r\nContent-Length: %d\r\n\r\n"
            self.channel.write(head % (reply.status, len(reply.body)) + reply.body)
            self.channel.loseConnection()

    def process(self) -> None:
        defer.ensureDeferred(self._respond())

    def connectionLost(self, reason: failure.Failure) -> None:
        self._gone = True
        self.resumeProducing()
        super().connectionLost(reason)

    def pauseProducing(self) -> None:
        self._writable = self._writable or defer.Deferred()

    def resumeProducing(self) -> None:
        waiting, self._writable = self._writable, None
        if waiting:
            waiting.callback(None)

    def stopProducing(self) -> None:
        self._gone = True
        self.resumeProducing()

    async def _admit(self, wait: bool) -> Handler | None:
        transport = self.channel.transport
        routes: Routes = self.channel.factory.routes
        if wait:
            transport.pauseProducing()
        try:
            self._limit, handler = await routes.admit(self, self.certificate, self.address)
            self._check_size()
            return handler
        except Exception as error:
            self._failure = error
            return None
        finally:
            if wait and not self._gone:
                transport.resumeProducing()

    def _check_size(self) -> None:
        if self._limit is not None and max(self.size, self._declared) > self._limit and not self._failure:
            self._failure = Failure(413, f"the request is larger than the limit of {self._limit} bytes")

    async def _respond(self) -> None:
        # The body outlives the connection: a complete file is stored even if its sender has gone.
        body, self.content = self.content, SpooledTemporaryFile()  # noqa: SIM115
        with body:
            handler = await self._admission
            try:
                if self._failure:
                    raise self._failure
                assert handler
                reply = await handler(body)
            except Exception as error:
                reply = self._reply_to(error)
        if self._gone:
            return
        self.setResponseCode(reply.status)
        for name, value in {
            "Cache-Control": "no-store",
            "X-Content-Type-Options": "nosniff",
            **reply.headers,
        }.items():
            self.responseHeaders.setRawHeaders(name, [value] if isinstance(value, str) else value)
        if reply.pieces:
            await self._stream(reply)
        elif reply.status != 204:
            self.setHeader("Content-Length", str(len(reply.body)))
            self.write(reply.body)
        if not self._gone:
            self.finish()

    async def _stream(self, reply: Reply) -> None:
        assert reply.pieces
        self.registerProducer(self, True)
        try:
            async for piece in reply.pieces:
                if not self._gone:
                    self.write(piece)
                if self._writable:
                    await self._writable
                if self._gone:
                    return
        except Refused as error:
            log.error("https %s: a download was cut off: %s", self.address, error)
            if not self._gone:
                self.channel.transport.abortConnection()
            self._gone = True
        else:
            # A client may leave as soon as it has the last byte.
            if not self._gone:
                self.unregisterProducer()

    def _reply_to(self, error: Exception) -> Reply:
        if isinstance(error, Answered):
            return error.reply
        headers = {"Content-Type": "application/json"}
        if isinstance(error, Failure):
            status, text, headers = error.status, str(error), headers | error.headers
        elif isinstance(error, Denied):
            status, text = 403, "this certificate is not accepted for this retailer from this address"
        elif isinstance(error, TooFast):
            status, text, headers["Retry-After"] = 429, str(error), "60"
        elif isinstance(error, StorageUnavailable):
            log.error("https %s: %s", self.address, error)
            status, text, headers["Retry-After"] = 503, "storage is unavailable; try again", "30"
        elif isinstance(error, Refused):
            status, text = 404 if isinstance(error, NoSuchFile) else 400, str(error)
        else:
            log.error("https %s: a request failed", self.address, exc_info=error)
            status, text = 500, "the gateway failed; try again"
        if status in (413, 429):
            log.warning(
                "https %s: %s is not taken: %s", self.address, self.uri[:300].decode(errors="replace"), text
            )
        return Reply(status, headers, json.dumps({"error": text}).encode() + b"\n")


class _Channel(http.HTTPChannel):
    def connectionMade(self) -> None:
        super().connectionMade()
        self.address = self.getPeer().host
        self.transport.setTcpNoDelay(True)  # type: ignore[union-attr]

    def connectionLost(self, reason: failure.Failure = connectionDone) -> None:
        if why := tls_fault(reason.value):
            log.warning("https %s: TLS failed: %s", self.address, why)
        super().connectionLost(reason)


class _Site(http.HTTPFactory):
    noisy = False

    def __init__(self, routes: Routes) -> None:
        super().__init__(timeout=_IDLE_SECONDS)
        self.routes = routes

    def buildProtocol(self, addr: object) -> Any:
        channel: Any = _Channel()
        channel.factory, channel.timeOut = self, self.timeOut
        channel.requestFactory = lambda channel, queued: Exchange(channel)
        return channel

    def log(self, request: object) -> None:
        """Uploads and refusals are logged where they are decided."""


class _Limited(policies.WrappingFactory):
    """Counts connections before TLS, so that a handshake never finished counts too."""

    noisy = False

    def __init__(self, instance: Instance, factory: Any) -> None:
        super().__init__(factory)
        self._instance = instance

    def buildProtocol(self, addr: Any) -> Any:
        connections = Counter(protocol.getPeer().host for protocol in self.protocols)
        return (
            super().buildProtocol(addr) if has_room(self._instance, "https", connections, addr.host) else None
        )


def https_factory(
    instance: Instance, throttle: Throttle, on_arrival: Callable[[], None], pages: Pages
) -> policies.WrappingFactory:
    site = _Site(Routes(instance, throttle, on_arrival, pages))
    return _Limited(instance, secured(instance, site, client_certificates=True))
