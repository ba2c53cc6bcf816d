"""Finds requests whose values have slid into other fields, by an unquoted comma or a field left out.

Empty cells after the last field prove nothing alone, since spreadsheets pad rows with them.
"""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from transactions.errors import shown
from transactions.profile import RecordLayout
from transactions.records import Fault
from transactions.shapes import Decoded

_PHONE = re.compile(r"(\+?1[ .-]?)?\(?[0-9]{3}\)?[ .-]?[0-9]{3}[ .-]?[0-9]{4}")
# Values that are known on sight, by the field where they belong. Such a field may still hold anything.
_FORMS = {
    "customer_phone": _PHONE,
    "site_phone": _PHONE,
    "phone": _PHONE,
    "postal_code": re.compile(r"[A-Z][0-9][A-Z][ -]?[0-9][A-Z][0-9]|[0-9]{5}(-[0-9]{4})?", re.IGNORECASE),
    "critical_supply": re.compile("Y", re.IGNORECASE),
}
_REACH = 2


def refuse_shifted(
    layout: RecordLayout, rows: Sequence[Sequence[str]], results: list[Decoded | Fault]
) -> list[Decoded | Fault]:
    """Each row is its line number and its cells, and gave the result in the same place."""
    widths = Counter(len(row) - 1 for row in rows)
    if max(widths) <= len(layout.fields) and not any(item.name in _FORMS for item in layout.fields):
        return results
    usual = min(widths, key=lambda width: (-widths[width], width))
    checked: list[Decoded | Fault] = []
    for row, result in zip(rows, results, strict=True):
        if not isinstance(result, Fault):
            cells = row[1:]
            if detail := _misplaced(layout, cells) or _split(layout, cells, usual):
                result = Fault(result.line, "", "field_count", detail, result._asdict())
        checked.append(result)
    return checked


def _misplaced(layout: RecordLayout, cells: Sequence[str]) -> str:
    """A field holds nothing of its kind, and a neighbour holds what it should."""
    values = [cell.strip() for cell in cells]
    for place, item in enumerate(layout.fields):
        form = _FORMS.get(item.name)
        own = values[place] if place < len(values) else ""
        # A choice that is left empty may have lost its value; text that is left empty was not given.
        if not form or bool(own) != (item.spec.type == "text") or any(map(str.isdigit, own)):
            continue
        near = slice(max(place - _REACH, 0), place + _REACH + 1)
        for other, value in zip(layout.fields[near], values[near], strict=False):
            if other.spec.type == "text" and _FORMS.get(other.name) is not form and form.fullmatch(value):
                return (
                    f"{other.name} holds {shown(value)}, which looks like the {item.name}; "
                    "quote a comma in text, and leave no field out"
                )
    return ""


def _split(layout: RecordLayout, cells: Sequence[str], usual_width: int) -> str:
    """A record is too long, and text could have been cut in two: it reads so, or its fellows are shorter."""
    if len(cells) <= len(layout.fields):
        return ""
    spaced_throughout = cells[1].startswith(" ")
    for item, (cell, following) in zip(layout.fields, pairwise(cells), strict=False):
        if item.spec.type == "text" and cell.strip() and following.strip():
            reads_on = following.startswith(" ") and not spaced_throughout
            if reads_on or len(cells) > usual_width:
                return (
                    f"{len(cells)} fields where {layout.code} has {len(layout.fields)}; quote a comma in text"
                )
    return ""
