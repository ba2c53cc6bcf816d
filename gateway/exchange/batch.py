"""Takes one batch of a file through its handler, so that each transaction ID has one effect."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from hashlib import blake2s
from typing import NamedTuple

from gateway.exchange.answers import answer_all, send_answers
from gateway.exchange.handler import Handler, Q, Step
from gateway.store import requests
from gateway.store.database import Connection
from gateway.store.requests import Refusal, StoredRequest
from rating.money import plain
from transactions.profile import SUCCESS
from transactions.records import Fault
from transactions.shapes import Columns, Decoded, columns_of, from_columns, is_text
from transactions.validation import wrong_party

_DIGEST_DIGITS = 20


class Counts(NamedTuple):
    accepted: int = 0
    refused: int = 0
    repeated: int = 0


class _Request(NamedTuple):
    """What the exchange itself needs of a record."""

    record: Decoded
    line: int
    transaction_id: str
    digest: str
    site_id: str = ""


def handle_batch(step: Step, handler: Handler[Q], items: Sequence[Decoded | Fault]) -> Counts:
    received = _requests([item for item in items if not isinstance(item, Fault)])
    known = requests.known(step.db, step.retailer_id, [request.transaction_id for request in received])
    fresh, repeats, misfits = _sort(step, received, known)
    faults = [item for item in items if isinstance(item, Fault)] + misfits
    refuse(step.db, step.arrival, faults)

    decided = _decide(step, handler, fresh)
    known |= {request.transaction_id: request for request in decided}
    answers = {request.line: request.answer for request in decided}
    again = {request.line: known[request.transaction_id].answer for request in repeats}
    send_answers(step, handler, answers, again, faults)

    accepted = [request.reason for request in decided].count(SUCCESS)
    return Counts(accepted, len(decided) - accepted + len(faults), len(repeats))


def refuse(db: Connection, arrival: int, faults: Iterable[Fault]) -> None:
    requests.add_refusals(db, [Refusal(arrival, f.line, f.field, f.reason, f.detail) for f in faults])


def _requests(records: Sequence[Decoded]) -> list[_Request]:
    columns = columns_of(records)
    return (
        from_columns(_Request, {**columns, "record": records, "digest": _digests(columns)}) if records else []
    )


def _sort(
    step: Step, received: Sequence[_Request], known: Mapping[str, StoredRequest]
) -> tuple[list[_Request], list[_Request], list[Fault]]:
    """The new requests, the repeats, and those that name another party or reuse an ID."""
    seen = {transaction_id: request.digest for transaction_id, request in known.items()}
    distributor_id = step.instance.id
    fresh, repeats, faults = [], [], []
    for request in received:
        if fault := wrong_party(request.record, step.retailer_id, distributor_id):
            faults.append(fault)
        elif request.transaction_id not in seen:
            seen[request.transaction_id] = request.digest
            fresh.append(request)
        elif seen[request.transaction_id] == request.digest:
            repeats.append(request)
        else:
            detail = f"give this record an ID other than {request.transaction_id}"
            faults.append(
                Fault(request.line, "transaction_id", "id_reused", detail, request.record._asdict())
            )
    return fresh, repeats, faults


def _decide(step: Step, handler: Handler[Q], fresh: Sequence[_Request]) -> list[StoredRequest]:
    """Has the handler decide new requests, and stores each with its answer."""
    if not fresh:
        return []
    asked = columns_of([request.record for request in fresh])
    verdicts = handler.decide(step, from_columns(handler.request, asked))
    answers = answer_all(step, handler, asked, verdicts)
    decided = [
        StoredRequest(
            request.transaction_id, request.digest, request.line, request.site_id, verdict.reason, answer
        )
        for request, verdict, answer in zip(fresh, verdicts, answers, strict=True)
    ]
    requests.add(step.db, step.retailer_id, step.arrival, handler.kind, decided)
    refusals = [
        Refusal(step.arrival, request.line, verdict.field, verdict.reason, verdict.detail)
        for request, verdict in zip(fresh, verdicts, strict=True)
        if verdict.reason != SUCCESS
    ]
    requests.add_refusals(step.db, refusals)
    return decided


def _digests(columns: Columns) -> list[str]:
    """Values go in the order of their names, so that reordering a layout does not change a digest.

    Digests are stored: any change here turns a repeat of an earlier request into a reused ID.
    """
    texts = (_as_text(columns[name]) for name in sorted(columns) if name != "line")
    contents = map("\x1f".join, zip(*texts, strict=True))
    return [blake2s(content.encode()).hexdigest()[:_DIGEST_DIGITS] for content in contents]


def _as_text(values: Sequence[object]) -> Iterable[str]:
    if is_text(values):
        return values
    written = {value: plain(value) if isinstance(value, Decimal) else str(value) for value in set(values)}
    return map(written.__getitem__, values)
