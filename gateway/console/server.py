"""The console's HTTP server. It moves bytes, and leaves all else to threads of its own."""

import time
from collections.abc import Awaitable, Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import IO
from urllib.parse import quote, unquote

from klein import Klein
from twisted.internet.defer import CancelledError, Deferred
from twisted.internet.threads import deferToThreadPool
from twisted.web import server
from werkzeug.exceptions import NotFound
from werkzeug.wrappers import Request, Response

from gateway.console.monitoring import Metrics, readiness
from gateway.console.outlook import Outlooks
from gateway.console.routes import every_route
from gateway.console.settings import ConsoleSettings
from gateway.console.visit import ConsoleVisit
from gateway.instance.home import Instance
from gateway.store.database import StorageUnavailable
from gateway.transport.reactor import off_reactor, reactor, threads_apart
from gateway.web import wire
from gateway.web.dispatch import Dispatcher
from gateway.web.rendering import STATIC
from gateway.web.routes import Route

_THREADS = 12
_IDLE_SECONDS = 120


class _BoundedRequest(server.Request):
    """A body past its limit is dropped as it arrives, so that the sender can still be told why."""

    site_settings: ConsoleSettings
    content: IO[bytes]
    room = 0

    def gotLength(self, length: int | None) -> None:
        super().gotLength(length)
        upload = (self.getHeader("Content-Type") or "").startswith("multipart/") and self.getHeader("Cookie")
        self.room = wire.FORM_BYTES + (self.site_settings.upload_bytes if upload else 0)

    def handleContentChunk(self, data: bytes) -> None:
        self.room -= len(data)
        if self.room >= 0:
            super().handleContentChunk(data)

    def process(self) -> None:
        """Klein would log a traceback for an address that is not UTF-8."""
        self.path = quote(unquote((self.path or b"").decode("latin-1"), errors="replace")).encode()
        super().process()


class _QuietSite(server.Site):
    def log(self, request: object) -> None:
        """An address can name a site or hold what was searched for."""


def console_site(instance: Instance, settings: ConsoleSettings, outlooks: Outlooks) -> server.Site:
    app = Klein()
    dispatcher = Dispatcher(instance, settings, every_route(), partial(ConsoleVisit, outlooks=outlooks))
    metrics = Metrics(instance, settings, outlooks)
    app.url_map.converters.update(wire.CONVERTERS)
    # Apart from the reactor's, so that no number of slow pages can hold up a retailer's upload.
    pool = threads_apart("console", _THREADS)

    async def serve(route: Route | None, request: _BoundedRequest, /, **parts: object) -> bytes:
        began = time.perf_counter()
        response = await deferToThreadPool(reactor, pool, dispatcher.answer, route, _wrapped(request), parts)
        metrics.observe(route.path if route else "unknown", response.status_code, time.perf_counter() - began)
        return await _send(request, response)

    def add(path: str, method: str, handler: Callable[..., Awaitable[bytes]]) -> None:
        def endpoint(request: _BoundedRequest, **parts: object) -> Awaitable[bytes]:
            return handler(request, **parts)

        app.route(path, methods=[method], endpoint=f"{method} {path}")(endpoint)

    async def probe(work: Callable[[Request], Response], request: _BoundedRequest) -> bytes:
        try:
            response = await off_reactor(work, _wrapped(request))
        except StorageUnavailable:
            response = Response("the database is unavailable\n", 503)
        return await _send(request, response)

    for route in every_route():
        add(route.path, route.method, partial(serve, route))
    add("/healthz", "GET", lambda request: _send(request, Response("ok\n")))
    add("/readyz", "GET", partial(probe, partial(readiness, instance)))
    add("/metrics", "GET", partial(probe, metrics.answer))
    for name in STATIC:
        add(f"/static/{name}", "GET", partial(_static, name))
    app.handle_errors(NotFound)(lambda request, _: Deferred.fromCoroutine(serve(None, request)))
    app.handle_errors(CancelledError)(lambda *_: b"")

    factory = type("Request", (_BoundedRequest,), {"site_settings": settings})
    return _QuietSite(app.resource(), factory, timeout=_IDLE_SECONDS, parsePOSTFormSubmission=False)


def _wrapped(request: _BoundedRequest) -> Request:
    body = request.content if request.room >= 0 else None
    return wire.wrapped(request, body, request.getClientAddress().host)


async def _static(name: str, request: _BoundedRequest) -> bytes:
    return await _send(request, wire.static(name, _wrapped(request)))


async def _send(request: _BoundedRequest, response: Response) -> bytes:
    request.setResponseCode(response.status_code)
    for name, values in wire.headers_of(response, pin_https=request.isSecure()).items():
        request.responseHeaders.setRawHeaders(name, values)
    if response.is_sequence:
        return response.get_data()
    with response:
        await _Pieces(request, response.iter_encoded()).sent
    return b""


class _Pieces:
    """Writes a download no faster than it is read."""

    def __init__(self, request: _BoundedRequest, pieces: Iterator[bytes]) -> None:
        self._request, self._pieces = request, pieces
        self.sent: Deferred[None] = Deferred()
        request.registerProducer(self, False)

    def resumeProducing(self) -> None:
        if not self.sent.called and (piece := next(self._pieces, b"")):
            self._request.write(piece)
        else:
            self.stopProducing()

    def stopProducing(self) -> None:
        if not self.sent.called:
            with suppress(AttributeError):
                self._request.unregisterProducer()
            self.sent.callback(None)
