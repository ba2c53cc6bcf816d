"""Compares what should have been billed with what was, and links each correction to its original."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from gateway.billing.periods import Days
from gateway.store.bill_lines import BillLine
from gateway.store.bills import Bill, StoredBill, with_lines

AnyBill = Bill | StoredBill
Lines = Mapping[int, Sequence[BillLine]]


class Correction(NamedTuple):
    """Bills that no longer hold, and those that are due for the same days."""

    old: list[StoredBill]
    new: list[Bill]

    @property
    def days(self) -> Days:
        both: list[AnyBill] = [*self.old, *self.new]
        return Days(min(bill.start for bill in both), max(bill.end for bill in both))

    @property
    def cents(self) -> int:
        return sum(bill.subtotal for bill in self.new) - sum(bill.subtotal for bill in self.old)

    def entries(self, lines: Lines) -> list[Bill]:
        cancels = [_cancel(bill, lines[bill.id]) for bill in self.old]
        return cancels + [bill._replace(replaces=_original(bill, self.old)) for bill in self.new]

    def only_merges(self, lines: Lines) -> bool:
        """One bill in place of several, for the same days and usage, and the same money but for rounding."""
        if len(self.new) != 1 or len(self.old) < 2 or _totals(self.old) != _totals(self.new):
            return False
        rounded = len(self.new[0].lines) + sum(len(lines[bill.id]) for bill in self.old)
        return self.days == (self.new[0].start, self.new[0].end) and 2 * abs(self.cents) <= rounded


def essence(bill: AnyBill) -> tuple[object, ...]:
    """Both sides are rounded alike, so rating the same facts again makes no adjustment."""
    return bill.retailer_id, bill.start, bill.end, bill.rate, bill.usage, bill.subtotal


def corrections(due: Sequence[Bill], billed: Sequence[StoredBill]) -> Iterator[Correction]:
    """Bills that differ and overlap, directly or through others, make one correction."""
    right = set(map(essence, due)) & set(map(essence, billed))
    both: list[AnyBill] = [*billed, *due]
    current = None
    for bill in sorted(both, key=lambda bill: bill.start):
        if essence(bill) in right:
            continue
        if current and current.days.end <= bill.start:
            yield current
            current = None
        current = current or Correction([], [])
        if isinstance(bill, StoredBill):
            current.old.append(bill)
        else:
            current.new.append(bill)
    if current:
        yield current


def _totals(bills: Sequence[AnyBill]) -> tuple[Counter[tuple[str, str]], Decimal]:
    """The days of each retailer and rate, and the usage."""
    days: Counter[tuple[str, str]] = Counter()
    for bill in bills:
        days[bill.retailer_id, bill.rate] += (bill.end - bill.start).days
    return days, sum((Decimal(bill.usage or 0) for bill in bills), Decimal(0))


def _original(bill: Bill, old: Sequence[StoredBill]) -> int | None:
    return next((other.id for other in old if other.start < bill.end and other.end > bill.start), None)


def _cancel(bill: StoredBill, lines: Sequence[BillLine]) -> Bill:
    negated = [BillLine(line.wording, _minus(line.quantity), -line.cents) for line in lines]
    usage = bill.usage and _minus(bill.usage)
    return with_lines(bill, negated)._replace(
        usage=usage, subtotal=-bill.subtotal, cancels=bill.id, replaces=None
    )


def _minus(number: str) -> str:
    if number.startswith("-"):
        return number.removeprefix("-")
    return f"-{number}" if Decimal(number) else number
