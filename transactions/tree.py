"""Checks the shape of a tree file: header first, children under their parents, a true trailer last."""

from decimal import Decimal
from typing import NamedTuple

from transactions.profile import Layout
from transactions.records import Fault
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
        if self._ended:
            return None
        return Fault(self._line, "", "file_structure", "the file has no trailer; it may be cut short")

    def _enter(self, record: _Node) -> None:
        self._latest[record.type] = record.record_id
        self._ended = self._layout.records[record.type].role == "trailer"

    def _misplaced(self, item: Decoded) -> tuple[str, str]:
        record = shaped(_Node, item)
        shape = self._layout.records[record.type]
        self._enter(record)
        self._total += record.amount or 0
        if (shape.role == "header") != (self._count == 1):
            return "type", "the header must be the first record, and only the first"
        if shape.parent and self._sound and record.parent_id != self._latest.get(shape.parent):
            parent = self._layout.records[shape.parent].code
            return "parent_id", f"{record.parent_id!r} is not the record ID of the {parent} above"
        if self._ended and record.record_count != self._count:
            return "record_count", f"the trailer says {record.record_count}; the file has {self._count}"
        if self._ended and self._sound and "total" in item._fields and record.total != self._total:
            return "total", f"the trailer says {record.total}; the charges add up to {self._total}"
        return "", ""
