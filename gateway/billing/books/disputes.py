"""A dispute of an invoice, from its written notice to its outcome (EQUS 7.4.1; Apex 7.6, 18.2)."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from gateway.billing.books import entries
from gateway.billing.books.terms import books_terms
from gateway.billing.terms import billing_terms
from gateway.deadlines import obligations, yearly
from gateway.errors import Refused, about
from gateway.exchange.notices import send_notice, send_text
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.store import audit_log, bills, books, counters
from gateway.store.bills import IssuedInvoice
from gateway.store.books import Dispute
from gateway.store.database import Connection
from gateway.tariffs.amounts import whole_cents
from gateway.tariffs.charges import charge_line
from rating.engine import Line
from rating.periods import add_months
from rating.security import ZERO, dollars, interest

_DEADLINE = "resolving a dispute"
_CLOCKS_STARTED = "dispute clocks started"


class Award(NamedTuple):
    """An arbitration's refund bears interest from `since`. `percents` is each year's rate on deposits."""

    since: date
    percents: Mapping[int, Decimal]


def is_too_late(instance: Instance, invoice: IssuedInvoice, noticed_on: date) -> bool:
    return add_months(invoice.issued_on, billing_terms(instance).payment.dispute_months) < noticed_on


def begin(
    instance: Instance, db: Connection, retailer_id: str, number: int, record_id: str, reason: str, day: date
) -> Dispute:
    dispute = books.add_dispute(db, retailer_id, number, record_id, reason, day)
    _start_clock(instance, db, dispute)
    return dispute


def start_missing_clocks(instance: Instance) -> None:
    """Release 0.1.0 kept disputes with no clock. Those still open get theirs, once."""
    with instance.database.read() as db:
        if counters.get(db, _CLOCKS_STARTED) or not books.find_disputes(db, settled_on=None):
            return
    with instance.database.write() as db:
        for dispute in books.find_disputes(db, settled_on=None):
            if not obligations.listing(instance, db, closed=True, subject=f"dispute {dispute.id}"):
                _start_clock(instance, db, dispute)
        counters.put(db, _CLOCKS_STARTED, 1)


def _start_clock(instance: Instance, db: Connection, dispute: Dispute) -> None:
    """It runs from the day of the notice."""
    limit = books_terms(instance).disputes.resolve_within
    window = limit.starting(instance, instance.calendar.start_of(dispute.opened_on))
    subject = f"dispute {dispute.id}"
    obligations.track(db, _DEADLINE, subject, dispute.retailer_id, window, owed_by="distributor")


def open_by_letter(
    instance: Instance, retailer_id: str, number: int, reason: str, day: date | None, actor: str
) -> Dispute:
    reason = entries.checked_reason(reason)
    with instance.database.write() as db:
        today, invoice = instance.today(db), bills.get_invoice(db, number)
        day = day or today
        if invoice is None or invoice.retailer_id != retailer_id:
            raise Refused(f"{retailer_id} has no invoice {number}")
        if not invoice.issued_on <= day <= today:
            raise Refused(
                f"a letter about invoice {number} must be dated from {invoice.issued_on} to today", field="on"
            )
        if is_too_late(instance, invoice, day):
            months = billing_terms(instance).payment.dispute_months
            raise Refused(
                f"invoice {number} of {invoice.issued_on} could be disputed for {months} months only"
            )
        if same := books.find_disputes(db, invoice_number=number, reason=reason, settled_on=None):
            raise Refused(f"that is already open, as dispute {same[0].id}", field="reason")
        dispute = begin(instance, db, retailer_id, number, "", reason, day)
        send_notice(
            instance,
            db,
            retailer_id,
            f"Your letter of {day} about invoice {number} is recorded as dispute {dispute.id}: {reason}",
            f"The amount is still due meanwhile ({books_terms(instance).disputes.section}).",
            source=f"dispute {dispute.id}",
        )
        audit_log.record(
            db, instance.now(db), actor, "dispute opened", f"dispute {dispute.id}", reason=reason
        )
    return dispute


def settle(
    instance: Instance,
    dispute_id: int,
    outcome: str,
    actor: str,
    *,
    refund: Decimal | None = None,
    review_fee: Decimal | None = None,
    award: Award | None = None,
) -> None:
    """End it, and tell the retailer. Amounts are before tax."""
    if refund is not None and review_fee is not None:
        raise Refused(
            "a review fee is charged only where there was no error, so never with a refund",
            field="review_fee",
        )
    if award and refund is None:
        raise Refused("interest is paid on a refund; give --refund")
    for field, amount in (("refund", refund), ("review_fee", review_fee)):
        with about(field):
            if amount is not None:
                whole_cents(amount)
    with instance.database.write() as db:
        found = books.find_disputes(db, id=dispute_id, settled_on=None)
        if not found:
            raise Refused(f"there is no open dispute {dispute_id}")
        [dispute] = found
        subject, now = f"dispute {dispute_id}", instance.now(db)
        said = [f"Your dispute of invoice {dispute.invoice_number} ({dispute.reason}) is settled: {outcome}"]
        if refund is not None:
            said.append(_charge(instance, db, dispute, "dispute_refund", "Refund", -whole_cents(refund)))
            if award and (earned := _interest(instance, db, dispute, refund, award)):
                name = f"Interest from {award.since}"
                said.append(_charge(instance, db, dispute, "dispute_interest", name, -earned, taxable=False))
        if review_fee is not None:
            said.append(
                _charge(instance, db, dispute, "dispute_review", "Review fee", whole_cents(review_fee))
            )
        books.settle_dispute(db, dispute_id, instance.today(db), outcome)
        obligations.meet(db, _DEADLINE, subject, dispute.retailer_id, now)
        send_text(instance, db, dispute.retailer_id, "txt", said, source=subject)
        amounts = {"refund": refund, "review_fee": review_fee}
        posted = {name: amount for name, amount in amounts.items() if amount}
        audit_log.record(db, now, actor, "dispute settled", subject, outcome=outcome, **posted)


def _interest(instance: Instance, db: Connection, dispute: Dispute, refund: Decimal, award: Award) -> Decimal:
    """Simple interest up to today, at each year's rate on deposits or the terms' floor (Apex 18.11)."""
    terms, today = books_terms(instance).disputes.award_interest, instance.today(db)
    if not terms:
        raise Refused(
            f"the terms of {instance.terms.name} set no interest on an award", field="interest_from"
        )
    invoice = bills.get_invoice(db, dispute.invoice_number)
    first = invoice.issued_on if invoice else dispute.opened_on
    if not first <= award.since <= today:
        raise Refused(
            f"interest can run from a day between the invoice's date, {first}, and today",
            field="interest_from",
        )
    on_deposits = yearly.carried_to(today.year, award.percents) if award.percents else {}
    percents = {
        year: max(on_deposits.get(year, ZERO), terms.least_percent)
        for year in range(award.since.year, today.year + 1)
    }
    return sum((interest([(award.since, refund)], year, today, percents) for year in percents), ZERO)


def _charge(
    instance: Instance,
    db: Connection,
    dispute: Dispute,
    code: str,
    name: str,
    amount: Decimal,
    *,
    taxable: bool = True,
) -> str:
    """It is dated as the disputed invoice, so that a run through an earlier day than today takes it too."""
    invoice = bills.get_invoice(db, dispute.invoice_number)
    day = invoice.issued_on if invoice else dispute.opened_on
    line = Line(
        charge=code,
        component="fee",
        description=f"{name}, dispute {dispute.id} of invoice {dispute.invoice_number}",
        start=day,
        end=day + DAY,
        quantity=Decimal(1),
        unit="each",
        days=1,
        price=amount,
        per="each",
        amount=amount,
        rule="the operator's figure",
        section=books_terms(instance).disputes.section,
    )
    charge_line(db, dispute.retailer_id, "", line, f"dispute {dispute.id} {code}", taxable=taxable)
    with_tax = " and its tax" if taxable else ""
    return f"{name}: {dollars(abs(amount))}{with_tax}, on the next invoice."
