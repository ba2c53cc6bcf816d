"""What a ledger's entries come to once each correction is applied, and how a correction is posted."""

from collections import Counter
from collections.abc import Sequence
from datetime import date

from gateway.errors import Refused
from gateway.exchange.notices import send_notice
from gateway.instance.home import Instance
from gateway.store import audit_log, books, retailers
from gateway.store.books import LedgerEntry
from gateway.store.database import Connection
from rating.accounts import DISHONOURED, INSTALMENT, INVOICE, LATE_CHARGE, OPENING, PAYMENT, Entry
from rating.money import from_integer
from rating.security import dollars

VOID = "void"
REFUND = "refund"
WRITE_OFF = "write-off"
SECURITY = "security"
# These two have the reference of their late charge.
WAIVER = "waiver"
LATE_CORRECTION = "late charge correction"
# The part of an invoice that is to be paid in instalments. It has the invoice's reference.
DEFERRED = "deferred"
# An earlier system's late charge, where late charges do not compound.
OPENING_LATE_CHARGE = "opening-late-charge"

OF_OPENING = (OPENING, OPENING_LATE_CHARGE)
OF_PAYMENTS = (PAYMENT, DISHONOURED, SECURITY)
OF_LATE_CHARGES = (LATE_CHARGE, LATE_CORRECTION, WAIVER)
_LONGEST_REASON = 500


def of_retailer(db: Connection, retailer_id: str) -> list[LedgerEntry]:
    retailers.known(db, retailer_id)
    return books.entries(db, retailer_id=retailer_id)


def standing(entries: Sequence[LedgerEntry]) -> list[LedgerEntry]:
    """Without the voids, and what they undo."""
    voided = {entry.undoes for entry in entries if entry.kind == VOID}
    return [entry for entry in entries if entry.kind != VOID and entry.id not in voided]


def as_corrected(entries: Sequence[LedgerEntry]) -> list[Entry]:
    """The account as if no slip had been made, with the same balance. The order of entry does not show."""
    live = standing(entries)
    late = Counter[str]()
    deferred = Counter[str]()
    for entry in live:
        if entry.kind in OF_LATE_CHARGES:
            late[entry.reference] += entry.amount
        elif entry.kind == DEFERRED:
            deferred[entry.reference] += entry.amount
    issued = {entry.reference: entry.day for entry in live if entry.kind == INVOICE}
    account = []
    for entry in live:
        plain = Entry(entry.day, entry.kind, entry.reference, entry.amount, entry.due_on)
        if entry.kind == INVOICE:
            account.append(plain._replace(cents=entry.amount + deferred[entry.reference]))
        elif entry.kind == INSTALMENT:
            account.append(plain._replace(day=issued[invoice_of(entry)]))
        elif entry.kind == LATE_CHARGE:
            account.append(plain._replace(cents=late[entry.reference]))
        elif entry.kind not in (*OF_LATE_CHARGES, DEFERRED):
            account.append(plain)
    return sorted(account, key=_place)


def _place(entry: Entry) -> tuple[date, int, str]:
    """Of one day's debts, invoices are paid first, in the order of their issue. Opening ones are older."""
    if entry.kind in OF_OPENING:
        return entry.day, 0, f"{entry.due_on} {entry.reference}"
    if entry.kind == LATE_CHARGE:
        return entry.day, 2, entry.reference
    return entry.day, 1 if entry.kind == INVOICE else 2, ""


def invoice_of(instalment: LedgerEntry) -> str:
    """The second instalment of invoice 7 has the reference 7-2."""
    return instalment.reference.partition("-")[0]


def origin(entry: LedgerEntry, entries: Sequence[LedgerEntry]) -> LedgerEntry:
    """What a void undoes. Any other entry is its own origin."""
    return next(each for each in entries if each.id == entry.undoes) if entry.kind == VOID else entry


def balance(entries: Sequence[LedgerEntry]) -> int:
    return sum(entry.amount for entry in entries)


def one_line(text: str) -> str:
    return " ".join(text.split())


def folded(reference: str) -> str:
    return one_line(reference).casefold()


def same_reference(one: str, other: str) -> bool:
    return folded(one) == folded(other)


def named(entries: Sequence[LedgerEntry], reference: str) -> LedgerEntry | None:
    """Letter case counts only between references that differ in nothing else, as release 0.1.0 allowed."""
    alike = [entry for entry in entries if same_reference(entry.reference, reference)]
    found = [entry for entry in alike if entry.reference == one_line(reference)] or alike
    if len(found) > 1:
        choices = " and ".join(f"{entry.reference!r} of {entry.day}" for entry in found)
        raise Refused(f"{reference!r} could be {choices}; type the one you mean exactly", field="reference")
    return found[0] if found else None


def checked_reference(reference: str) -> str:
    reference = one_line(reference)
    if not reference or not reference.isprintable():
        raise Refused("a payment needs a printable reference", field="reference")
    return reference


def checked_reason(reason: str) -> str:
    reason = one_line(reason)
    if not reason or not reason.isprintable() or len(reason) > _LONGEST_REASON:
        raise Refused(f"give a reason, in at most {_LONGEST_REASON} printable characters", field="reason")
    return reason


def money(cents: int) -> str:
    return dollars(from_integer(cents))


def tell(instance: Instance, db: Connection, retailer_id: str, *lines: str) -> None:
    owed = balance(books.entries(db, retailer_id=retailer_id))
    closing = f"Your account is {money(-owed)} in credit." if owed < 0 else f"Your balance is {money(owed)}."
    send_notice(instance, db, retailer_id, *lines, closing, source="ledger")


def log(instance: Instance, db: Connection, actor: str, entry: LedgerEntry) -> None:
    audit_log.record(
        db,
        instance.now(db),
        actor,
        f"{entry.kind} posted",
        entry.retailer_id,
        reference=entry.reference,
        amount=from_integer(entry.amount),
        reason=entry.reason,
    )
