"""Routes whose view is given one retailer's `Scope`, in place of the database."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps

from gateway.own.scope import NotFound, Scope, scope_of
from gateway.portal import routes
from gateway.portal.visit import PortalVisit
from gateway.store.database import Connection
from gateway.web.routes import View
from gateway.web.visit import Data, Done, Download, Missing


def page(path: str, template: str) -> Callable[[View], View]:
    """`view(visit, scope, **parts)` returns the template's data."""
    return lambda view: routes.page(path, template)(_scoped(view))


def download(path: str) -> Callable[[View], View]:
    return lambda view: routes.download(path)(_scoped(view))


@contextmanager
def scope_for(visit: PortalVisit) -> Iterator[Scope]:
    """For an action that must look before it acts."""
    with _as_missing(), scope_of(visit.instance, visit.retailer_id) as scope:
        yield scope


def _scoped(view: View) -> View:
    @wraps(view)
    def within_scope(visit: PortalVisit, db: Connection, **parts: object) -> Data | Done | Download:
        with _as_missing():
            return view(visit, Scope(visit.instance, db, visit.retailer_id), **parts)

    return within_scope


@contextmanager
def _as_missing() -> Iterator[None]:
    try:
        yield
    except NotFound as error:
        raise Missing(str(error)) from None
