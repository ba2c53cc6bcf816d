"""Answers to requests. An answer is a record, or the name of a file of its own, or empty if none is due."""

from collections.abc import Mapping, Sequence
from itertools import compress

from gateway.exchange.handler import Handler, Q, Step, Verdict
from gateway.exchange.outbox import LIVE
from gateway.store import mailbox
from transactions.profile import SUCCESS
from transactions.records import Fault
from transactions.shapes import Columns, from_columns, from_values


def answer_all(step: Step, handler: Handler[Q], asked: Columns, verdicts: Sequence[Verdict]) -> list[str]:
    """One answer for each verdict. `asked` holds the requests' fields."""
    if handler.answer_file:
        requests = from_columns(handler.request, asked)
        return [handler.answer_file(step, *each) for each in zip(requests, verdicts, strict=True)]
    due = [handler.answers_success or verdict.reason != SUCCESS for verdict in verdicts]
    if not handler.answer or not any(due):
        return [""] * len(verdicts)
    verdicts = list(compress(verdicts, due))
    columns: dict[str, Sequence[object]] = {
        name: [getattr(verdict.values, name) if verdict.values else None for verdict in verdicts]
        for name in handler.answer_fields
    }
    columns |= {name: list(compress(asked[name], due)) for name in handler.echo if name in asked}
    columns["request_id"] = list(compress(asked["transaction_id"], due))
    columns["status"] = [verdict.reason for verdict in verdicts]
    records = iter(step.outbox.render_columns(step.retailer_id, handler.answer, columns))
    return [next(records) if is_due else "" for is_due in due]


def send_answers(
    step: Step, handler: Handler[Q], new: Mapping[int, str], again: Mapping[int, str], faults: Sequence[Fault]
) -> None:
    """`new` and `again` are by line. A line with no readable transaction ID is left to the receipt."""
    faults = [fault for fault in faults if fault.readable.get("transaction_id")]
    if handler.answer_file:
        for name in again.values():
            if file := mailbox.named(step.db, step.retailer_id, LIVE, name):
                step.outbox.again(file)
        for fault in faults:
            handler.answer_file(step, from_values(handler.request, fault.readable), Verdict(fault.reason))
    elif handler.answer:
        asked = {name: [f.readable.get(name) for f in faults] for name in ("transaction_id", *handler.echo)}
        refused = answer_all(step, handler, asked, [Verdict(fault.reason) for fault in faults])
        answers = {**new, **again, **{f.line: answer for f, answer in zip(faults, refused, strict=True)}}
        step.outbox.write(
            step.retailer_id, handler.answer, [answers[n] for n in sorted(answers) if answers[n]]
        )
