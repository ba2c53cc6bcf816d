"""Opening balances: what retailers owed in the system that the gateway replaces.

That system earned and taxed them, so here they are only debts and credits.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from gateway.billing.books import entries, late
from gateway.billing.books.entries import OF_OPENING, OPENING_LATE_CHARGE, money
from gateway.billing.terms import billing_terms
from gateway.errors import Refused
from gateway.imports import marks
from gateway.imports.importing import Report
from gateway.imports.measures import all_in
from gateway.imports.readers import read_line, retailer_reader
from gateway.imports.source import Source
from gateway.imports.table_import import Readers, TableImport
from gateway.instance.home import Instance
from gateway.store import books
from gateway.store.books import LedgerEntry
from gateway.store.database import Connection
from gateway.tariffs.amounts import whole_cents
from rating.accounts import OPENING, PAYMENT, Entry
from rating.money import as_integer
from transactions.cells import yes_or_no
from transactions.errors import shown

_PREFIX = "OLD-"
_LONGEST_REFERENCE = 40
_REASON = "Brought forward from the previous system"


class _Row(NamedTuple):
    """`amount` is what was unpaid at the end of `as_of`."""

    retailer_id: str
    reference: str
    as_of: date
    amount: Decimal
    due: date | None = None
    late_charge: bool = False
    marks: str = ""


def import_balances(instance: Instance, source: Source, actor: str) -> Report:
    file = TableImport(source, _Row, units=all_in("$", "amount"), marks=marks.OF_MONEY)
    with instance.database.read() as db:
        today = instance.today(db)
        readers: Readers = {
            "retailer_id": retailer_reader(instance, db),
            "reference": _read_reference,
            "as_of": file.spelling.day,
            "amount": file.spelling.number,
            "due": file.spelling.day,
            "late_charge": yes_or_no,
            "marks": str,
        }
    compounded = billing_terms(instance).payment.compounded
    wanted: dict[str, dict[int, Entry]] = defaultdict(dict)
    first_lines: dict[tuple[str, str], int] = {}
    for line, row in file.rows(readers):
        with file.problems.at(line):
            if not row.amount:
                file.report.warn(f"line {line}: nothing is owed, so it is left out")
            elif (first := first_lines.setdefault((row.retailer_id, row.reference.casefold()), line)) != line:
                raise Refused(f"line {first} has the same retailer and reference; give each row its own")
            else:
                wanted[row.retailer_id][line] = _as_entry(row, today, compounded)
    with file.write(instance) as db:
        for retailer_id, by_line in wanted.items():
            _post(instance, db, file, retailer_id, by_line, actor)
    return file.report


def _read_reference(cell: str) -> str:
    """The prefix keeps it apart from the gateway's own invoices. A slash would read as a late charge's."""
    text = read_line(cell)
    if not text.isprintable() or len(text) > _LONGEST_REFERENCE:
        raise Refused(f"{shown(cell)} is not a reference of up to {_LONGEST_REFERENCE} printable characters")
    return _PREFIX + text.replace("/", "-")


def _as_entry(row: _Row, today: date, compounded: bool) -> Entry:
    whole_cents(abs(row.amount))
    marks.check_unsettled(row.marks)
    if row.as_of > today:
        raise Refused(f"as_of {row.as_of} is in the future")
    if row.amount < 0:
        marks.check_no_debit(row.marks)
        return Entry(row.as_of, OPENING, row.reference, as_integer(row.amount), row.as_of)
    marks.check_no_credit(row.marks)
    if row.due is None:
        raise Refused("a debt needs the date on which it is or was due, in the column `due`")
    if abs(row.due.year - today.year) > 20:
        raise Refused(f"due {row.due} is over 20 years from now")
    kind = OPENING_LATE_CHARGE if row.late_charge and not compounded else OPENING
    return Entry(row.as_of, kind, row.reference, as_integer(row.amount), row.due)


def _post(
    instance: Instance,
    db: Connection,
    file: TableImport[_Row],
    retailer_id: str,
    by_line: dict[int, Entry],
    actor: str,
) -> None:
    ledger = entries.of_retailer(db, retailer_id)
    held = {entry.reference.casefold(): entry for entry in _openings(entries.standing(ledger))}
    ever_entered = _openings(ledger)
    said = []
    for line, entry in by_line.items():
        old = held.get(entry.reference.casefold())
        if old is None and any(_is_same(each, entry) for each in ever_entered):
            file.report.unchanged += 1
            file.report.warn(
                f"line {line}: {entry.reference} was voided, and is left out; "
                "to enter it again, give it another reference"
            )
        elif old is None:
            entries.log(instance, db, actor, books.post(db, retailer_id, *entry, reason=_REASON))
            file.report.added += 1
            said.append(_described(entry))
        elif _is_same(old, entry):
            file.report.unchanged += 1
        else:
            file.problems.add(
                line,
                f"this differs from what is entered ({_described(old)}); "
                "if that was a slip, `gateway ledger void` frees its reference",
            )
    if said:
        for warning in counted_twice(entries.of_retailer(db, retailer_id)):
            file.report.warn(warning)
        reduced = late.reduce_charges(instance, db, retailer_id, date.min)
        entries.tell(instance, db, retailer_id, f"{_REASON}:", *said, *reduced)


def counted_twice(ledger: Sequence[LedgerEntry]) -> Iterator[str]:
    """A warning for each payment that the previous system had probably taken off already."""
    standing = entries.standing(ledger)
    as_of = max((entry.day for entry in _openings(standing)), default=date.min)
    for entry in standing:
        if entry.kind == PAYMENT and entry.day <= as_of:
            yield (
                f"payment {shown(entry.reference)} of {entry.retailer_id} is dated {entry.day}, and its "
                f"opening balance is as of {as_of}; if the balance already allows for it, void the payment"
            )


def _openings(ledger: Sequence[LedgerEntry]) -> list[Entry]:
    return [
        Entry(entry.day, entry.kind, entry.reference, entry.amount, entry.due_on)
        for entry in ledger
        if entry.kind in OF_OPENING
    ]


def _is_same(one: Entry, other: Entry) -> bool:
    same_reference = entries.same_reference(one.reference, other.reference)
    return same_reference and one == other._replace(reference=one.reference)


def _described(entry: Entry) -> str:
    if entry.cents < 0:
        return f"{entry.reference}: a credit of {money(-entry.cents)} as of {entry.day}"
    return f"{entry.reference}: {money(entry.cents)} as of {entry.day}, due on {entry.due_on}"
