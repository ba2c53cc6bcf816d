"""The ways in which a layout may show that a number is negative."""

from decimal import Decimal
from typing import Literal

Sign = Literal["leading", "trailing", "parentheses"]
POSITIVE, NEGATIVE = "positive", "negative"

_DIGITS = r"[0-9]{1,15}(\.[0-9]{1,30})?"
# In a syntax that XML Schema shares.
PATTERNS: dict[Sign, str] = {
    "leading": f"-?{_DIGITS}",
    "trailing": f"{_DIGITS}-?",
    "parentheses": rf"{_DIGITS}|\({_DIGITS}\)",
}
_NEGATIVE_FORMS: dict[Sign, str] = {"leading": "-{}", "trailing": "{}-", "parentheses": "({})"}


def write_signed(number: Decimal, sign: Sign) -> str:
    digits = format(number.copy_abs(), "f")
    return _NEGATIVE_FORMS[sign].format(digits) if number < 0 else digits


def read_signed(text: str) -> Decimal:
    """`text` fits one of the patterns."""
    digits = text.strip("-()")
    return Decimal(digits) if digits == text else opposite(Decimal(digits))


def opposite(number: Decimal) -> Decimal:
    """With every digit kept, and no negative zero."""
    return number.copy_negate() if number else number.copy_abs()
