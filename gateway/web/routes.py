"""The table of routes. Each states the least role that may use it, which is checked in one place."""

import importlib
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from types import ModuleType
from typing import Literal, TypeVar

from gateway.access.roles import AnyRole
from gateway.web.visit import Data, Done, Download

View = Callable[..., Data | Done | Download]
V = TypeVar("V", bound=View)
API = "/api/v1"


@dataclass(frozen=True)
class Route:
    """With no `role`, it needs no login. An action that is refused shows the page `back` again.

    An action is kept from acting twice on one form, unless it is `repeatable` and so sees to that itself.
    """

    kind: Literal["page", "api", "download", "action"]
    path: str
    role: AnyRole | None
    view: View
    template: str = ""
    back: View | None = None
    repeatable: bool = False

    @property
    def method(self) -> str:
        return "POST" if self.kind == "action" else "GET"


_routes: list[Route] = []


def page(path: str, template: str, role: AnyRole | None = "viewer", *, api: bool = True) -> Callable[[V], V]:
    """`view(visit, db, **parts)` returns the data that both the template and the API give."""
    twin = API + ("/overview" if path == "/" else path)

    def register(view: V) -> V:
        _routes.append(Route("page", path, role, view, template))
        if api:
            _routes.append(Route("api", twin, role, view))
        return view

    return register


def download(path: str, role: AnyRole = "viewer") -> Callable[[V], V]:
    """`view(visit, db, **parts)` returns a `Download`."""

    def register(view: V) -> V:
        _routes.append(Route("download", path, role, view))
        return view

    return register


def action(
    path: str, back: View, role: AnyRole | None = "operator", *, repeatable: bool = False
) -> Callable[[V], V]:
    """`view(visit, **parts)` changes something and returns `Done`."""

    def register(view: V) -> V:
        _routes.append(Route("action", path, role, view, back=back, repeatable=repeatable))
        return view

    return register


def routes_in(pages: ModuleType) -> list[Route]:
    """Those that the package's modules declare. Each site has a package of its own."""
    for module in pkgutil.iter_modules(pages.__path__):
        importlib.import_module(f"{pages.__name__}.{module.name}")
    return [route for route in _routes if route.view.__module__.startswith(f"{pages.__name__}.")]
