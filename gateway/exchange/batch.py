"""Takes one batch of a file through its handler, so that each transaction ID has one effect."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from gateway.exchange.answers import Repeat, answer_all, own_names, send_answers
from gateway.exchange.handler import Handler, Q, Step
from gateway.exchange.repeats import Earlier
from gateway.store import requests
from gateway.store.database import Connection
from gateway.store.requests import NewRequest, Refusal, ValueNames
from transactions.profile import SUCCESS
from transactions.records import Fault
from transactions.shapes import Decoded, columns_of, from_columns
from transactions.stored import pack
from transactions.validation import wrong_party


class Counts(NamedTuple):
    accepted: int = 0
    refused: int = 0
    repeated: int = 0


class _Request(NamedTuple):
    """What the exchange itself needs of a record."""

    record: Decoded
    transaction_id: str


class _Decided(NamedTuple):
    accepted: int
    answers: Mapping[int, str]


def handle_batch(step: Step, handler: Handler[Q], items: Sequence[Decoded | Fault]) -> Counts:
    records = [item for item in items if not isinstance(item, Fault)]
    fresh, used, misfits = _sort(step, records)
    decided = _decide(step, handler, fresh)
    repeats, reused = _tell_apart(step, handler, used)
    faults = [item for item in items if isinstance(item, Fault)] + misfits + reused
    refuse(step.db, step.arrival, faults)
    send_answers(step, handler, decided.answers, repeats, faults)
    return Counts(decided.accepted, len(fresh) - decided.accepted + len(faults), len(repeats))


def refuse(db: Connection, arrival: int, faults: Iterable[Fault]) -> None:
    requests.add_refusals(db, [Refusal(arrival, f.line, f.field, f.reason, f.detail) for f in faults])


def _sort(step: Step, records: Sequence[Decoded]) -> tuple[list[Decoded], list[_Request], list[Fault]]:
    """The new requests, those whose ID is already used, and those that name another party."""
    if not records:
        return [], [], []
    received = from_columns(_Request, {**columns_of(records), "record": records})
    seen = set(requests.known(step.db, step.retailer_id, [request.transaction_id for request in received]))
    distributor_id = step.instance.id
    fresh, used, faults = [], [], []
    for request in received:
        if fault := wrong_party(request.record, step.retailer_id, distributor_id):
            faults.append(fault)
        elif request.transaction_id in seen:
            used.append(request)
        else:
            seen.add(request.transaction_id)
            fresh.append(request.record)
    return fresh, used, faults


def _tell_apart(
    step: Step, handler: Handler[Q], used: Sequence[_Request]
) -> tuple[list[Repeat], list[Fault]]:
    """The repeats, and the requests that reuse an ID for something else."""
    if not used:
        return [], []
    known = requests.known(step.db, step.retailer_id, [request.transaction_id for request in used])
    earlier = Earlier(step, handler)
    repeats, faults = [], []
    for record, transaction_id in used:
        if earlier.is_repeat(record, known[transaction_id]):
            repeats.append(Repeat(record, known[transaction_id]))
        else:
            detail = f"give this record an ID other than {transaction_id}"
            faults.append(Fault(record.line, "transaction_id", "id_reused", detail, record._asdict()))
    return repeats, faults


def _decide(step: Step, handler: Handler[Q], fresh: Sequence[Decoded]) -> _Decided:
    """Has the handler decide new requests, and stores the values of each and of its answer."""
    if not fresh:
        return _Decided(0, {})
    asked = columns_of(fresh)
    verdicts = handler.decide(step, from_columns(handler.request, asked))
    answers = answer_all(step, handler, asked, verdicts)
    names = ValueNames(step.profile.layout(handler.kind).first.names, own_names(handler))
    outcomes = {
        "reason": [verdict.reason for verdict in verdicts],
        "answer": answers.files,
        "request_values": pack(asked[name] for name in names.request),
        "answer_values": answers.values,
    }
    new = from_columns(NewRequest, {**asked, **outcomes})
    requests.add(step.db, step.retailer_id, step.arrival, handler.kind, names, new)
    refusals = [
        Refusal(step.arrival, request.line, verdict.field, verdict.reason, verdict.detail)
        for request, verdict in zip(new, verdicts, strict=True)
        if verdict.reason != SUCCESS
    ]
    requests.add_refusals(step.db, refusals)
    lines = {request.line: line for request, line in zip(new, answers.lines, strict=True)}
    return _Decided(len(new) - len(refusals), lines)
