"""A retailer's account: what is unpaid, oldest debt first, and the late charges that it earns."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from itertools import count
from typing import NamedTuple

from rating.money import as_integer, from_integer, to_cents
from rating.periods import DAY, add_months

INVOICE, PAYMENT, DISHONOURED, LATE_CHARGE = "invoice", "payment", "dishonoured", "late charge"


class Entry(NamedTuple):
    """What the retailer owes is positive. A dishonoured entry has its payment's reference."""

    day: date
    kind: str
    reference: str
    cents: int
    due_on: date


def unpaid(entries: Sequence[Entry], day: date) -> list[Entry]:
    """The debts at the end of a day, with what is left of each. A dishonoured payment was never made."""
    bounced = {entry.reference for entry in entries if entry.kind == DISHONOURED}
    real = [
        e
        for e in entries
        if e.day <= day and not (e.kind in (PAYMENT, DISHONOURED) and e.reference in bounced)
    ]
    credit, debts = -sum(entry.cents for entry in real if entry.cents < 0), []
    for debt in sorted((entry for entry in real if entry.cents > 0), key=lambda entry: entry.day):
        paid = min(credit, debt.cents)
        credit -= paid
        if paid < debt.cents:
            debts.append(debt._replace(cents=debt.cents - paid))
    return debts


def late_charges(
    entries: Sequence[Entry], through: date, percent: Decimal, compounded: bool, grace: int
) -> list[Entry]:
    """Those not yet posted: one for each invoice and month, on what was unpaid as that day began."""
    known, added = list(entries), []
    for day, number, month in sorted(_anniversaries(entries, through, grace)):
        reference = f"{number}/{month}"
        if any(entry.kind == LATE_CHARGE and entry.reference == reference for entry in known):
            continue
        base = sum(
            debt.cents
            for debt in unpaid(known, day - DAY)
            if debt.reference.partition("/")[0] == number and (compounded or debt.kind == INVOICE)
        )
        if cents := as_integer(to_cents(from_integer(base) * percent / 100)):
            added.append(Entry(day, LATE_CHARGE, reference, cents, day))
            known.append(added[-1])
    return added


def _anniversaries(entries: Sequence[Entry], through: date, grace: int) -> Iterator[tuple[date, str, int]]:
    for invoice in (entry for entry in entries if entry.kind == INVOICE):
        for month in count():
            if (day := add_months(invoice.due_on + DAY * (1 + grace), month)) > through:
                break
            yield day, invoice.reference, month + 1
