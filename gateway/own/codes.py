"""A reason, as the retailer was told it."""

from typing import NamedTuple

from gateway.own.scope import Scope
from transactions.profile import SUCCESS


class Coded(NamedTuple):
    success: bool
    code: str
    text: str


def coded(scope: Scope, reason: str) -> Coded:
    """A reason may outlive its place in the profile."""
    code = scope.instance.profile.codes.get(reason)
    return Coded(reason == SUCCESS, code.code if code else "", code.text if code else reason)
