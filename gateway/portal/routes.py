"""The portal's routes. Each needs a retailer's login, and none has a twin in an API."""

from functools import cache, partial

from gateway.access.roles import RETAILER
from gateway.portal import pages
from gateway.portal.settings import PortalSettings
from gateway.web import routes
from gateway.web.account import account_routes

page = partial(routes.page, role=RETAILER, api=False)
download = partial(routes.download, role=RETAILER)
action = partial(routes.action, role=RETAILER)


@cache
def every_route() -> list[routes.Route]:
    return [*account_routes(PortalSettings.root, RETAILER), *routes.routes_in(pages)]
