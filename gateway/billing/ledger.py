"""Each retailer's ledger: payments, aging and statements."""

import datetime
from bisect import bisect_left
from collections.abc import Collection, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple, TypedDict

from gateway.billing.books import entries, late, opening
from gateway.errors import Refused, about
from gateway.exchange.notices import send_table
from gateway.imports import marks
from gateway.imports.importing import Report
from gateway.imports.measures import all_in
from gateway.imports.row_steps import Lines, Recording, RowSteps, Step
from gateway.imports.source import Source
from gateway.imports.table_import import Readers, TableImport
from gateway.instance.home import Instance
from gateway.store import audit_log, books, retailers
from gateway.store.books import LedgerEntry
from gateway.store.database import Connection
from gateway.tariffs.amounts import whole_cents
from rating import accounts
from rating.accounts import LATE_CHARGE, PAYMENT, Entry
from rating.money import as_integer, from_integer
from transactions.ids import restore_digits

Aging = TypedDict(
    "Aging",
    {
        "retailer_id": str,
        "current": Decimal,
        "1-30": Decimal,
        "31-60": Decimal,
        "61-90": Decimal,
        "over 90": Decimal,
        "balance": Decimal,
    },
)
AGES = ("current", "1-30", "31-60", "61-90", "over 90")
_MOST_DAYS_LATE = (0, 30, 60, 90)


class StatementRow(NamedTuple):
    retailer_id: str
    date: datetime.date
    kind: str
    reference: str
    amount: Decimal
    due: datetime.date
    balance: Decimal


class _Payment(NamedTuple):
    retailer_id: str
    date_: date
    amount: Decimal
    reference: str
    marks: None = None


COLUMNS = StatementRow._fields


def account(db: Connection, retailer_id: str) -> list[Entry]:
    """With every correction applied. The statement shows the entries as they were made."""
    return entries.as_corrected(entries.of_retailer(db, retailer_id))


def statement(db: Connection, retailer_id: str) -> list[StatementRow]:
    return [row for row, _ in statement_with_reasons(db, retailer_id)]


def every_statement(db: Connection) -> list[StatementRow]:
    return [row for retailer in retailers.every(db) for row in statement(db, retailer.id)]


def statement_with_reasons(db: Connection, retailer_id: str) -> list[tuple[StatementRow, str]]:
    rows = []
    balance = Decimal(0)
    for entry in entries.of_retailer(db, retailer_id):
        amount = from_integer(entry.amount)
        balance += amount
        row = StatementRow(retailer_id, entry.day, entry.kind, entry.reference, amount, entry.due_on, balance)
        rows.append((row, entry.reason))
    return rows


def send_statement(instance: Instance, retailer_id: str, actor: str) -> str:
    with instance.database.write() as db:
        rows = statement(db, retailer_id)
        name = send_table(instance, db, retailer_id, "STATEMENT", COLUMNS, rows, source="statement")
        audit_log.record(db, instance.now(db), actor, "statement sent", retailer_id)
    return name


def aging(db: Connection, retailer_id: str, day: date) -> Aging:
    corrected = account(db, retailer_id)
    cents = dict.fromkeys(AGES, 0)
    for debt in accounts.unpaid(corrected, day):
        cents[AGES[bisect_left(_MOST_DAYS_LATE, (day - debt.due_on).days)]] += debt.cents
    return {
        "retailer_id": retailer_id,
        "current": from_integer(cents["current"]),
        "1-30": from_integer(cents["1-30"]),
        "31-60": from_integer(cents["31-60"]),
        "61-90": from_integer(cents["61-90"]),
        "over 90": from_integer(cents["over 90"]),
        "balance": from_integer(sum(entry.cents for entry in corrected if entry.day <= day)),
    }


def overdue(db: Connection, retailer_id: str, day: date) -> Decimal:
    debts = accounts.unpaid(account(db, retailer_id), day)
    return from_integer(sum(debt.cents for debt in debts if debt.due_on < day))


def record_payment(
    instance: Instance,
    db: Connection,
    retailer_id: str,
    day: date,
    amount: Decimal,
    reference: str,
    actor: str,
) -> bool:
    """False if this very payment is already recorded."""
    payment = _Payment(retailer_id, day, amount, reference)
    return _record(instance, db, payment, entries.of_retailer(db, retailer_id), actor)


def _record(
    instance: Instance, db: Connection, payment: _Payment, held: Sequence[LedgerEntry], actor: str
) -> bool:
    """Of the retailer's entries, `held` needs its late charges, its voids and any with this reference."""
    retailer_id, day, amount, reference, _ = payment
    with about("amount"):
        whole_cents(amount)
    if day > instance.today(db):
        raise Refused(f"{day} is in the future", field="day")
    reference = entries.checked_reference(reference)
    taken = _with_reference(entries.standing(held), reference)
    if any(_is_same(entry, payment) for entry in taken):
        return False
    if taken:
        raise Refused(
            f"the reference {reference!r} belongs to a payment of {from_integer(-taken[0].amount)} "
            f"on {taken[0].day}; if that was a slip, `gateway ledger void` frees it",
            field="reference",
        )
    books.post(db, retailer_id, day, PAYMENT, reference, -as_integer(amount), day)
    if late.charged_after(held, day) and (reduced := late.reduce_charges(instance, db, retailer_id, day)):
        entries.tell(instance, db, retailer_id, f"Your payment {reference} of {day} is recorded.", *reduced)
    audit_log.record(
        db, instance.now(db), actor, "payment recorded", retailer_id, amount=amount, reference=reference
    )
    return True


def _with_reference(held: Sequence[LedgerEntry], reference: str) -> list[LedgerEntry]:
    return [e for e in held if e.kind == PAYMENT and entries.same_reference(e.reference, reference)]


def _is_same(entry: LedgerEntry, payment: _Payment) -> bool:
    return entry.day == payment.date_ and from_integer(-entry.amount) == payment.amount


def _was_voided(payment: _Payment, held: Sequence[LedgerEntry]) -> bool:
    """So that importing a file again does not bring back a slip that was put right."""
    same = {entry for entry in _with_reference(held, payment.reference) if _is_same(entry, payment)}
    return bool(same) and same.isdisjoint(entries.standing(held))


def import_payments(instance: Instance, source: Source, actor: str) -> Report:
    file = TableImport(source, _Payment, units=all_in("$", "amount"), marks=marks.OF_MONEY)
    first_lines: dict[_Payment, int] = {}
    readers: Readers = {
        "retailer_id": lambda cell: restore_digits(cell, instance.profile.fields["retailer_id"]),
        "date": file.spelling.day,
        "amount": file.spelling.number,
        "reference": str,
        "marks": marks.check_credit,
    }
    rows = []
    for line, row in file.rows(readers):
        with file.problems.at(line):
            alike = row._replace(reference=entries.checked_reference(row.reference).casefold())
            if (first := first_lines.setdefault(alike, line)) != line:
                raise Refused(
                    f"line {first} has the same retailer, date, amount and reference; if these are "
                    "two payments give each its own reference, and if one remove a row"
                )
            rows.append((line, row))
    report = PAYMENTS.load(instance, rows, Recording(actor, file.problems, file.report))
    references = {entries.folded(row.reference) for _, row in rows}
    with instance.database.read() as db:
        for retailer_id in sorted({row.retailer_id for _, row in rows}):
            for warning in opening.counted_twice(
                _bearing_on(entries.of_retailer(db, retailer_id), references)
            ):
                report.warn(warning)
    return report


def _record_payments(instance: Instance, db: Connection, rows: Lines[_Payment], recording: Recording) -> None:
    report = recording.report
    references = {entries.folded(row.reference) for _, row in rows}
    held: dict[str, list[LedgerEntry]] = {}
    posted = set()
    for line, row in rows:
        with recording.problems.at(line):
            key = row.retailer_id, entries.folded(row.reference)
            if row.retailer_id not in held or key in posted:
                held[row.retailer_id] = _bearing_on(entries.of_retailer(db, row.retailer_id), references)
            if _was_voided(row, held[row.retailer_id]):
                report.unchanged += 1
                report.warn(
                    f"line {line}: payment {row.reference!r} was voided, and is left out; "
                    "`gateway ledger pay` enters it again"
                )
            elif _record(instance, db, row, held[row.retailer_id], recording.actor):
                posted.add(key)
                report.added += 1
            else:
                report.unchanged += 1


def _bearing_on(held: Sequence[LedgerEntry], references: Collection[str]) -> list[LedgerEntry]:
    return [
        entry
        for entry in held
        if entry.kind in (LATE_CHARGE, entries.VOID, *entries.OF_OPENING)
        or entries.folded(entry.reference) in references
    ]


def _describe(instance: Instance, row: _Payment) -> str:
    return f"payment {row.reference!r} of {row.amount} from {row.retailer_id} on {row.date_}"


PAYMENTS = RowSteps("payments", Step[_Payment], _record_payments, _describe, rows_a_step=50)
