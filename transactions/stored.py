"""Records' values as text that no layout shapes. Whoever keeps the text keeps the names beside it."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal

from transactions.profile import FieldType, Profile
from transactions.shapes import is_text

_BETWEEN = "\x1f"
_UNSTORABLE = re.compile(f"[\0{_BETWEEN}]")
_READERS: dict[str, Callable[[str], object]] = {
    "date": date.fromisoformat,
    "datetime": datetime.fromisoformat,
    "decimal": Decimal,
    "integer": int,
}


def pack(columns: Iterable[Sequence[object]]) -> list[str]:
    """One text for each row."""
    return list(map(_BETWEEN.join, zip(*map(_texts, columns), strict=True)))


def unpack(profile: Profile, names: Sequence[str], packed: str) -> dict[str, object]:
    """A value whose field has since changed its type stays text."""
    values: dict[str, object] = {}
    for name, text in zip(names, packed.split(_BETWEEN), strict=True):
        values[name] = text
        if name in profile.fields:
            with suppress(ValueError, ArithmeticError):
                values[name] = from_text(profile.fields[name], text)
    return values


def from_text(spec: FieldType, text: str) -> object:
    if spec.type not in _READERS:
        return text
    return _READERS[spec.type](text) if text else None


def _texts(values: Sequence[object]) -> Iterable[str]:
    if is_text(values):
        whole = "".join(values)
        if "\0" not in whole and _BETWEEN not in whole:
            return values
    distinct = set(values)
    # Equal decimals may differ in their places, and so cannot share a text.
    if any(type(value) is Decimal for value in distinct):
        return map(_text, values)
    written = {value: _text(value) for value in distinct}
    return map(written.__getitem__, values)


def _text(value: object) -> str:
    return "" if value is None else _UNSTORABLE.sub(" ", str(value))
