"""Decides who is asking and whether they may, then runs the view. All of it runs off the reactor."""

import hmac
import json
import logging
import secrets
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote, urlencode

from werkzeug.exceptions import HTTPException
from werkzeug.wrappers import Request, Response
from werkzeug.wsgi import FileWrapper

from certs.errors import BadKey
from gateway.access import sessions, tokens
from gateway.access.roles import Caller
from gateway.access.settings import SiteSettings
from gateway.errors import Refused
from gateway.instance.home import Instance
from gateway.store.database import CommitInDoubt, Connection, StorageUnavailable
from gateway.web.forms import Typed
from gateway.web.once import act_once
from gateway.web.rendering import as_json, render
from gateway.web.routes import Route, View
from gateway.web.visit import Done, Download, Failure, Forbidden, Missing, Visit
from rating.errors import RatingError, TariffError
from transactions.errors import BadValue, printable

log = logging.getLogger(__name__)

Parts = dict[str, object]
_TOUCH_SECONDS = 30
_LONGEST_MESSAGE = 300


class Unknown(Refused):
    """No session or token, or one that has ended."""


_REFUSALS = (Refused, BadValue, BadKey, RatingError, TariffError)
_STATUSES = {
    Unknown: 401,
    Forbidden: 403,
    Missing: 404,
    sessions.Throttled: 429,
    StorageUnavailable: 503,
    CommitInDoubt: 503,
}


class Dispatcher:
    """One site's. `new_visit` takes the first fields of a `Visit`, and gives the site's own kind."""

    def __init__(
        self,
        instance: Instance,
        settings: SiteSettings,
        routes: Sequence[Route],
        new_visit: Callable[[Instance, SiteSettings, str, str, Typed], Visit],
    ) -> None:
        self._instance, self._settings, self._new_visit = instance, settings, new_visit
        self._pages: dict[View | None, Route] = {r.view: r for r in routes if r.kind == "page"}
        # Browsers share cookies between ports, so each site of each distributor has its own name.
        name = settings.root.strip("/") or "gateway"
        self._cookie = f"{'__Host-' if settings.secure else ''}{name}-{instance.id}"
        # A page that only reads must not wait behind a long import for the write that keeps its session.
        self._later = ThreadPoolExecutor(1)

    def answer(self, route: Route | None, request: Request, parts: Parts) -> Response:
        """With no route, nothing is at the address."""
        query, address = Typed(request.args), request.remote_addr or ""
        visit = self._new_visit(self._instance, self._settings, request.path, address, query)
        wants_json = request.path.startswith("/api/")
        try:
            self._identify(visit, request, by_token=wants_json)
            if route is None:
                raise Missing("there is no such page")
            if route.role and not visit.caller:
                if not wants_json:
                    return _to_login(visit, route, request)
                raise Unknown(tokens.HOW_TO_SEND)
            if route.role and not visit.user.has(route.role):
                raise Forbidden(f"this needs the role {route.role}, and yours is {visit.user.role}")
            return self._run(route, visit, request, parts)
        except _REFUSALS as error:
            status, message = _STATUSES.get(type(error), 400), str(error)
            if isinstance(error, CommitInDoubt):
                message = "the database failed, and this may have been done; check before you repeat it"
            elif status == 503:
                message = "the database is unavailable; nothing was changed, so try again shortly"
        except HTTPException as error:
            status, message = error.code or 400, "the request cannot be read, or is too large"
        except Exception:
            log.exception(
                "the %s failed on %s", self._settings.site, route.path if route else "an unknown address"
            )
            status, message = 500, "the gateway failed on this request; its log says where"
        finally:
            request.close()
        if wants_json:
            challenge = {"WWW-Authenticate": "Bearer"} if status == 401 else {}
            return Response(json.dumps({"errors": [message]}), status, challenge, "application/json")
        return _html(render(visit, "problem.html", {"status": status, "message": message}), status)

    def knows(self, request: Request) -> bool:
        """Whether the request belongs to a live session."""
        with self._instance.database.read() as db:
            secret = request.cookies.get(self._cookie, "")
            return sessions.find(db, self._settings, secret, int(time.time()))[0] is not None

    def _identify(self, visit: Visit, request: Request, by_token: bool) -> None:
        now = int(time.time())
        with self._instance.database.read() as db:
            if by_token:
                visit.caller = bearer(db, request)
                return
            visit.session = request.cookies.get(self._cookie, "")
            visit.caller, idle = sessions.find(db, self._settings, visit.session, now)
            if visit.caller:
                visit.admit(db)
        # A page that refreshes itself is no sign that anyone is there.
        if visit.caller and idle > _TOUCH_SECONDS and "X-Refresh" not in request.headers:
            self._later.submit(sessions.touch, self._instance, visit.session, now)

    def _run(self, route: Route, visit: Visit, request: Request, parts: Parts) -> Response:
        if route.kind == "action":
            return self._act(route, visit, request, parts)
        with self._instance.database.read() as db:
            failure, result = visit.resume(db), route.view(visit, db, **parts)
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
        response = _html(render(visit, route.template, result, failure, said=said))
        if fresh:
            self._set(response, "", visit.session)
        if proof:
            self._set(response, "-said", "")
        return response

    def _act(self, route: Route, visit: Visit, request: Request, parts: Parts) -> Response:
        visit.form, visit.uploads = Typed(request.form), request.files
        ours = request.headers.get("Sec-Fetch-Site", "none") in ("same-origin", "none")
        if not (ours and visit.session and _same(visit.form.secret("csrf"), visit.csrf)):
            raise Forbidden("the form is out of date, so nothing was changed; go back and reload it")

        def act() -> Done:
            done = route.view(visit, **parts)
            assert isinstance(done, Done)
            return done

        try:
            done = act() if route.repeatable else act_once(visit, act, _REFUSALS)
        except (Missing, StorageUnavailable):
            raise
        except _REFUSALS as error:
            failure = Failure(request.path, getattr(error, "field", ""), str(error))
            response = _html(
                self._back(route, visit, parts, failure=failure), _STATUSES.get(type(error), 422)
            )
            if isinstance(error, sessions.Throttled):
                response.headers["Retry-After"] = str(error.seconds)
            return response
        visit.prepare(changed=True)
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
        back = self._pages[route.back]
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


def _to_login(visit: Visit, route: Route, request: Request) -> Response:
    here = quote(request.path) + (f"?{urlencode(request.args)}" if request.args else "")
    query = {"next": here} if route.kind == "page" else {"ended": "1"}
    login = f"{visit.root}/login"
    return _html("", 303, Location=login if here == visit.home else f"{login}?{urlencode(query)}")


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
