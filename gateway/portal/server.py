"""Serves the portal from the HTTPS listener. It moves bytes, and leaves all else to threads of its own."""

from collections.abc import AsyncIterator, Callable
from functools import partial
from typing import IO, TypeVar

from twisted.internet.threads import deferToThreadPool
from twisted.web import http
from werkzeug.exceptions import HTTPException
from werkzeug.routing import Map, Rule
from werkzeug.wrappers import Request, Response

from gateway.instance.home import Instance
from gateway.portal.routes import every_route
from gateway.portal.settings import portal_settings
from gateway.portal.visit import PortalVisit
from gateway.transport.https.routes import Answered, Handler, Reply
from gateway.transport.reactor import reactor, threads_apart
from gateway.transport.settings import is_loopback
from gateway.web import wire
from gateway.web.dispatch import Dispatcher, Parts
from gateway.web.rendering import STATIC
from gateway.web.routes import Route

T = TypeVar("T")
_THREADS = 8


class Portal:
    def __init__(self, instance: Instance, on_arrival: Callable[[], None]) -> None:
        settings = portal_settings(instance)
        self.root = settings.root
        # A file a little too large is taken in, so that the form can say what the limit is.
        self._upload_bytes = 2 * settings.upload_bytes
        self._dispatcher = Dispatcher(
            instance, settings, every_route(), partial(PortalVisit, on_arrival=on_arrival)
        )
        rules = [Rule(route.path, methods=[route.method], endpoint=route) for route in every_route()]
        self._addresses = Map(rules, converters=wire.CONVERTERS, merge_slashes=False).bind("")
        # Apart from the reactor's, so that no number of slow pages can hold up a retailer's upload.
        self._pool = threads_apart("portal", _THREADS)

    async def admit(self, request: http.Request, address: str) -> tuple[int, Handler]:
        """Only someone who is logged in may send more than a form."""
        limit = wire.FORM_BYTES
        head = wire.wrapped(request, None, address)
        if head.mimetype.startswith("multipart/") and await self._apart(self._dispatcher.knows, head):
            limit += self._upload_bytes
        if int(request.getHeader("Content-Length") or 0) > limit:
            raise Answered(await self._answer(head))

        async def answer(body: IO[bytes]) -> Reply:
            return await self._answer(wire.wrapped(request, body, address))

        return limit, answer

    async def _answer(self, request: Request) -> Reply:
        name = request.path.removeprefix(f"{self.root}/static/")
        if name in STATIC:
            response = wire.static(name, request)
        else:
            route, parts = self._match(request)
            response = await self._apart(self._dispatcher.answer, route, request, parts)
        # The pin to HTTPS holds for every port of a host, and on loopback the console has no TLS.
        headers = wire.headers_of(response, pin_https=not is_loopback(request.remote_addr or ""))
        if response.is_sequence:
            return Reply(response.status_code, headers, response.get_data())
        return Reply(response.status_code, headers, pieces=self._pieces(response))

    def _match(self, request: Request) -> tuple[Route | None, Parts]:
        try:
            route, parts = self._addresses.match(request.path.rstrip("/"), request.method)
        except HTTPException:
            return None, {}
        return route, dict(parts)

    async def _pieces(self, response: Response) -> AsyncIterator[bytes]:
        with response:
            pieces = response.iter_encoded()
            while piece := await self._apart(next, pieces, b""):
                yield piece

    async def _apart(self, work: Callable[..., T], *args: object) -> T:
        return await deferToThreadPool(reactor, self._pool, work, *args)
