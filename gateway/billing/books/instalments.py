"""Under-billing paid on agreed dates, with no late charge while they are kept (Gazifère 6.1.3)."""

from datetime import date
from decimal import Decimal

from gateway.billing.books import corrections, entries
from gateway.billing.books.entries import DEFERRED, money
from gateway.billing.books.terms import books_terms
from gateway.errors import Refused, about
from gateway.instance.home import Instance
from gateway.store import bills, books, invoiced
from gateway.store.bills import IssuedInvoice
from gateway.store.database import Connection
from gateway.tariffs.amounts import whole_cents
from rating.accounts import INSTALMENT
from rating.engine import Rater
from rating.money import as_integer, from_integer
from rating.periods import add_months

MOST = 120


def agree(
    instance: Instance,
    retailer_id: str,
    number: int,
    count: int,
    first: date | None,
    amount: Decimal | None,
    reason: str,
    actor: str,
) -> list[str]:
    """Equal monthly parts, the odd cents in the last. Returns what the retailer was told."""
    reason, terms = entries.checked_reason(reason), books_terms(instance).instalments
    if terms is None:
        raise Refused("the terms provide for no instalments; see `[instalments]` in books.toml")
    if not 1 <= count <= MOST:
        raise Refused(f"there can be from 1 to {MOST} instalments", field="count")
    with instance.database.write() as db:
        live, today = entries.standing(entries.of_retailer(db, retailer_id)), instance.today(db)
        invoice = bills.get_invoice(db, number)
        if invoice is None or invoice.retailer_id != retailer_id:
            raise Refused(f"{retailer_id} has no invoice {number}", field="invoice")
        if any(entry.kind == DEFERRED and entry.reference == str(number) for entry in live):
            raise Refused(
                f"invoice {number} is already in instalments; `gateway ledger void` undoes them",
                field="invoice",
            )
        first = first or invoice.due_on
        if first < invoice.due_on:
            raise Refused(
                f"invoice {number} is not due until {invoice.due_on}, so no instalment is either",
                field="first",
            )
        with about("amount"):
            cents = (
                _under_billed(instance, db, invoice) if amount is None else as_integer(whole_cents(amount))
            )
        if cents > invoice.total:
            raise Refused(f"invoice {number} is only for {money(invoice.total)}; give a smaller --amount")
        if cents < count:
            raise Refused(f"{money(cents)} does not make {count} instalments", field="count")
        deferred = books.post(db, retailer_id, today, DEFERRED, str(number), -cents, today, reason=reason)
        entries.log(instance, db, actor, deferred)
        said = [
            f"{money(cents)} of invoice {number} is payable on these dates, with no late charge as long as "
            f"they are kept ({terms.section}):"
        ]
        each, odd = divmod(cents, count)
        for month in range(count):
            part = each + odd if month == count - 1 else each
            due_on = add_months(first, month)
            books.post(db, retailer_id, today, INSTALMENT, f"{number}-{month + 1}", part, due_on)
            said.append(f"  {due_on}: {money(part)}")
        return corrections.conclude(instance, db, retailer_id, said, reason)


def _under_billed(instance: Instance, db: Connection, invoice: IssuedInvoice) -> int:
    """What the invoice's corrections add, with tax."""
    corrected = from_integer(invoiced.corrected_cents(db, invoice.number))
    if corrected <= 0:
        raise Refused(
            f"invoice {invoice.number} corrects no bill upward; if it has other under-billing, give --amount"
        )
    return as_integer(sum(Rater(instance.tariff).taxes(corrected).values(), corrected))
