"""Dates and times in the formats that a profile may give."""

import re
from datetime import datetime
from functools import cache
from typing import NamedTuple

_MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]
_CENTURY = 2000
_DIRECTIVE = re.compile(r"%(.?)")


class _Part(NamedTuple):
    word: str
    pattern: str


_PARTS = {
    "Y": _Part("YYYY", "[0-9]{4}"),
    "y": _Part("YY", "[0-9]{2}"),
    "m": _Part("MM", "[0-9]{2}"),
    "b": _Part("Mon", "[A-Za-z]{3}"),
    "d": _Part("DD", "[0-9]{2}"),
    "H": _Part("HH", "[0-9]{2}"),
    "M": _Part("MI", "[0-9]{2}"),
    "S": _Part("SS", "[0-9]{2}"),
}


def checked_format(form: str) -> str:
    used = _DIRECTIVE.findall(form)
    if not set(used) <= set(_PARTS) or len(set(used)) < len(used):
        raise ValueError(f"may use only {' '.join('%' + letter for letter in _PARTS)}, each once")
    if not all(set(either) & set(used) for either in ("Yy", "mb", "d")):
        raise ValueError("needs a year, a month and a day")
    return form


def spelled(form: str) -> str:
    """A strftime format as people write it: YYYYMMDD."""
    return _DIRECTIVE.sub(lambda match: _PARTS[match[1]].word if match[1] in _PARTS else match[0], form)


def moment_pattern(form: str) -> str:
    """In a syntax that XML Schema shares."""
    return _DIRECTIVE.sub(lambda match: _PARTS[match[1]].pattern, _escaped(form))


def read_moment(value: str, form: str) -> datetime:
    """Unlike strptime, this wants every digit: 2025111 is not a date."""
    if match := _compiled(form).fullmatch(value):
        found = match.groupdict()
        try:
            year = int(found["Y"]) if "Y" in found else _CENTURY + int(found["y"])
            month = int(found["m"]) if "m" in found else _MONTHS.index(found["b"].upper()) + 1
            hour, minute, second = (int(found.get(letter, 0)) for letter in "HMS")
            return datetime(year, month, int(found["d"]), hour, minute, second)
        except ValueError:
            pass
    raise ValueError(f"is not a real date of the form {spelled(form)}")


@cache
def _compiled(form: str) -> re.Pattern[str]:
    return re.compile(_DIRECTIVE.sub(lambda m: f"(?P<{m[1]}>{_PARTS[m[1]].pattern})", _escaped(form)))


def _escaped(form: str) -> str:
    return re.sub(r"[.\\?*+{}()\[\]|^-]", r"\\\g<0>", form)
