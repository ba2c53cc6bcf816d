"""A one-time charge is withdrawn by its opposite, which the next invoice taxes as it did the charge."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from gateway.billing.books import entries
from gateway.errors import Refused
from gateway.exchange.notices import send_notice
from gateway.instance.home import Instance
from gateway.store import audit_log, bill_lines, bills, charges, retailers
from gateway.store.bill_lines import BillLine
from gateway.store.charges import Charge
from gateway.store.database import Connection
from rating.money import from_integer, plain

_SOURCE = "withdrawal of charge "
_WITHDRAWN = "Withdrawn: "


class ListedCharge(NamedTuple):
    number: int
    site_id: str
    date: str
    description: str
    amount: Decimal
    invoice_number: int | None
    withdrawn_by: int | None


def listing(db: Connection, retailer_id: str) -> list[ListedCharge]:
    retailers.known(db, retailer_id)
    return described(db, charges.find(db, retailer_id=retailer_id))


def described(db: Connection, found: Sequence[Charge]) -> list[ListedCharge]:
    opposites = _opposites(db)
    return [
        ListedCharge(
            each.id,
            each.site_id,
            str(each.day),
            each.description,
            from_integer(each.amount),
            None if each.invoice_number == charges.NO_INVOICE else each.invoice_number,
            opposites.get(each.id),
        )
        for each in found
    ]


def withdrawn(db: Connection) -> set[int]:
    """The charges that are out of force. Withdrawing a withdrawal puts its charge back."""
    gone: set[int] = set()
    for number, opposite in sorted(_opposites(db).items(), reverse=True):
        if opposite not in gone:
            gone.add(number)
    return gone


def withdraw(instance: Instance, retailer_id: str, number: int, reason: str, actor: str) -> str:
    reason = entries.checked_reason(reason)
    with instance.database.write() as db:
        found = charges.find(db, id=number, retailer_id=retailer_id)
        if not found:
            raise Refused(
                f"{retailer_id} has no charge {number}; see `gateway ledger charges {retailer_id}`",
                field="charge",
            )
        if opposite := _opposites(db).get(number):
            raise Refused(f"charge {number} is already withdrawn, by charge {opposite}", field="charge")
        said = _oppose(instance, db, found[0], reason, actor)
        send_notice(instance, db, retailer_id, said, f"Reason: {reason}", source="ledger")
    return said


def withdraw_if_in_force(
    instance: Instance, db: Connection, source: str, reason: str, actor: str
) -> list[str]:
    """The charge that a source raised, if it raised one. Returns what to tell the retailer."""
    found = charges.find(db, source=source)
    if not found or found[0].id in withdrawn(db):
        return []
    [charge] = found
    while later := charges.find(db, source=f"{_SOURCE}{charge.id}"):
        [charge] = later
    return [_oppose(instance, db, charge, reason, actor)]


def _opposites(db: Connection) -> dict[int, int]:
    return {int(each.source.removeprefix(_SOURCE)): each.id for each in charges.from_sources(db, _SOURCE)}


def add_opposite(db: Connection, charge: Charge, source: str) -> None:
    """If the charge is still to be invoiced, neither is."""
    [line] = bill_lines.of_charges(db, [charge.id])[charge.id]
    name = charge.description.removeprefix(_WITHDRAWN)
    wording = line.wording._replace(description=_WITHDRAWN + name if name == charge.description else name)
    opposite = bills.OneTimeCharge(
        source, charge.retailer_id, charge.site_id, charge.day, -charge.amount, charge.taxable
    )
    bills.add_charge(db, opposite, BillLine(wording, plain(0 - Decimal(line.quantity)), -line.cents))
    if charge.invoice_number is None:
        charges.keep_off_invoices(db, charge.source, source)


def _oppose(instance: Instance, db: Connection, charge: Charge, reason: str, actor: str) -> str:
    add_opposite(db, charge, f"{_SOURCE}{charge.id}")
    name = charge.description.removeprefix(_WITHDRAWN)
    puts_back = name != charge.description
    audit_log.record(
        db, instance.now(db), actor, "charge withdrawn", charge.retailer_id, charge=charge.id, reason=reason
    )
    site = f" at site {charge.site_id}" if charge.site_id else ""
    tax = ", with its tax" if charge.taxable else ""
    done = f"{name}{site} ({charge.day}) is {'put back' if puts_back else 'withdrawn'}."
    if charge.invoice_number is None:
        return f"{done} The next invoice carries nothing for it."
    return f"{done} The next invoice carries {entries.money(-charge.amount)} for it{tax}."
