"""A retailer's account: what is unpaid, oldest debt first, and the late charges that it earns."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from itertools import count
from operator import attrgetter
from typing import NamedTuple

from rating.money import as_integer, from_integer, to_cents
from rating.periods import DAY, add_months

INVOICE, PAYMENT, DISHONOURED, LATE_CHARGE = "invoice", "payment", "dishonoured", "late charge"
# A part of an invoice that has its own due date, by agreement.
INSTALMENT = "instalment"
# A debt or credit from an earlier system, which charged for lateness up to the entry's day.
OPENING = "opening"
DRAWS_LATE_CHARGES = (INVOICE, INSTALMENT, OPENING)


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
    for debt in _oldest_first([entry for entry in real if entry.cents > 0]):
        paid = min(credit, debt.cents)
        credit -= paid
        if paid < debt.cents:
            debts.append(debt._replace(cents=debt.cents - paid))
    return debts


def _oldest_first(debts: Sequence[Entry]) -> list[Entry]:
    """An instalment waits its turn behind the debts that are due before it, whatever its invoice's age."""
    ordered = sorted((debt for debt in debts if debt.kind != INSTALMENT), key=attrgetter("day"))
    for instalment in (debt for debt in debts if debt.kind == INSTALMENT):
        later = (place for place, debt in enumerate(ordered) if debt.due_on > instalment.due_on)
        ordered.insert(next(later, len(ordered)), instalment)
    return ordered


def late_charges(
    entries: Sequence[Entry],
    through: date,
    percent: Decimal,
    compounded: bool,
    grace: int,
    percents: Mapping[str, Decimal] | None = None,
) -> list[Entry]:
    """Those not yet posted: one for each invoice and month. `percents` has the exceptions, by reference."""
    posted = {entry.reference for entry in entries if entry.kind == LATE_CHARGE}
    added: list[Entry] = []
    paid_up = set()
    for day, number, month in sorted(_anniversaries(entries, through, grace)):
        reference = f"{number}/{month}"
        if reference in posted or number in paid_up:
            continue
        base = late_base([*entries, *added], day, number, compounded)
        if not base:
            paid_up.add(number)
        if cents := percent_of(base, (percents or {}).get(reference, percent)):
            added.append(Entry(day, LATE_CHARGE, reference, cents, day))
    return added


def late_base(entries: Sequence[Entry], day: date, number: str, compounded: bool) -> int:
    """What was unpaid of an invoice or instalment as a day began, with its late charges if they compound."""
    kinds = (*DRAWS_LATE_CHARGES, LATE_CHARGE) if compounded else DRAWS_LATE_CHARGES
    debts = unpaid(entries, day - DAY)
    return sum(
        debt.cents for debt in debts if debt.kind in kinds and debt.reference.partition("/")[0] == number
    )


def percent_of(cents: int, percent: Decimal) -> int:
    return as_integer(to_cents(from_integer(cents) * percent / 100))


def _anniversaries(entries: Sequence[Entry], through: date, grace: int) -> Iterator[tuple[date, str, int]]:
    for invoice in (entry for entry in entries if entry.kind in DRAWS_LATE_CHARGES):
        for month in count():
            if (day := add_months(invoice.due_on + DAY * (1 + grace), month)) > through:
                break
            if invoice.kind != OPENING or day > invoice.day:
                yield day, invoice.reference, month + 1
