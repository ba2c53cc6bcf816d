"""Each retailer's ledger: payments, late charges, aging and statements."""

from bisect import bisect_left
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

from gateway.billing.terms import billing_terms
from gateway.errors import Refused
from gateway.exchange.notices import send_table
from gateway.imports.importing import ImportRefused, Report, read_row
from gateway.instance.home import Instance
from gateway.store import audit_log, books, retailers
from gateway.store.database import Connection
from gateway.tariffs.amounts import whole_cents
from gateway.tariffs.charges import raise_charge
from rating import accounts
from rating.accounts import DISHONOURED, PAYMENT, Entry
from rating.money import as_integer, from_integer
from transactions.cells import DateOrder
from transactions.ids import restore_digits
from transactions.table import Table

COLUMNS = ("retailer_id", "date", "kind", "reference", "amount", "due", "balance")
AGES = {"current": 0, "1-30": 30, "31-60": 60, "61-90": 90, "over 90": 10**6}
_PAYMENT_COLUMNS = ("retailer_id", "date", "amount", "reference")


def account(db: Connection, retailer_id: str) -> list[Entry]:
    retailers.known(db, retailer_id)
    return [
        Entry(e.day, e.kind, e.reference, e.amount, e.due_on)
        for e in books.entries(db, retailer_id=retailer_id)
    ]


def statement(db: Connection, retailer_id: str) -> list[tuple[Any, ...]]:
    rows, balance = [], 0
    for day, kind, reference, cents, due_on in account(db, retailer_id):
        balance += cents
        rows.append((retailer_id, day, kind, reference, from_integer(cents), due_on, from_integer(balance)))
    return rows


def send_statement(instance: Instance, retailer_id: str) -> str:
    with instance.database.write() as db:
        rows = statement(db, retailer_id)
        return send_table(instance, db, retailer_id, "STATEMENT", COLUMNS, rows, source="statement")


def aging(db: Connection, retailer_id: str, day: date) -> dict[str, Any]:
    entries, ages = account(db, retailer_id), dict.fromkeys(AGES, 0)
    for debt in accounts.unpaid(entries, day):
        ages[list(AGES)[bisect_left(list(AGES.values()), (day - debt.due_on).days)]] += debt.cents
    ages["balance"] = sum(entry.cents for entry in entries if entry.day <= day)
    return {"retailer_id": retailer_id} | {age: from_integer(cents) for age, cents in ages.items()}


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
        if entry[1:3] == payment[1:3]:
            raise Refused(
                f"the reference {reference!r} belongs to a payment "
                f"of {from_integer(-entry.cents)} on {entry.day}"
            )
    books.post(db, retailer_id, *payment)
    audit_log.record(
        db, instance.now(db), actor, "payment recorded", retailer_id, amount=amount, reference=reference
    )
    return True


def import_payments(
    instance: Instance, path: Path, actor: str, date_order: DateOrder | None = None
) -> Report:
    table = Table(path, _PAYMENT_COLUMNS, (), date_order)
    report = Report(warnings=table.notes)
    readers: Any = {
        "retailer_id": lambda cell: restore_digits(cell, instance.profile.fields["retailer_id"]),
        "date": table.spelling.day,
        "amount": table.spelling.number,
        "reference": str,
    }
    with instance.database.write() as db:
        for line, cells in table.rows():
            row: Any = read_row(table, line, cells, readers, _PAYMENT_COLUMNS)
            try:
                if row and record_payment(
                    instance, db, row["retailer_id"], row["date"], row["amount"], row["reference"], actor
                ):
                    report.added += 1
                else:
                    report.unchanged += 1
            except Refused as error:
                table.problems.append((line, str(error)))
        if table.problems:
            raise ImportRefused(table.problems)
    return report


def dishonour(instance: Instance, retailer_id: str, reference: str, actor: str) -> None:
    """Reverse a payment, and put the tariff's fee, if it has one, on the next invoice."""
    with instance.database.write() as db:
        found = {entry.kind: entry for entry in account(db, retailer_id) if entry.reference == reference}
        if PAYMENT not in found or DISHONOURED in found:
            raise Refused(f"{retailer_id} has no standing payment with the reference {reference!r}")
        day = instance.today(db)
        books.post(db, retailer_id, day, DISHONOURED, reference, -found[PAYMENT].cents, day)
        if "dishonoured_payment" in instance.tariff.fees:
            raise_charge(
                instance,
                db,
                retailer_id,
                "",
                "dishonoured_payment",
                day,
                f"payment {retailer_id} {reference}",
            )
        audit_log.record(db, instance.now(db), actor, "payment dishonoured", retailer_id, reference=reference)


def charge_late(instance: Instance, actor: str, *, dry_run: bool = False) -> list[tuple[str, Entry]]:
    """An operator's step, so that a payment not yet entered never draws a charge by itself."""
    terms, posted = billing_terms(instance).payment, []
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
