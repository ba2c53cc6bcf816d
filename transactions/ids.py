"""Identifiers: their length, the zeros a spreadsheet strips, and the site ID's check digit."""

import re
import secrets

from transactions.errors import BadValue, shown
from transactions.profile import FieldType, Profile

_SCIENTIFIC = re.compile(r"\d(?:[.,]\d+)?E\+?\d+", re.IGNORECASE)
# An ID that a spreadsheet took for a number: 100,000,001 or 100000001.0.
_AS_NUMBER = re.compile(r"([0-9]+|[0-9]{1,3}(?:[,. \xa0\u202f][0-9]{3}){2,})(?:\.00?)?")


def refuse_scientific(value: str) -> None:
    if _SCIENTIFIC.fullmatch(value):
        raise BadValue(
            f"{shown(value)} is in scientific notation: a spreadsheet has dropped its digits; "
            "format the column as text and enter it again"
        )


def restore_digits(value: str, spec: FieldType) -> str:
    """A fixed-length number with its leading zeros put back. The caller checks that it names something."""
    if len(value) == spec.size and value.isascii() and value.isdigit():
        return value
    refuse_scientific(value)
    number = _AS_NUMBER.fullmatch(value)
    digits = re.sub("[^0-9]", "", number[1]) if number else ""
    if digits and spec.size - spec.leading_zeros <= len(digits) <= spec.size:
        return digits.zfill(spec.size)
    raise BadValue(f"{shown(value)} is not {spec.size} digits")


def check_digit(profile: Profile, body: str) -> str:
    total = sum(int(digit) * position for position, digit in enumerate(body, 1))
    return str(total % profile.conventions.check_digit_modulus)


def has_check_digit(profile: Profile, site_id: str) -> bool:
    return check_digit(profile, site_id[:-1]) == site_id[-1]


def make_site_id(profile: Profile, distributor_id: str, serial: int) -> str:
    width = profile.fields["site_id"].size - len(distributor_id) - 1
    body = f"{distributor_id}{serial:0{width}}"
    return body + check_digit(profile, body)


def random_transaction_id(profile: Profile) -> str:
    """For a sender that keeps no count of its own."""
    least = 10 ** (min(profile.fields["transaction_id"].size, 15) - 1)
    return str(least + secrets.randbelow(9 * least))
