"""An invoice's account: the last invoice's balance, what was entered since, and what is due now."""

from collections.abc import Sequence
from typing import NamedTuple

from gateway.billing.books import entries
from gateway.billing.books.entries import DEFERRED, OF_LATE_CHARGES, OF_OPENING, OF_PAYMENTS, VOID
from gateway.store.books import LedgerEntry
from rating import accounts
from rating.accounts import INSTALMENT, INVOICE


class Item(NamedTuple):
    description: str
    cents: int


class BroughtForward(NamedTuple):
    """In cents. Of the balance, `overdue` is in arrears, and `not_yet_due` is in later instalments."""

    previous: int
    payments: list[Item]
    late_charges: list[Item]
    adjustments: list[Item]
    current: int
    balance: int
    overdue: int
    not_yet_due: int


def brought_forward(held: Sequence[LedgerEntry], number: int) -> BroughtForward:
    """Entries count by when they were entered, so a backdated one is on exactly one invoice."""
    invoices = [entry for entry in held if entry.kind == INVOICE]
    [this] = [entry for entry in invoices if entry.reference == str(number)]
    last = max((entry.id for entry in invoices if entry.id < this.id), default=0)
    known = [entry for entry in held if entry.id <= this.id]
    previous = entries.balance([entry for entry in known if entry.id <= last])
    payments: list[Item] = []
    late_charges: list[Item] = []
    adjustments: list[Item] = []
    for entry in (entry for entry in known if last < entry.id < this.id):
        kind = entries.origin(entry, known).kind
        if kind in OF_OPENING and not last:
            previous += entry.amount
        elif kind in OF_PAYMENTS:
            payments.append(_item(entry, kind))
        elif kind in OF_LATE_CHARGES:
            late_charges.append(_item(entry, kind))
        elif kind not in (DEFERRED, INSTALMENT):
            adjustments.append(_item(entry, kind))
    unpaid = accounts.unpaid(entries.as_corrected(known), this.day)
    return BroughtForward(
        previous,
        payments,
        late_charges,
        adjustments,
        this.amount,
        entries.balance(known),
        sum(debt.cents for debt in unpaid if debt.due_on < this.day),
        sum(debt.cents for debt in unpaid if debt.kind == INSTALMENT and debt.due_on > this.due_on),
    )


def _item(entry: LedgerEntry, kind: str) -> Item:
    what = f"Void of {kind}" if entry.kind == VOID else kind.capitalize()
    reason = f": {entry.reason}" if entry.reason else ""
    return Item(f"{entry.day} {what} {entry.reference}{reason}", entry.amount)
