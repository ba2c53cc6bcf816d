"""What a producer owes and has paid. A producer is no retailer, so it has a ledger of its own."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from gateway.errors import Refused, about
from gateway.gas.producers.accounts import every_producer, find
from gateway.imports.readers import read_name
from gateway.instance.home import Instance
from gateway.store import audit_log, producers
from gateway.store.database import Connection
from gateway.tariffs.amounts import whole_cents
from rating import accounts
from rating.accounts import DISHONOURED, PAYMENT, Entry
from rating.money import as_integer, from_integer


class Line(NamedTuple):
    day: date
    kind: str
    reference: str
    amount: Decimal
    due: date
    balance: Decimal


def entries(db: Connection, contract_id: str) -> list[Entry]:
    return producers.entries(db, find(every_producer(db), contract_id).contract_id)


def statement(db: Connection, contract_id: str) -> list[Line]:
    lines, balance = [], 0
    for entry in entries(db, contract_id):
        balance += entry.cents
        amount = from_integer(entry.cents)
        lines.append(
            Line(entry.day, entry.kind, entry.reference, amount, entry.due_on, from_integer(balance))
        )
    return lines


def overdue(held: list[Entry], day: date) -> list[Entry]:
    """What is left of each debt that is past due, the oldest first."""
    return [debt for debt in accounts.unpaid(held, day) if debt.due_on < day]


def record_payment(
    instance: Instance, contract_id: str, amount: Decimal, reference: str, day: date | None, actor: str
) -> bool:
    """False if this very payment is already recorded."""
    amount = whole_cents(amount)
    with about("reference"):
        reference = read_name(reference)
    with instance.database.write() as db:
        today = instance.today(db)
        if day and day > today:
            raise Refused(f"{day} is in the future", field="on")
        payment = Entry(day or today, PAYMENT, reference, -as_integer(amount), day or today)
        for entry in entries(db, contract_id):
            if entry == payment:
                return False
            if (entry.kind, entry.reference) == (PAYMENT, reference):
                paid = from_integer(-entry.cents)
                raise Refused(
                    f"the reference {reference!r} belongs to a payment of {paid} on {entry.day}",
                    field="reference",
                )
        producers.post(db, contract_id, payment)
        detail = {"amount": amount, "reference": reference}
        audit_log.record(db, instance.now(db), actor, "producer's payment recorded", contract_id, **detail)
    return True


def reverse_payment(instance: Instance, contract_id: str, reference: str, actor: str) -> None:
    with instance.database.write() as db:
        found = {entry.kind: entry for entry in entries(db, contract_id) if entry.reference == reference}
        if PAYMENT not in found or DISHONOURED in found:
            raise Refused(f"{contract_id} has no standing payment with the reference {reference!r}")
        today, now = instance.today(db), instance.now(db)
        producers.post(db, contract_id, Entry(today, DISHONOURED, reference, -found[PAYMENT].cents, today))
        audit_log.record(db, now, actor, "producer's payment reversed", contract_id, reference=reference)
