"""Takes one batch of a file through its handler, so that each transaction ID has one effect."""

from collections.abc import Callable, Sequence
from hashlib import blake2b
from operator import itemgetter
from typing import Any, NamedTuple

from gateway.exchange.handler import Handler, Step, Verdict
from gateway.exchange.outbox import LIVE
from gateway.store import mailbox, requests
from transactions.profile import SUCCESS
from transactions.records import Fault, Record
from transactions.validation import wrong_party


class Counts(NamedTuple):
    accepted: int
    refused: int
    repeated: int


def handle_batch(step: Step, handler: Handler, items: Sequence[Record | Fault]) -> Counts:
    faults, fresh, digests, repeats, stored = _sort(step, items)
    verdicts = handler.decide(step, fresh) if fresh else []
    answers = _answers(step, handler, fresh, verdicts)
    requests.add(
        step.db,
        [
            (step.retailer_id, r.transaction_id, digest, step.arrival, r.line, handler.kind,
             getattr(r, "site_id", ""), verdict.reason, answers.get(r.line, ""))
            for r, digest, verdict in zip(fresh, digests, verdicts, strict=True)
        ],
    )  # fmt: skip
    refused = [
        (step.arrival, record.line, verdict.field, verdict.reason, verdict.detail)
        for record, verdict in zip(fresh, verdicts, strict=True)
        if verdict.reason != SUCCESS
    ]
    requests.add_refusals(
        step.db, refused + [(step.arrival, f.line, f.field, f.reason, f.detail) for f in faults]
    )
    if handler.answer_file:
        stored |= {record.transaction_id: answers[record.line] for record in fresh}
        for record in repeats:
            if file := mailbox.named(step.db, step.retailer_id, LIVE, stored[record.transaction_id]):
                step.outbox.again(file)
        for fault in faults:
            if fault.readable.get("transaction_id"):
                handler.answer_file(step, fault.readable, Verdict(fault.reason))
    elif handler.answer:
        if repeats:
            stored |= {record.transaction_id: answers.get(record.line, "") for record in fresh}
            answers |= {record.line: stored[record.transaction_id] for record in repeats}
        answers |= _fault_answers(step, handler, handler.answer, faults)
        step.outbox.write(
            step.retailer_id, handler.answer, [answers[n] for n in sorted(answers) if answers[n]]
        )
    return Counts(len(fresh) - len(refused), len(refused) + len(faults), len(repeats))


def _sort(
    step: Step, items: Sequence[Record | Fault]
) -> tuple[list[Fault], list[Record], list[bytes], list[Record], dict[str, str]]:
    """Faults; new records and their digests; repeats; and the stored answers to those."""
    faults = [item for item in items if type(item) is Fault]
    records: list[Record] = [item for item in items if type(item) is not Fault]
    known = requests.known(step.db, step.retailer_id, [record.transaction_id for record in records])
    seen = {transaction_id: digest for transaction_id, (digest, _) in known.items()}
    fresh, digests, repeats = [], [], []
    content = _content(records[0]) if records else None
    for record in records:
        assert content
        if fault := wrong_party(record, step.retailer_id, step.instance.id):
            faults.append(fault)
            continue
        digest = blake2b("\x1f".join(map(str, content(record))).encode(), digest_size=16).digest()
        earlier = seen.get(record.transaction_id)
        if earlier is None:
            seen[record.transaction_id] = digest
            fresh.append(record)
            digests.append(digest)
        elif earlier == digest:
            repeats.append(record)
        else:
            detail = f"give this record an ID other than {record.transaction_id}"
            faults.append(Fault(record.line, "transaction_id", "id_reused", detail, record._asdict()))
    return faults, fresh, digests, repeats, {key: answer for key, (_, answer) in known.items()}


def _content(record: Record) -> Callable[[Record], tuple[Any, ...]]:
    """Values in the order of their names, so that reordering a layout does not change a digest."""
    return itemgetter(*(record._fields.index(name) for name in sorted(record._fields[1:])))


def _answers(
    step: Step, handler: Handler, fresh: Sequence[Record], verdicts: Sequence[Verdict]
) -> dict[int, str]:
    if write := handler.answer_file:
        return {r.line: write(step, r._asdict(), verdict) for r, verdict in zip(fresh, verdicts, strict=True)}
    if not handler.answer or not fresh:
        return {}
    echo = [name for name in handler.echo if name in fresh[0]._fields]
    echoed = itemgetter(0, *map(fresh[0]._fields.index, ("transaction_id", *echo)))
    blank = (None,) * len(handler.answer_fields)
    rows = [
        (*echoed(record), verdict.reason, *(verdict.values or blank))
        for record, verdict in zip(fresh, verdicts, strict=True)
        if handler.answers_success or verdict.reason != SUCCESS
    ]
    columns = ("line", "request_id", *echo, "status", *handler.answer_fields)
    lines = step.outbox.render(step.retailer_id, handler.answer, columns, rows)
    return {row[0]: line for row, line in zip(rows, lines, strict=True)}


def _fault_answers(step: Step, handler: Handler, kind: str, faults: Sequence[Fault]) -> dict[int, str]:
    """A line with no readable transaction ID cannot be answered; its receipt reports it."""
    answerable = [fault for fault in faults if fault.readable.get("transaction_id")]
    rows = [(*map(f.readable.get, ("transaction_id", *handler.echo)), f.reason) for f in answerable]
    blank = dict.fromkeys(handler.answer_fields)
    lines = step.outbox.render(step.retailer_id, kind, ("request_id", *handler.echo, "status"), rows, **blank)
    return {fault.line: line for fault, line in zip(answerable, lines, strict=True)}
