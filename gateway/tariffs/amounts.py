"""Amounts of money that a person types."""

from decimal import Decimal

from gateway.errors import Refused
from rating.money import to_cents
from rating.security import dollars

_MOST = Decimal(10) ** 12


def whole_cents(amount: Decimal, *, or_zero: bool = False) -> Decimal:
    """The amount with two decimals, or a refusal."""
    if not 0 <= amount < _MOST or amount != to_cents(amount) or not (amount or or_zero):
        kind = "an amount" if or_zero else "a positive amount"
        raise Refused(f"{amount} is not {kind} in whole cents, under {dollars(_MOST)}")
    return to_cents(amount)
