"""Compares what should have been billed with what was, and links each correction to its original."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from gateway.store.bill_lines import BillLine
from gateway.store.bills import Bill, StoredBill, with_lines

AnyBill = Bill | StoredBill


class _Correction(NamedTuple):
    """Bills that no longer hold, and those that are due for the same days."""

    old: list[StoredBill]
    new: list[Bill]

    @property
    def end(self) -> date:
        return max([bill.end for bill in self.old] + [bill.end for bill in self.new])

    @property
    def is_under_billing(self) -> bool:
        return bool(self.old) and sum(bill.subtotal for bill in self.new) > sum(
            bill.subtotal for bill in self.old
        )


def differences(
    due: Sequence[Bill],
    billed: Sequence[StoredBill],
    lines: Mapping[int, Sequence[BillLine]],
    collectable_after: date | None,
) -> list[Bill]:
    """The cancels and bills to add. Under-billing that ended by `collectable_after` is let stand."""
    if not billed:
        return list(due)
    right = set(map(_essence, due)) & set(map(_essence, billed))
    both: list[AnyBill] = [*billed, *due]
    added: list[Bill] = []
    for correction in _corrections([bill for bill in both if _essence(bill) not in right]):
        if collectable_after and correction.end <= collectable_after and correction.is_under_billing:
            continue
        added += (_cancel(bill, lines[bill.id]) for bill in correction.old)
        added += (bill._replace(replaces=_original(bill, correction.old)) for bill in correction.new)
    return added


def _essence(bill: AnyBill) -> tuple[object, ...]:
    """Both sides are rounded alike, so rating the same facts again makes no adjustment."""
    return bill.retailer_id, bill.start, bill.end, bill.rate, bill.usage, bill.subtotal


def _corrections(differing: Sequence[AnyBill]) -> Iterator[_Correction]:
    """Bills that overlap, directly or through others, make one correction."""
    current = None
    for bill in sorted(differing, key=lambda bill: bill.start):
        if current and current.end <= bill.start:
            yield current
            current = None
        current = current or _Correction([], [])
        if isinstance(bill, StoredBill):
            current.old.append(bill)
        else:
            current.new.append(bill)
    if current:
        yield current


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
