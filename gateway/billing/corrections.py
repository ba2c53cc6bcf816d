"""Compares what should have been billed with what was, and links each correction to its original."""

from collections.abc import Iterator, Sequence
from datetime import date

from gateway.store.bills import Bill
from gateway.store.database import Row
from gateway.tariffs.charges import negated


def differences(due: Sequence[Bill], billed: Sequence[Row], collectable_after: date | None) -> list[Bill]:
    """The cancels and bills to add. Under-billing that ended by `collectable_after` is let stand."""
    if not billed:
        return list(due)
    stale = [bill for bill in billed if _essence(bill) not in set(map(_essence, due))]
    fresh = [bill for bill in due if _essence(bill) not in set(map(_essence, billed))]
    added: list[Row] = []
    for old, new in _overlapping(stale, fresh):
        too_old = collectable_after and old and max(bill.end for bill in (*old, *new)) <= collectable_after
        if too_old and sum(bill.subtotal for bill in new) > sum(bill.subtotal for bill in old):
            continue
        added += map(_cancel, old)
        for bill in new:
            original = next((o.id for o in old if o.start < bill.end and o.end > bill.start), None)
            added.append(bill._replace(replaces=original))
    return added


def _essence(bill: Row) -> tuple[object, ...]:
    """Both sides are rounded alike, so rating the same facts again makes no adjustment."""
    return bill.retailer_id, bill.start, bill.end, bill.rate, bill.usage, bill.subtotal


def _overlapping(stale: Sequence[Row], fresh: Sequence[Bill]) -> Iterator[tuple[list[Row], list[Bill]]]:
    old: list[Row] = []
    new: list[Bill] = []
    for bill in sorted([*stale, *fresh], key=lambda bill: bill.start):
        if (old or new) and all(other.end <= bill.start for other in (*old, *new)):
            yield old, new
            old, new = [], []
        (new if isinstance(bill, Bill) else old).append(bill)
    yield old, new


def _cancel(bill: Row) -> Bill:
    usage = f"-{bill.usage}" if bill.usage not in (None, "0") else bill.usage
    same = Bill(*bill[:10])
    return same._replace(usage=usage, lines=negated(bill.lines), subtotal=-bill.subtotal, cancels=bill.id)
