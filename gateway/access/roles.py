"""Roles, each of which may do all that the ones before it may."""

import re
from typing import Literal, NamedTuple, get_args

from gateway.errors import Refused

Role = Literal["viewer", "operator", "administrator"]
ROLES: tuple[Role, ...] = get_args(Role)
NAME = re.compile(r"[a-z0-9][a-z0-9._@-]{0,63}")


class Caller(NamedTuple):
    """A user who is logged in, or an API token."""

    kind: Literal["user", "token"]
    name: str
    role: str

    @property
    def actor(self) -> str:
        return f"{self.kind} {self.name}"

    def has(self, role: Role) -> bool:
        return ROLES.index(self.role) >= ROLES.index(role)


def checked_name(typed: str) -> str:
    name = typed.strip().lower()
    if not NAME.fullmatch(name):
        raise Refused("a name is up to 64 letters, digits and . _ @ -, and begins with a letter or digit")
    return name


def check_role(role: str) -> None:
    if role not in ROLES:
        raise Refused(f"the role must be one of {', '.join(ROLES)}")
