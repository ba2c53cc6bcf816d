"""What was typed into a form or a query string, read field by field."""

from collections.abc import Callable, Collection, Mapping
from datetime import date
from decimal import Decimal
from typing import TypeVar

from gateway.errors import Refused
from transactions.cells import Spelling
from transactions.errors import BadValue, shown

T = TypeVar("T")
LARGEST = 10**15
_LONGEST = 1000


class FieldRefused(Refused):
    def __init__(self, field: str, message: str) -> None:
        super().__init__(message)
        self.field = field


class Typed:
    def __init__(self, values: Mapping[str, str]) -> None:
        # PostgreSQL's text cannot hold a NUL.
        self.values = {name: value.replace("\0", "\ufffd") for name, value in values.items()}

    def secret(self, name: str) -> str:
        return self.values.get(name, "")

    def text(self, name: str, longest: int = _LONGEST) -> str:
        value = self.values.get(name, "").strip()
        if len(value) > longest:
            raise FieldRefused(name, f"use at most {longest:,} characters")
        return value

    def flag(self, name: str) -> bool:
        return bool(self.text(name))

    def optional(self, name: str, read: Callable[[str], T]) -> T | None:
        return self.required(name, read) if self.text(name) else None

    def required(self, name: str, read: Callable[[str], T]) -> T:
        if not (value := self.text(name)):
            raise FieldRefused(name, "this is required")
        try:
            return read(value)
        except (BadValue, Refused) as error:
            raise FieldRefused(name, str(error)) from None

    def choice(self, name: str, among: Collection[str], default: str = "") -> str:
        value = self.text(name) or default
        if value != default and value not in among:
            raise FieldRefused(name, f"choose one of {', '.join(among)}")
        return value


def day(text: str) -> date:
    return Spelling().day(text)


def number(text: str) -> Decimal:
    value = Spelling().number(text)
    if abs(value) >= LARGEST:
        raise BadValue(f"{shown(text)} is too large")
    return value


def whole(text: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < len(str(LARGEST))):
        raise BadValue(f"{shown(text)} is not a whole number")
    return int(text)
