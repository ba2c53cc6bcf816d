"""Shares a point's metered flow among the contracts that use it. The parts always add up to the flow."""

from collections.abc import Mapping
from decimal import Decimal

from rating.balancing import ZERO, shares
from rating.errors import RatingError

Claims = Mapping[str, Decimal]


def in_proportion(flow: Decimal, claims: Claims) -> dict[str, Decimal]:
    """To nominations, or to entitlements."""
    if not any(claims.values()):
        if flow:
            raise RatingError(f"{flow} flowed, and no contract has a claim to share it by")
        return dict.fromkeys(claims, ZERO)
    return dict(zip(claims, shares(flow, list(claims.values())), strict=True))


def with_swing(flow: Decimal, nominations: Claims, swing: str) -> dict[str, Decimal]:
    """Each gets its nomination but one, which takes the whole difference."""
    if swing not in nominations:
        raise RatingError(f"the swing contract {swing} is not in force")
    return {**nominations, swing: nominations[swing] + flow - sum(nominations.values())}


def by_priority(flow: Decimal, nominations: Claims) -> dict[str, Decimal]:
    """Each is filled in turn, up to its nomination. The last takes what is left."""
    parts, last = {}, list(nominations)[-1]
    for name, nominated in nominations.items():
        parts[name] = flow if name == last else min(flow, nominated)
        flow -= parts[name]
    return parts
