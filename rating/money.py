"""Rounding to the cent."""

from decimal import ROUND_HALF_UP, Context, Decimal

CENT = Decimal("0.01")
_NOISE = Decimal("1e-13")
# Never minus zero.
_NOTHING = Decimal("0.00")
_round = Context(prec=80, rounding=ROUND_HALF_UP).quantize


def to_cents(amount: Decimal) -> Decimal:
    """Round halves away from zero.

    A quotient such as kW / 0.9 is cut at 28 digits, which can leave a true half cent a hair short.
    Clearing that noise first keeps it a half.
    """
    return _round(_round(amount, _NOISE), CENT) or _NOTHING


def as_integer(amount: Decimal) -> int:
    """A rounded amount as a count of cents, for storage."""
    return int(amount.scaleb(2))


def from_integer(cents: int) -> Decimal:
    return Decimal(cents).scaleb(-2)


def plain(number: Decimal) -> str:
    """A quantity with no exponent and no trailing zeros."""
    text = str(number)
    if "E" in text:
        text = format(number, "f")
    return text.rstrip("0").rstrip(".") if "." in text else text
