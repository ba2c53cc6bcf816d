"""Readers of the cells that several imports share. A reader returns a cell's value, or refuses it."""

import re
from collections.abc import Callable, Iterable
from decimal import Decimal
from unicodedata import category, normalize

from gateway.errors import Refused
from gateway.instance.home import Instance
from gateway.store import retailers
from gateway.store.database import Connection
from transactions.cells import Spelling
from transactions.errors import BadValue, shown
from transactions.ids import restore_digits


def read_quantity(spelling: Spelling, cell: str) -> Decimal:
    number = spelling.number(cell)
    if number < 0:
        raise BadValue(f"{shown(cell)} is negative")
    return abs(number)


def read_name(cell: str) -> str:
    cell = normalize("NFC", cell)
    if not re.fullmatch(r"\w[\w ./#&-]{0,29}", cell):
        raise BadValue(f"{shown(cell)} is not a name of up to 30 letters, digits, spaces and . / # & - _")
    return cell


def read_line(cell: str) -> str:
    """Free text. Each run of spaces, tabs or line breaks becomes one space."""
    text = " ".join(cell.split())
    if not text.isprintable() and any(category(character) == "Cc" for character in text):
        raise BadValue(f"{shown(cell)} holds a control character")
    return text


def retailer_reader(instance: Instance, db: Connection) -> Callable[[str], str]:
    known = {retailer.id for retailer in retailers.every(db)}

    def read(cell: str) -> str:
        found = cell if cell in known else restore_digits(cell, instance.profile.fields["retailer_id"])
        if found not in known:
            raise Refused(f"there is no retailer {shown(cell)}")
        return found

    return read


def choice_reader(choices: Iterable[str]) -> Callable[[str], str]:
    """Letter case, spaces, hyphens and underscores do not matter."""
    listed = list(choices)
    known = {_bare(choice): choice for choice in listed}

    def read(cell: str) -> str:
        if _bare(cell) not in known:
            names = ", ".join(known.values()) or "none"
            raise BadValue(f"{shown(cell)} is not one of the choices here: {names}")
        return cell if cell in listed else known[_bare(cell)]

    return read


def _bare(text: str) -> str:
    return re.sub(r"[\s_-]", "", normalize("NFC", text).lower())
