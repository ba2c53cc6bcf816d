"""Putting the books right. Each correction is a new entry with a reason, and the retailer is told of it.

Each function returns what the retailer was told.
"""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from gateway.billing.books import entries, late, withdrawals
from gateway.billing.books.entries import DEFERRED, OF_OPENING, REFUND, VOID, WAIVER, WRITE_OFF, money
from gateway.errors import Refused, about
from gateway.instance.home import Instance
from gateway.store import audit_log, books
from gateway.store.books import LedgerEntry
from gateway.store.database import Connection
from gateway.tariffs.amounts import whole_cents
from gateway.tariffs.charges import raise_charge
from rating.accounts import DISHONOURED, INSTALMENT, LATE_CHARGE, PAYMENT
from rating.money import as_integer

# What an operator enters, and so may have entered wrongly. A void is put right by entering the thing again.
VOIDABLE = (PAYMENT, REFUND, WRITE_OFF, WAIVER, DEFERRED, *OF_OPENING, DISHONOURED)
_DISHONOUR_FEE = "dishonoured_payment"


def void(
    instance: Instance, retailer_id: str, reference: str, reason: str, actor: str, kind: str = ""
) -> list[str]:
    """Undo an entry as if it had never been made. Its reference is free again."""
    reason = entries.checked_reason(reason)
    with instance.database.write() as db:
        held, today = entries.of_retailer(db, retailer_id), instance.today(db)
        live = entries.standing(held)
        slip = _to_void(live, retailer_id, reference, kind)
        undone = [slip]
        if slip.kind == DEFERRED:
            undone += [e for e in live if e.kind == INSTALMENT and entries.invoice_of(e) == slip.reference]
        for entry in undone:
            opposite = VOID, entry.reference, -entry.amount
            posted = books.post(db, retailer_id, today, *opposite, today, reason=reason, undoes=entry.id)
            entries.log(instance, db, actor, posted)
        said = [
            f"The entry '{slip.kind} {slip.reference}' of {slip.day}, {money(abs(slip.amount))}, is void."
        ]
        if slip.kind == DISHONOURED:
            said += withdrawals.withdraw_if_in_force(instance, db, _fee_source(slip, held), reason, actor)
        return conclude(instance, db, retailer_id, said, reason)


def _to_void(live: Sequence[LedgerEntry], retailer_id: str, reference: str, kind: str) -> LedgerEntry:
    if kind and kind not in VOIDABLE:
        raise Refused(f"the kind of entry is one of: {', '.join(VOIDABLE)}")
    found = [
        entry
        for wanted in ([kind] if kind else VOIDABLE)
        if (entry := entries.named([each for each in live if each.kind == wanted], reference))
    ]
    if not found:
        raise Refused(
            f"{retailer_id} has no standing {kind or 'entry'} with the reference {reference!r} that can be "
            "voided. A late charge is waived, and an invoice is corrected by the next bill run",
            field="reference",
        )
    slip = found[0]
    if any(entry.undoes == slip.id for entry in live):
        raise Refused(f"payment {slip.reference!r} is dishonoured; to undo that, add --kind {DISHONOURED}")
    rivals = [entry.kind for entry in found if entry.kind != DISHONOURED]
    if len(rivals) > 1:
        raise Refused(f"{reference!r} names more than one entry; add --kind {' or --kind '.join(rivals)}")
    return slip


def dishonour(instance: Instance, retailer_id: str, reference: str, actor: str) -> None:
    """Reverse a payment, and put the tariff's fee, if it has one, on the next invoice."""
    with instance.database.write() as db:
        held, day = entries.of_retailer(db, retailer_id), instance.today(db)
        live = entries.standing(held)
        paid = entries.named([entry for entry in live if entry.kind == PAYMENT], reference)
        if paid is None or any(entry.undoes == paid.id for entry in live):
            raise Refused(
                f"{retailer_id} has no standing payment with the reference {reference!r}", field="reference"
            )
        posted = books.post(
            db, retailer_id, day, DISHONOURED, paid.reference, -paid.amount, day, undoes=paid.id
        )
        if _DISHONOUR_FEE in instance.tariff.fees:
            raise_charge(instance, db, retailer_id, "", _DISHONOUR_FEE, day, _fee_source(posted, held))
        audit_log.record(
            db, instance.now(db), actor, "payment dishonoured", retailer_id, reference=paid.reference
        )
        said = f"Your payment {paid.reference} of {paid.day}, {money(-paid.amount)}, was dishonoured."
        entries.tell(instance, db, retailer_id, said)


def _fee_source(dishonoured: LedgerEntry, held: Sequence[LedgerEntry]) -> str:
    """Once a dishonour is voided, its reference can be dishonoured again, for a fee of its own."""
    earlier = [e for e in held if e.kind == DISHONOURED and e.id < dishonoured.id]
    if any(entry.reference == dishonoured.reference for entry in earlier):
        return f"ledger entry {dishonoured.id}"
    return f"payment {dishonoured.retailer_id} {dishonoured.reference}"


def waive(instance: Instance, retailer_id: str, reference: str, reason: str, actor: str) -> list[str]:
    """Forgive a late charge for good, with whatever later charges it has earned."""
    reason = entries.checked_reason(reason)
    with instance.database.write() as db:
        account = entries.as_corrected(entries.of_retailer(db, retailer_id))
        owed = {
            entry.reference: entry.cents for entry in account if entry.kind == LATE_CHARGE and entry.cents
        }
        reference, today = entries.one_line(reference), instance.today(db)
        if reference not in owed:
            choices = ", ".join(owed) or "none"
            raise Refused(
                f"{retailer_id} has no late charge {reference!r} to waive; it has {choices}",
                field="reference",
            )
        posted = books.post(db, retailer_id, today, WAIVER, reference, -owed[reference], today, reason=reason)
        entries.log(instance, db, actor, posted)
        said = f"Late charge {reference} of {money(owed[reference])} is waived."
        return conclude(instance, db, retailer_id, [said], reason)


def refund(
    instance: Instance,
    retailer_id: str,
    amount: Decimal | None,
    reference: str,
    day: date | None,
    reason: str,
    actor: str,
) -> list[str]:
    """Record that a credit balance, by default all of it, was paid back."""
    reason, reference = entries.checked_reason(reason), entries.checked_reference(reference)
    with instance.database.write() as db:
        held, today = entries.of_retailer(db, retailer_id), instance.today(db)
        live = entries.standing(held)
        day = day or today
        if day > today:
            raise Refused(f"{day} is in the future", field="on")
        if taken := entries.named([entry for entry in live if entry.kind == REFUND], reference):
            raise Refused(
                f"the reference {reference!r} belongs to a refund of {money(taken.amount)} on {taken.day}",
                field="reference",
            )
        owed_then = sum(entry.cents for entry in entries.as_corrected(held) if entry.day <= day)
        credit = -max(owed_then, entries.balance(held))
        cents = _up_to(credit, amount, f"the credit of {retailer_id} from {day} on")
        written_off = -entries.balance([entry for entry in live if entry.kind == WRITE_OFF])
        if cents > credit - written_off:
            raise Refused(
                f"{money(written_off)} of the debt of {retailer_id} was written off, and that is no credit "
                "to pay back; void the write-off first"
            )
        posted = books.post(db, retailer_id, day, REFUND, reference, cents, day, reason=reason)
        entries.log(instance, db, actor, posted)
        said = f"{money(cents)} of your credit balance was refunded on {day}, with the reference {reference}."
        return conclude(instance, db, retailer_id, [said], reason)


def write_off(
    instance: Instance, retailer_id: str, amount: Decimal | None, reason: str, actor: str
) -> list[str]:
    """Give up a debt, by default all of it. As with a payment, the oldest goes first."""
    reason = entries.checked_reason(reason)
    with instance.database.write() as db:
        held, today = entries.of_retailer(db, retailer_id), instance.today(db)
        cents = _up_to(entries.balance(held), amount, f"the debt of {retailer_id}")
        reference = f"WO-{1 + sum(entry.kind == WRITE_OFF for entry in held)}"
        posted = books.post(db, retailer_id, today, WRITE_OFF, reference, -cents, today, reason=reason)
        entries.log(instance, db, actor, posted)
        said = f"{money(cents)} of your debt is written off, with the reference {reference}."
        return conclude(instance, db, retailer_id, [said], reason)


def _up_to(most: int, amount: Decimal | None, what: str) -> int:
    with about("amount"):
        cents = most if amount is None else as_integer(whole_cents(amount))
    if most <= 0:
        raise Refused(f"{what} is nil")
    if cents > most:
        raise Refused(f"{what} is only {money(most)}", field="amount")
    return cents


def conclude(instance: Instance, db: Connection, retailer_id: str, said: list[str], reason: str) -> list[str]:
    """Take back the late charges that a correction undoes, and tell the retailer of it all."""
    told = [*said, f"Reason: {reason}", *late.reduce_charges(instance, db, retailer_id, date.min)]
    entries.tell(instance, db, retailer_id, *told)
    return told
