"""The console's roles, each of which may do all that the ones before it may, and the portal's one role."""

import re
from typing import Final, Literal, NamedTuple, get_args

from gateway.errors import Refused

Role = Literal["viewer", "operator", "administrator"]
ROLES: tuple[Role, ...] = get_args(Role)
RETAILER: Final = "retailer"
AnyRole = Role | Literal["retailer"]
Site = Literal["console", "portal"]
NAME = re.compile(r"[a-z0-9][a-z0-9._@-]{0,63}")


class Caller(NamedTuple):
    """A user who is logged in, or an API token.

    At the portal, `holder` is the user's retailer or agent, and `acting_for` is what an agent last chose.
    """

    kind: Literal["user", "token"]
    name: str
    role: str
    holder: str = ""
    acting_for: str | None = None

    @property
    def actor(self) -> str:
        return f"{self.kind} {self.name}"

    def has(self, role: AnyRole) -> bool:
        if RETAILER in (role, self.role):
            return role == self.role
        return ROLES.index(self.role) >= ROLES.index(role)


def site_of(role: str) -> Site:
    return "portal" if role == RETAILER else "console"


def checked_name(typed: str) -> str:
    name = typed.strip().lower()
    if not NAME.fullmatch(name):
        raise Refused("a name is up to 64 letters, digits and . _ @ -, and begins with a letter or digit")
    return name


def check_role(role: str) -> None:
    if role not in ROLES:
        raise Refused(f"the role must be one of {', '.join(ROLES)}")
