"""Charges a gas account the difference between what each item comes to and what it was charged before."""

from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal

from gateway.store import gas_books
from gateway.store.database import Connection
from gateway.tariffs.charges import charge_line
from rating.engine import Line
from rating.money import as_integer, from_integer


def lump(code: str, description: str, start: date, end: date, amount: Decimal, section: str) -> Line:
    """A line for an amount that is not one quantity at one price."""
    days = (end - start).days
    return Line(
        code, "gas", description, start, end, Decimal(1), "each", days, amount, "each", amount, "", section
    )


def charge_difference(
    db: Connection,
    book: str,
    holder: str,
    retailer_id: str,
    lines: Mapping[str, Line],
    *,
    taxable: bool = True,
) -> list[Line]:
    """Put on the next invoice whatever has not been charged. `lines` are by item."""
    before, raised = gas_books.charged(db, book, holder), []
    for item, line in lines.items():
        earlier = before.get(item, [])
        cents = as_integer(line.amount) - sum(earlier)
        if not cents:
            continue
        if earlier:
            text = f"Correction: {line.description}"
            line = lump(line.charge, text, line.start, line.end, from_integer(cents), line.section)
        serial = len(earlier) + 1
        source = f"{book} {holder} {item} {serial}"
        gas_books.add_charged(db, gas_books.Charged(book, holder, item, serial, source, cents))
        charge_line(db, retailer_id, "", line, source, taxable=taxable)
        raised.append(line)
    return raised


def total(lines: list[Line]) -> Decimal:
    return sum((line.amount for line in lines), Decimal("0.00"))


def unmatched(db: Connection, book: str) -> Iterator[str]:
    """For the audit."""
    return (f"{source} differs from its charge" for source in gas_books.unmatched_charges(db, book))
