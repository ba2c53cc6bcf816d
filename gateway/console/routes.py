"""The console's routes."""

from functools import cache

from gateway.console import pages
from gateway.web.account import account_routes
from gateway.web.routes import Route, routes_in


@cache
def every_route() -> list[Route]:
    return [*account_routes("", "viewer"), *routes_in(pages)]
