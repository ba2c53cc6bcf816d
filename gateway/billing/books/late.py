"""Late charges: what the dates of payment have earned, compared with what was posted."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from gateway.billing.books import entries
from gateway.billing.books.entries import LATE_CORRECTION, WAIVER, money
from gateway.billing.terms import Payment, billing_terms
from gateway.errors import Refused
from gateway.instance.home import Instance
from gateway.store import audit_log, books, retailers
from gateway.store.books import LedgerEntry
from gateway.store.database import Connection
from rating import accounts
from rating.accounts import LATE_CHARGE, Entry
from rating.money import from_integer, to_cents

_WORKED_AGAIN = "Worked out again from the dates of payment"


def charge_late(
    instance: Instance, actor: str, *, dry_run: bool = False, total_seen: Decimal | None = None
) -> list[tuple[str, Entry]]:
    """An operator's step, so that a payment not yet entered never draws a charge by itself.

    Given the `total_seen`, it posts nothing unless the charges still come to that.
    """
    terms = billing_terms(instance).payment
    with instance.database.read() if dry_run else instance.database.write() as db:
        by_retailer = to_post(instance, db)
        posted = [(retailer_id, entry) for retailer_id, due in by_retailer.items() for entry in due]
        if posted and total_seen not in (None, from_integer(sum(entry.cents for _, entry in posted))):
            raise Refused("the late charges have changed since you saw them, so none was posted; look again")
        if posted and not dry_run:
            for retailer_id, due in by_retailer.items():
                entries.tell(instance, db, retailer_id, *_post(db, retailer_id, due, terms))
            audit_log.record(db, instance.now(db), actor, "late charges posted", charges=len(posted))
    return posted


def to_post(instance: Instance, db: Connection) -> dict[str, list[Entry]]:
    """By retailer, the charges that have fallen due and the corrections of earlier ones."""
    terms, today = billing_terms(instance).payment, instance.today(db)
    return {
        retailer.id: due
        for retailer in retailers.every(db)
        if retailer.id != instance.settings.default_supplier
        and (due := _differences(books.entries(db, retailer_id=retailer.id), today, terms))
    }


def reduce_charges(instance: Instance, db: Connection, retailer_id: str, since: date) -> list[str]:
    """Take back at once what a change on that day shows was not owed. Returns what to tell the retailer."""
    held = books.entries(db, retailer_id=retailer_id)
    if not charged_after(held, since):
        return []
    terms = billing_terms(instance).payment
    less = [entry for entry in _differences(held, instance.today(db), terms) if entry.cents < 0]
    return _post(db, retailer_id, less, terms)


def charged_after(held: Sequence[LedgerEntry], day: date) -> bool:
    return any(entry.kind == LATE_CHARGE and entry.day > day for entry in held)


def _differences(held: Sequence[LedgerEntry], today: date, terms: Payment) -> list[Entry]:
    """In the order in which the charges fall. A waived charge is one of 0%, however the dates change."""
    account = entries.as_corrected(held)
    posted = {entry.reference: entry for entry in account if entry.kind == LATE_CHARGE}
    percents = {each.reference: _percent_of(each, held, terms) for each in held if each.kind == LATE_CHARGE}
    percents |= {each.reference: Decimal(0) for each in entries.standing(held) if each.kind == WAIVER}
    others = [entry for entry in account if entry.kind != LATE_CHARGE]
    rule = terms.late_percent, terms.compounded, terms.grace_days
    earned = {reference: entry._replace(cents=0) for reference, entry in posted.items()}
    earned |= {entry.reference: entry for entry in accounts.late_charges(others, today, *rule, percents)}
    differences = []
    for charge in sorted(earned.values()):
        if charge.reference not in posted:
            differences.append(charge)
        elif cents := charge.cents - posted[charge.reference].cents:
            differences.append(Entry(today, LATE_CORRECTION, charge.reference, cents, today))
    return differences


def _percent_of(charge: LedgerEntry, held: Sequence[LedgerEntry], terms: Payment) -> Decimal:
    """The percentage at which a charge was first posted, so that a change of terms leaves the past alone."""
    known_then = entries.as_corrected([entry for entry in held if entry.id < charge.id])
    debt = charge.reference.partition("/")[0]
    base = accounts.late_base(known_then, charge.day, debt, terms.compounded)
    if not base or accounts.percent_of(base, terms.late_percent) == charge.amount:
        return terms.late_percent
    exact = Decimal(100 * charge.amount) / base
    return to_cents(exact) if accounts.percent_of(base, to_cents(exact)) == charge.amount else exact


def _post(db: Connection, retailer_id: str, due: Sequence[Entry], terms: Payment) -> list[str]:
    said = []
    for entry in due:
        if entry.kind == LATE_CHARGE:
            books.post(db, retailer_id, *entry)
            said.append(
                f"Late charge {entry.reference} of {money(entry.cents)} fell due on {entry.day}, on what was "
                f"unpaid of invoice {entry.reference.partition('/')[0]} ({terms.section})."
            )
        else:
            books.post(db, retailer_id, *entry, reason=_WORKED_AGAIN)
            change = "reduced" if entry.cents < 0 else "raised"
            said.append(
                f"Late charge {entry.reference} is {change} by {money(abs(entry.cents))}. {_WORKED_AGAIN}."
            )
    return said
