"""The status page. It has no login, so it answers only on loopback."""

from typing import Any

from jinja2 import Environment, PackageLoader
from klein import Klein
from twisted.web.server import Site

from gateway.instance import Instance
from gateway.oversight.status import UNVERIFIED, status
from gateway.store import journal, mailbox
from gateway.threads import off_reactor

_LOCAL_NAMES = (b"localhost", b"127.0.0.1")
_RECENT = 25
_templates = Environment(loader=PackageLoader("gateway.console"), autoescape=True)


class _QuietSite(Site):
    def log(self, request: object) -> None:
        """Health checks would fill the log."""


def console_site(instance: Instance) -> Site:
    app = Klein()

    @app.route("/healthz")
    def health(request: Any) -> bytes:
        request.setHeader("Content-Type", "text/plain")
        return b"ok\n"

    @app.route("/")
    async def overview(request: Any) -> bytes:
        # Another site's page could reach this port through a name that it points at loopback.
        if request.getRequestHostname() not in _LOCAL_NAMES:
            request.setResponseCode(421)
            return b"Open this page at localhost.\n"
        request.setHeader("Content-Type", "text/html; charset=utf-8")
        request.setHeader("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'")
        return await off_reactor(_overview, instance)

    return _QuietSite(app.resource())


def _overview(instance: Instance) -> bytes:
    with instance.database.read() as db:
        page = _templates.get_template("status.html").render(
            status=status(instance, db),
            received=journal.latest(db, _RECENT),
            sent=mailbox.latest(db, _RECENT),
            local=instance.calendar.local,
            zone=instance.terms.zone,
            unverified=UNVERIFIED,
        )
    return page.encode()
