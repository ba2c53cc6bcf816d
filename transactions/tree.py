"""Checks the shape of a tree file: header first, children under their parents, a true trailer last."""

from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from typing import NamedTuple

from transactions.offers import always_above
from transactions.profile import Layout
from transactions.records import Fault
from transactions.records import Record as Record
from transactions.shapes import Decoded, from_values, shaped


class _Node(NamedTuple):
    type: str = ""
    record_id: str = ""
    parent_id: str = ""
    amount: Decimal | None = None
    record_count: int | None = None
    total: Decimal | None = None


class TreeCheck:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._latest: dict[str, str] = {}
        self._count = 0
        self._total = Decimal(0)
        self._line = 0
        self._ended = False
        self._sound = True
        self._header: _Node | None = None

    def check(self, item: Decoded | Fault) -> Decoded | Fault:
        self._count += 1
        self._line = item.line
        if self._ended:
            return Fault(item.line, "", "file_structure", "data after the trailer")
        if isinstance(item, Fault):
            self._sound = False
            if "type" in item.readable:
                self._enter(from_values(_Node, item.readable))
            return item
        field, detail = self._misplaced(item)
        return Fault(item.line, field, "file_structure", detail) if detail else item

    def finish(self) -> Fault | None:
        if not self._ended and self._layout.with_role("trailer"):
            return Fault(self._line, "", "file_structure", "the file has no trailer; it may be cut short")
        field, detail = self._miscounted("header", self._header) if self._header else ("", "")
        return Fault(self._line, field, "file_structure", detail) if detail else None

    def _enter(self, record: _Node) -> None:
        self._latest[record.type] = record.record_id
        self._ended = self._layout.records[record.type].role == "trailer"

    def _has_parent(self, record: _Node) -> bool:
        """A record that may lack its parent, as a charge may lack a site, then goes under the next above."""
        for name in self._layout.above(record.type):
            if record.parent_id == self._latest.get(name):
                return True
            if name in always_above(self._layout.name, record.type):
                break
        return False

    def _misplaced(self, item: Decoded) -> tuple[str, str]:
        record = shaped(_Node, item)
        shape = self._layout.records[record.type]
        self._enter(record)
        self._total += record.amount or 0
        if shape.role == "header":
            self._header = record
        if (shape.role == "header") != (self._count == 1):
            return "type", "the header must be the first record, and only the first"
        if shape.parent and self._sound and "parent_id" in item._fields and not self._has_parent(record):
            parent = self._layout.records[shape.parent].code
            return "parent_id", f"{record.parent_id!r} is not the record ID of the {parent} above"
        field, detail = self._miscounted("trailer", record) if self._ended else ("", "")
        if detail:
            # The header would only say the same.
            self._header = None
        return field, detail

    def _miscounted(self, role: str, record: _Node) -> tuple[str, str]:
        if record.record_count not in (None, self._count):
            return "record_count", f"the {role} says {record.record_count}; the file has {self._count}"
        if self._sound and record.total not in (None, self._total):
            return "total", f"the {role} says {record.total}; the charges add up to {self._total}"
        return "", ""


def with_context(layout: Layout, items: Iterable[Decoded | Fault]) -> Iterator[Mapping[str, object] | Fault]:
    """Each record's values, and those of the records above it, wherever a layout has chosen to put them."""
    latest: dict[str, Mapping[str, object]] = {}
    for item in items:
        if isinstance(item, Fault):
            yield item
            continue
        name = shaped(_Node, item).type
        above = next((latest[each] for each in layout.above(name) if each in latest), {})
        latest[name] = {**above, **item._asdict()}
        yield latest[name]
