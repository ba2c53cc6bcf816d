"""A month's debits and credits by account. A month that was exported is closed, and never changes."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from gateway.billing.books import entries
from gateway.billing.books.entries import (
    DEFERRED,
    OF_LATE_CHARGES,
    OF_OPENING,
    REFUND,
    SECURITY,
    WRITE_OFF,
    money,
)
from gateway.billing.books.terms import Accounts, books_terms
from gateway.errors import Refused
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.store import audit_log, books, counters, invoiced
from gateway.store.books import LedgerEntry
from gateway.store.database import Connection
from rating.accounts import DISHONOURED, INSTALMENT, INVOICE, PAYMENT
from rating.money import from_integer
from rating.periods import next_month
from transactions.errors import BadValue, shown

_CLOSED_BALANCE = "receivable when the books were closed"


class Account(NamedTuple):
    number: str
    name: str


class Row(NamedTuple):
    month: str
    account: str
    name: str
    debit: Decimal
    credit: Decimal


class Journal(NamedTuple):
    """`opening` and `closing` are the ledger's. `carried` are entries dated in a month already closed."""

    rows: list[Row]
    opening: Decimal
    closing: Decimal
    carried: list[LedgerEntry]
    closed: bool


def read_month(text: str) -> date:
    """Its first day."""
    try:
        return datetime.strptime(text.strip(), "%Y-%m").date()
    except ValueError:
        raise BadValue(f"{shown(text)} is not a month such as 2025-01") from None


def export(instance: Instance, month: date, actor: str, *, dry_run: bool = False) -> Journal:
    """`month` is its first day. Exporting a month that has ended closes it, and those before it."""
    chart = books_terms(instance).accounts
    with instance.database.read() as db:
        today = instance.today(db)
        if month > today:
            raise Refused(f"{month:%Y-%m} has not begun", field="month")
        journal = _journal(db, chart, month)
    end = next_month(month)
    if dry_run or end > today or journal.closed:
        return journal
    with instance.database.write() as db:
        if books.first_open_day(db) < end:
            books.close_before(db, end)
            counters.put(db, _CLOSED_BALANCE, _receivable_before(books.entries(db), end))
            audit_log.record(db, instance.now(db), actor, "books closed", f"{month:%Y-%m}")
    # Again, since an entry may have come before the month closed.
    with instance.database.read() as db:
        return _journal(db, chart, month)


def _journal(db: Connection, chart: Accounts, month: date) -> Journal:
    held = books.entries(db)
    debits = _net_debits(db, chart, held, month)
    if excess := debits.total():
        raise Refused(f"{month:%Y-%m} is out of balance by {money(excess)}; run `gateway audit`")
    return Journal(
        [
            Row(f"{month:%Y-%m}", *account, from_integer(max(cents, 0)), from_integer(max(-cents, 0)))
            for account, cents in sorted(debits.items())
            if cents
        ],
        *receivable(held, month),
        carried_into(held, month),
        is_closed(db, month),
    )


def receivable(held: Sequence[LedgerEntry], month: date) -> tuple[Decimal, Decimal]:
    """As the month opens, and as it closes."""
    opening, closing = (_receivable_before(held, day) for day in (month, next_month(month)))
    return from_integer(opening), from_integer(closing)


def carried_into(held: Sequence[LedgerEntry], month: date) -> list[LedgerEntry]:
    return [entry for entry in held if entry.day < month <= entry.booked_on < next_month(month)]


def is_closed(db: Connection, month: date) -> bool:
    return books.first_open_day(db) >= next_month(month)


def _receivable_before(held: Sequence[LedgerEntry], end: date) -> int:
    return entries.balance([entry for entry in held if entry.booked_on < end])


def _net_debits(
    db: Connection, chart: Accounts, held: Sequence[LedgerEntry], month: date
) -> Counter[Account]:
    """The receivable is the ledger's, and revenue is from the invoices' lines, so balancing proves both."""
    booked = [entry for entry in held if entry.booked_on.replace(day=1) == month]
    debits = Counter({_receivable(chart): 0})
    for entry in booked:
        debits[_receivable(chart)] += entry.amount
        if other_side := _other_side(chart, entries.origin(entry, held).kind):
            debits[other_side] -= entry.amount
    numbers = [int(entry.reference) for entry in booked if entry.kind == INVOICE]
    for earned in invoiced.revenue(db, numbers):
        if earned.charge in chart.fees:
            account = Account(chart.fees[earned.charge], f"Fee: {earned.charge}")
        else:
            number = chart.components.get(earned.component, chart.revenue)
            account = Account(number, f"Revenue: {earned.component}")
        debits[account] -= earned.cents
    for invoice in invoiced.issued(db, numbers):
        for tax, cents in json.loads(invoice.taxes).items():
            debits[Account(chart.taxes.get(tax, chart.tax), f"Tax: {tax}")] -= cents
    return debits


def _receivable(chart: Accounts) -> Account:
    return Account(chart.receivable, "Accounts receivable")


def _other_side(chart: Accounts, kind: str) -> Account | None:
    """None for an invoice, whose other side is its lines and taxes."""
    if kind in (PAYMENT, DISHONOURED, REFUND):
        return Account(chart.bank, "Bank")
    if kind in OF_LATE_CHARGES:
        return Account(chart.late_charges, "Late charges")
    if kind in (DEFERRED, INSTALMENT):
        return _receivable(chart)
    if kind in OF_OPENING:
        return Account(chart.opening or chart.receivable, "Opening balances")
    if kind == SECURITY:
        return Account(chart.security, "Security drawn")
    if kind == WRITE_OFF:
        return Account(chart.bad_debts, "Bad debts")
    return None


def discrepancies(instance: Instance, db: Connection) -> Iterator[str]:
    """For the audit."""
    chart, held = books_terms(instance).accounts, books.entries(db)
    amounts = {entry.id: entry.amount for entry in held}
    if uneven := [e for e in held if e.undoes is not None and amounts.get(e.undoes) != -e.amount]:
        yield from (f"{e.kind} {e.reference} of {e.retailer_id} does not negate its entry" for e in uneven)
        return
    owed = 0
    for month in sorted({entry.booked_on.replace(day=1) for entry in held}):
        debits = _net_debits(db, chart, held, month)
        owed += debits[_receivable(chart)]
        if excess := debits.total():
            yield f"the general ledger for {month:%Y-%m} is out of balance by {money(excess)}"
    if owed != counters.get(db, books.CONTROL_TOTAL):
        yield "the general ledger's receivable differs from the ledger's control total"
    first_open = books.first_open_day(db)
    if _receivable_before(held, first_open) != counters.get(db, _CLOSED_BALANCE):
        yield f"the books through {first_open - DAY} have changed since they were exported"
