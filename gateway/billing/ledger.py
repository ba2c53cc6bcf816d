"""Each retailer's ledger: payments, late charges, aging and statements."""

import datetime
from bisect import bisect_left
from datetime import date
from decimal import Decimal
from typing import NamedTuple, TypedDict

from gateway.billing.terms import billing_terms
from gateway.errors import Refused
from gateway.exchange.notices import send_table
from gateway.imports.importing import Report
from gateway.imports.source import Source
from gateway.imports.table_import import Readers, TableImport
from gateway.instance.home import Instance
from gateway.store import audit_log, books, retailers
from gateway.store.database import Connection
from gateway.tariffs.amounts import whole_cents
from gateway.tariffs.charges import raise_charge
from rating import accounts
from rating.accounts import DISHONOURED, PAYMENT, Entry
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
_DISHONOUR_FEE = "dishonoured_payment"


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


COLUMNS = StatementRow._fields


def account(db: Connection, retailer_id: str) -> list[Entry]:
    retailers.known(db, retailer_id)
    entries = books.entries(db, retailer_id=retailer_id)
    return [Entry(entry.day, entry.kind, entry.reference, entry.amount, entry.due_on) for entry in entries]


def statement(db: Connection, retailer_id: str) -> list[StatementRow]:
    rows = []
    balance = Decimal(0)
    for entry in account(db, retailer_id):
        amount = from_integer(entry.cents)
        balance += amount
        rows.append(
            StatementRow(retailer_id, entry.day, entry.kind, entry.reference, amount, entry.due_on, balance)
        )
    return rows


def send_statement(instance: Instance, retailer_id: str) -> str:
    with instance.database.write() as db:
        rows = statement(db, retailer_id)
        return send_table(instance, db, retailer_id, "STATEMENT", COLUMNS, rows, source="statement")


def aging(db: Connection, retailer_id: str, day: date) -> Aging:
    entries = account(db, retailer_id)
    cents = dict.fromkeys(AGES, 0)
    for debt in accounts.unpaid(entries, day):
        cents[AGES[bisect_left(_MOST_DAYS_LATE, (day - debt.due_on).days)]] += debt.cents
    return {
        "retailer_id": retailer_id,
        "current": from_integer(cents["current"]),
        "1-30": from_integer(cents["1-30"]),
        "31-60": from_integer(cents["31-60"]),
        "61-90": from_integer(cents["61-90"]),
        "over 90": from_integer(cents["over 90"]),
        "balance": from_integer(sum(entry.cents for entry in entries if entry.day <= day)),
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
    whole_cents(amount)
    if day > instance.today(db):
        raise Refused(f"{day} is in the future")
    reference = " ".join(reference.split())
    if not reference or not reference.isprintable():
        raise Refused("a payment needs a printable reference")
    payment = Entry(day, PAYMENT, reference, -as_integer(amount), day)
    for entry in account(db, retailer_id):
        if entry == payment:
            return False
        if entry.kind == PAYMENT and entry.reference == reference:
            raise Refused(
                f"the reference {reference!r} belongs to a payment "
                f"of {from_integer(-entry.cents)} on {entry.day}"
            )
    books.post(db, retailer_id, *payment)
    audit_log.record(
        db, instance.now(db), actor, "payment recorded", retailer_id, amount=amount, reference=reference
    )
    return True


def import_payments(instance: Instance, source: Source, actor: str) -> Report:
    file = TableImport(source, _Payment)
    readers: Readers = {
        "retailer_id": lambda cell: restore_digits(cell, instance.profile.fields["retailer_id"]),
        "date": file.spelling.day,
        "amount": file.spelling.number,
        "reference": str,
    }
    with file.write(instance) as db:
        for line, row in file.rows(readers):
            with file.problems.at(line):
                if record_payment(instance, db, row.retailer_id, row.date_, row.amount, row.reference, actor):
                    file.report.added += 1
                else:
                    file.report.unchanged += 1
    return file.report


def dishonour(instance: Instance, retailer_id: str, reference: str, actor: str) -> None:
    """Reverse a payment, and put the tariff's fee, if it has one, on the next invoice."""
    with instance.database.write() as db:
        found = {entry.kind: entry for entry in account(db, retailer_id) if entry.reference == reference}
        if PAYMENT not in found or DISHONOURED in found:
            raise Refused(f"{retailer_id} has no standing payment with the reference {reference!r}")
        day = instance.today(db)
        books.post(db, retailer_id, day, DISHONOURED, reference, -found[PAYMENT].cents, day)
        if _DISHONOUR_FEE in instance.tariff.fees:
            raise_charge(
                instance, db, retailer_id, "", _DISHONOUR_FEE, day, f"payment {retailer_id} {reference}"
            )
        audit_log.record(db, instance.now(db), actor, "payment dishonoured", retailer_id, reference=reference)


def charge_late(instance: Instance, actor: str, *, dry_run: bool = False) -> list[tuple[str, Entry]]:
    """An operator's step, so that a payment not yet entered never draws a charge by itself."""
    terms = billing_terms(instance).payment
    posted = []
    with instance.database.write() as db:
        for retailer in retailers.every(db):
            if retailer.id != instance.settings.default_supplier:
                rule = terms.late_percent, terms.compounded, terms.grace_days
                due = accounts.late_charges(account(db, retailer.id), instance.today(db), *rule)
                posted += [(retailer.id, entry) for entry in due]
        if posted and not dry_run:
            for retailer_id, entry in posted:
                books.post(db, retailer_id, *entry)
            audit_log.record(db, instance.now(db), actor, "late charges posted", charges=len(posted))
    return posted
