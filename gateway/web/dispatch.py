"""Decides who is asking and whether they may, then runs the view. All of it runs off the reactor."""

import hmac
import json
import logging
import secrets
import time
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote, urlencode

from werkzeug.exceptions import HTTPException
from werkzeug.wrappers import Request, Response
from werkzeug.wsgi import FileWrapper

from gateway.access import sessions, tokens
from gateway.access.roles import Caller
from gateway.console.outlook import Outlooks
from gateway.console.settings import ConsoleSettings
from gateway.errors import Refused
from gateway.instance.home import Instance
from gateway.store.database import Connection, StorageUnavailable
from gateway.web.forms import Typed
from gateway.web.rendering import Failure, as_json, render
from gateway.web.routes import Route, page_of
from gateway.web.visit import Done, Download, Missing, Visit
from transactions.errors import BadValue, printable

log = logging.getLogger(__name__)

Parts = dict[str, object]
_TOUCH_SECONDS = 30
_LONGEST_MESSAGE = 300


class Forbidden(Refused):
    """The caller is known, and may not do this."""


class Unknown(Refused):
    """No session or token, or one that has ended."""


_STATUSES = {Unknown: 401, Forbidden: 403, Missing: 404, sessions.Throttled: 429, StorageUnavailable: 503}


class Dispatcher:
    def __init__(self, instance: Instance, settings: ConsoleSettings, outlooks: Outlooks) -> None:
        self._instance, self._settings, self._outlooks = instance, settings, outlooks
        # Browsers share cookies between ports, so each distributor's has its own name.
        self._cookie = f"{'__Host-' if settings.secure else ''}gateway-{instance.id}"
        # A page that only reads must not wait behind a long import for the write that keeps its session.
        self._later = ThreadPoolExecutor(1)

    def answer(self, route: Route | None, request: Request, parts: Parts) -> Response:
        """With no route, nothing is at the address."""
        query, address = Typed(request.args), request.remote_addr or ""
        visit = Visit(self._instance, self._settings, self._outlooks, request.path, address, query)
        wants_json = request.path.startswith("/api/")
        try:
            self._identify(visit, request, by_token=wants_json)
            if route is None:
                raise Missing("there is no such page")
            if route.role and not visit.caller:
                if not wants_json:
                    return self._to_login(route, request)
                raise Unknown(tokens.HOW_TO_SEND)
            if route.role and not visit.user.has(route.role):
                raise Forbidden(f"this needs the role {route.role}, and yours is {visit.user.role}")
            return self._run(route, visit, request, parts)
        except (Refused, BadValue) as error:
            status, message = _STATUSES.get(type(error), 400), str(error)
            if status == 503:
                message = "the database is unavailable; nothing was changed, so try again shortly"
        except HTTPException as error:
            status, message = error.code or 400, "the request cannot be read, or is too large"
        except Exception:
            log.exception("the console failed on %s", route.path if route else "an unknown address")
            status, message = 500, "the gateway failed on this request; its log says where"
        finally:
            request.close()
        if wants_json:
            challenge = {"WWW-Authenticate": "Bearer"} if status == 401 else {}
            return Response(json.dumps({"errors": [message]}), status, challenge, "application/json")
        return _html(render(visit, "problem.html", {"status": status, "message": message}), status)

    def _identify(self, visit: Visit, request: Request, by_token: bool) -> None:
        now = int(time.time())
        with self._instance.database.read() as db:
            if by_token:
                visit.caller = bearer(db, request)
                return
            visit.session = request.cookies.get(self._cookie, "")
            visit.caller, idle = sessions.find(db, self._settings, visit.session, now)
        # A page that refreshes itself is no sign that anyone is there.
        if visit.caller and idle > _TOUCH_SECONDS and "X-Refresh" not in request.headers:
            self._later.submit(sessions.touch, self._instance, visit.session, now)

    def _to_login(self, route: Route, request: Request) -> Response:
        here = quote(request.path) + (f"?{urlencode(request.args)}" if request.args else "")
        query = {"next": here} if route.kind == "page" else {"ended": "1"}
        return _html("", 303, Location="/login" if here == "/" else f"/login?{urlencode(query)}")

    def _run(self, route: Route, visit: Visit, request: Request, parts: Parts) -> Response:
        if route.kind == "action":
            return self._act(route, visit, request, parts)
        with self._instance.database.read() as db:
            result = route.view(visit, db, **parts)
        if isinstance(result, Download):
            return _attachment(result)
        if isinstance(result, Done):
            return _html("", 303, Location=result.go_to)
        if route.kind == "api":
            return Response(as_json(result), mimetype="application/json")
        # Before a login, the cookie only ties the form's token to this browser.
        fresh = not visit.session
        visit.session = visit.session or secrets.token_urlsafe(32)
        proof, _, said = request.cookies.get(f"{self._cookie}-said", "").partition(" ")
        said = said if _same(proof, sessions.derived(visit.session, f"said {said}")) else ""
        response = _html(render(visit, route.template, result, said=said))
        if fresh:
            self._set(response, "", visit.session)
        if proof:
            self._set(response, "-said", "")
        return response

    def _act(self, route: Route, visit: Visit, request: Request, parts: Parts) -> Response:
        visit.form, visit.uploads = Typed(request.form), request.files
        ours = request.headers.get("Sec-Fetch-Site", "none") in ("same-origin", "none")
        token = sessions.derived(visit.session, "csrf")
        if not (ours and visit.session and _same(visit.form.secret("csrf"), token)):
            raise Forbidden("the form is out of date, so nothing was changed; go back and reload it")
        try:
            done = route.view(visit, **parts)
            assert isinstance(done, Done)
        except (Missing, StorageUnavailable):
            raise
        except (Refused, BadValue) as error:
            failure = Failure(request.path, getattr(error, "field", ""), str(error))
            response = _html(
                self._back(route, visit, parts, failure=failure), _STATUSES.get(type(error), 422)
            )
            if isinstance(error, sessions.Throttled):
                response.headers["Retry-After"] = str(error.seconds)
            return response
        self._outlooks.prepare(if_older_than=1)
        if done.secret:
            return _html(self._back(route, visit, parts, said=done.message, secret=done.secret))
        response = _html("", 303, Location=done.go_to)
        if done.session is not None:
            self._set(response, "", done.session)
        elif said := printable(done.message)[:_LONGEST_MESSAGE]:
            self._set(response, "-said", f"{sessions.derived(visit.session, f'said {said}')} {said}")
        return response

    def _back(
        self, route: Route, visit: Visit, parts: Parts, failure: Failure | None = None, **shown: str
    ) -> str:
        back = page_of(route.back)
        own = {name: value for name, value in parts.items() if f"{name}>" in back.path}
        visit.path = "/".join(visit.path.split("/")[: back.path.count("/") + 1])
        with self._instance.database.read() as db:
            data = back.view(visit, db, **own)
            assert isinstance(data, dict)
            return render(visit, back.template, data, failure, **shown)

    def _set(self, response: Response, suffix: str, value: str) -> None:
        age, secure = None if value else 0, self._settings.secure
        response.set_cookie(self._cookie + suffix, value, age, secure=secure, httponly=True, samesite="Lax")


def bearer(db: Connection, request: Request) -> Caller | None:
    given = request.authorization
    return tokens.find(db, given.token, int(time.time())) if given and given.token else None


def _same(given: str, wanted: str) -> bool:
    return hmac.compare_digest(given.encode(), wanted.encode())


def _html(text: str, status: int = 200, **headers: str) -> Response:
    return Response(text, status, headers, "text/html")


def _attachment(file: Download) -> Response:
    size = file.content.seek(0, 2)
    file.content.seek(0)
    headers = {
        "Content-Disposition": f"attachment; filename*=UTF-8''{quote(printable(file.name), safe='')}",
        "Content-Length": str(size),
    }
    return Response(FileWrapper(file.content, 1 << 16), 200, headers, content_type=file.media_type)
