"""TBA, TBR and TBD: what a retailer says of a bill file. The receipt reports any refusal."""

from collections.abc import Callable, Sequence

from gateway.billing.bill_file import RECORDS_A_FILE
from gateway.billing.terms import billing_terms
from gateway.errors import Refused
from gateway.exchange.handler import Handler, Step, Verdict
from gateway.exchange.notices import send_text
from gateway.instance.home import Instance
from gateway.store import audit_log, bills, books
from gateway.store.database import Row
from rating.periods import add_months
from transactions.records import Record


def _handler(kind: str, decide: Callable[[Step, Record, Row], Verdict]) -> Handler:
    def one(step: Step, record: Record) -> Verdict:
        number, position = _locate(record.bill_file_id)
        files = books.files(step.db, number=number, retailer_id=step.retailer_id)
        if not files or position != 1:
            return Verdict("bill_file_unknown", "bill_file_id", record.bill_file_id)
        if named := getattr(record, "record_id", ""):
            in_file, position = _locate(named)
            if in_file != number or not 1 <= position <= files[0].records:
                return Verdict("bill_record_unknown", "record_id", named)
        return decide(step, record, files[0])

    def each(step: Step, records: Sequence[Record]) -> list[Verdict]:
        return [one(step, record) for record in records]

    return Handler(kind, each, records_a_step=200)


def _locate(record_id: str) -> tuple[int, int]:
    return divmod(int(record_id), RECORDS_A_FILE) if record_id.isdigit() else (0, 0)


def _marking(state: str) -> Callable[[Step, Record, Row], Verdict]:
    def mark(step: Step, record: Record, file: Row) -> Verdict:
        if file.state not in ("sent", state):
            return Verdict("bill_file_answered", "bill_file_id", f"it is {file.state}")
        books.update_file(step.db, file.number, state=state, reason=getattr(record, "bill_reason", ""))
        return Verdict()

    return mark


def _dispute(step: Step, record: Record, file: Row) -> Verdict:
    day, months = (
        step.instance.calendar.local(step.received_at).date(),
        billing_terms(step.instance).payment.dispute_months,
    )
    if add_months(bills.get_invoice(step.db, file.invoice_number).issued_on, months) < day:
        return Verdict("dispute_too_late", "bill_file_id", f"the limit is {months} months")
    books.add_dispute(step.db, file, getattr(record, "record_id", ""), record.bill_reason, day)
    return Verdict()


HANDLERS = [
    _handler("TBA", _marking("accepted")),
    _handler("TBR", _marking("rejected")),
    _handler("TBD", _dispute),
]


def settle_dispute(instance: Instance, dispute_id: int, outcome: str, actor: str) -> None:
    """Ends it and tells the retailer. Money moves only by correcting the facts, or by a one-time credit."""
    with instance.database.write() as db:
        found = books.find_disputes(db, id=dispute_id, settled_on=None)
        if not found:
            raise Refused(f"there is no open dispute {dispute_id}")
        [dispute], now = found, instance.now(db)
        books.settle_dispute(db, dispute_id, instance.today(db), outcome)
        text = f"Your dispute of invoice {dispute.invoice_number} ({dispute.reason}) is settled: {outcome}"
        send_text(instance, db, dispute.retailer_id, "txt", [text], source=f"dispute {dispute_id}")
        audit_log.record(db, now, actor, "dispute settled", f"dispute {dispute_id}", outcome=outcome)
