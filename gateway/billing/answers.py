"""TBA, TBR and TBD: what a retailer says of a bill file. The receipt reports any refusal."""

from collections.abc import Callable, Sequence
from functools import partial

from gateway.billing.bill_file import RECORDS_A_FILE
from gateway.billing.books import disputes
from gateway.billing.terms import billing_terms
from gateway.exchange.handler import Handler, Step, Verdict
from gateway.store import bills, books
from gateway.store.books import SentFile
from transactions.requests import BillAnswer

Decide = Callable[[Step, BillAnswer, SentFile], Verdict]


def _handler(kind: str, decide: Decide) -> Handler[BillAnswer]:
    def one(step: Step, answer: BillAnswer) -> Verdict:
        number, position = _locate(answer.bill_file_id)
        files = books.files(step.db, number=number, retailer_id=step.retailer_id)
        if not files or position != 1:
            return Verdict("bill_file_unknown", "bill_file_id", answer.bill_file_id)
        [file] = files
        if answer.record_id:
            in_file, position = _locate(answer.record_id)
            if in_file != number or not 1 <= position <= file.records:
                return Verdict("bill_record_unknown", "record_id", answer.record_id)
        return decide(step, answer, file)

    def each(step: Step, answers: Sequence[BillAnswer]) -> list[Verdict]:
        return [one(step, answer) for answer in answers]

    return Handler(kind, each, request=BillAnswer, records_a_step=200)


def _locate(record_id: str) -> tuple[int, int]:
    return divmod(int(record_id), RECORDS_A_FILE) if record_id.isdigit() else (0, 0)


def _mark(state: str, step: Step, answer: BillAnswer, file: SentFile) -> Verdict:
    if file.state not in ("sent", state):
        return Verdict("bill_file_answered", "bill_file_id", f"it is {file.state}")
    books.update_file(step.db, file.number, state=state, reason=answer.bill_reason)
    return Verdict()


def _dispute(step: Step, answer: BillAnswer, file: SentFile) -> Verdict:
    day = step.instance.calendar.local(step.received_at).date()
    months = billing_terms(step.instance).payment.dispute_months
    invoice = bills.get_invoice(step.db, file.invoice_number)
    if invoice and disputes.is_too_late(step.instance, invoice, day):
        return Verdict("dispute_too_late", "bill_file_id", f"the limit is {months} months")
    disputes.begin(
        step.instance,
        step.db,
        file.retailer_id,
        file.invoice_number,
        answer.record_id,
        answer.bill_reason,
        day,
    )
    return Verdict()


HANDLERS = [
    _handler("TBA", partial(_mark, "accepted")),
    _handler("TBR", partial(_mark, "rejected")),
    _handler("TBD", _dispute),
]
