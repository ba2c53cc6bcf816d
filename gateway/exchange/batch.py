"""Takes one batch of a file through its handler, so that each transaction ID has one effect."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from hashlib import blake2s
from itertools import repeat
from operator import attrgetter, itemgetter
from typing import Any, NamedTuple

from gateway.exchange.handler import Handler, Step, Verdict
from gateway.exchange.outbox import LIVE
from gateway.store import mailbox, requests
from rating.money import plain
from transactions.profile import SUCCESS
from transactions.records import Fault, Record
from transactions.shapes import columns_of, from_columns, from_values
from transactions.validation import wrong_party

_DIGEST_DIGITS = 20


class Counts(NamedTuple):
    accepted: int
    refused: int
    repeated: int


def handle_batch(step: Step, handler: Handler, items: Sequence[Record | Fault]) -> Counts:
    faults, fresh, digests, repeats, stored = _sort(step, items)
    typed = from_columns(handler.request, columns_of(fresh)) if handler.request and fresh else fresh
    verdicts = handler.decide(step, typed) if fresh else []
    answers = _answers(step, handler, fresh, verdicts)
    lines, reasons = list(map(itemgetter(0), fresh)), list(map(itemgetter(0), verdicts))
    site_ids = map(attrgetter("site_id"), fresh) if fresh and "site_id" in fresh[0]._fields else repeat("")
    ids = map(attrgetter("transaction_id"), fresh)
    requests.add(
        step.db,
        step.retailer_id,
        step.arrival,
        handler.kind,
        zip(ids, digests, lines, site_ids, reasons, map(answers.get, lines, repeat("")), strict=False),
    )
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
                handler.answer_file(step, _typed(handler, fault.readable), Verdict(fault.reason))
    elif handler.answer:
        if repeats:
            stored |= {record.transaction_id: answers.get(record.line, "") for record in fresh}
            answers |= {record.line: stored[record.transaction_id] for record in repeats}
        answers |= _fault_answers(step, handler, handler.answer, faults)
        step.outbox.write(
            step.retailer_id, handler.answer, [answers[n] for n in sorted(answers) if answers[n]]
        )
    return Counts(len(fresh) - len(refused), len(refused) + len(faults), len(repeats))


def _typed(handler: Handler[Any], values: Any) -> Any:
    return from_values(handler.request, values) if handler.request else values


def _sort(
    step: Step, items: Sequence[Record | Fault]
) -> tuple[list[Fault], list[Record], list[str], list[Record], dict[str, str]]:
    """Faults; new records and their digests; repeats; and the stored answers to those."""
    faults = [item for item in items if type(item) is Fault]
    records: list[Record] = [item for item in items if type(item) is not Fault] if faults else list(items)
    if not records:
        return faults, [], [], [], {}
    columns = dict(zip(records[0]._fields, zip(*records, strict=True), strict=True))
    ids, parties = (
        columns["transaction_id"],
        {"retailer_id": step.retailer_id, "distributor_id": step.instance.id},
    )
    known, all_digests = requests.known(step.db, step.retailer_id, ids), _digests(columns)
    ours = all({own} >= set(columns.get(name, ())) for name, own in parties.items())
    if ours and not known and len(set(ids)) == len(ids):
        return faults, records, all_digests, [], {}
    seen = {transaction_id: digest for transaction_id, (digest, _) in known.items()}
    fresh, digests, repeats = [], [], []
    for record, digest in zip(records, all_digests, strict=True):
        earlier = seen.get(record.transaction_id)
        if fault := wrong_party(record, step.retailer_id, step.instance.id):
            faults.append(fault)
        elif earlier is None:
            seen[record.transaction_id] = digest
            fresh.append(record)
            digests.append(digest)
        elif earlier == digest:
            repeats.append(record)
        else:
            detail = f"give this record an ID other than {record.transaction_id}"
            faults.append(Fault(record.line, "transaction_id", "id_reused", detail, record._asdict()))
    return faults, fresh, digests, repeats, {key: answer for key, (_, answer) in known.items()}


def _digests(columns: dict[str, tuple[Any, ...]]) -> list[str]:
    """Values go in the order of their names, so that reordering a layout does not change a digest."""
    texts = (_as_text(columns[name]) for name in sorted(columns) if name != "line")
    contents = map("\x1f".join, zip(*texts, strict=True))
    return [blake2s(content.encode()).hexdigest()[:_DIGEST_DIGITS] for content in contents]


def _as_text(values: tuple[Any, ...]) -> Iterable[str]:
    """A field is text in every record or in none."""
    if type(values[0]) is str:
        return values
    written = {value: plain(value) if type(value) is Decimal else str(value) for value in set(values)}
    return map(written.__getitem__, values)


def _answers(
    step: Step, handler: Handler, fresh: Sequence[Record], verdicts: Sequence[Verdict]
) -> dict[int, str]:
    if write := handler.answer_file:
        return {
            r.line: write(step, _typed(handler, r._asdict()), verdict)
            for r, verdict in zip(fresh, verdicts, strict=True)
        }
    if not handler.answer or not fresh:
        return {}
    if not handler.answers_success:
        fresh = [record for record, verdict in zip(fresh, verdicts, strict=True) if verdict.reason != SUCCESS]
        verdicts = [verdict for verdict in verdicts if verdict.reason != SUCCESS]
        if not fresh:
            return {}
    asked = dict(zip(fresh[0]._fields, zip(*fresh, strict=True), strict=True))
    blank = (None,) * len(handler.answer_fields)
    values = zip(*[verdict[3] or blank for verdict in verdicts], strict=True)
    columns: dict[str, Sequence[Any]] = dict(zip(handler.answer_fields, values, strict=True))
    columns |= {name: asked[name] for name in handler.echo if name in asked}
    columns |= {"request_id": asked["transaction_id"], "status": list(map(itemgetter(0), verdicts))}
    return dict(
        zip(asked["line"], step.outbox.render_columns(step.retailer_id, handler.answer, columns), strict=True)
    )


def _fault_answers(step: Step, handler: Handler, kind: str, faults: Sequence[Fault]) -> dict[int, str]:
    """A line with no readable transaction ID cannot be answered; its receipt reports it."""
    answerable = [fault for fault in faults if fault.readable.get("transaction_id")]
    rows = [(*map(f.readable.get, ("transaction_id", *handler.echo)), f.reason) for f in answerable]
    blank = dict.fromkeys(handler.answer_fields)
    lines = step.outbox.render(step.retailer_id, kind, ("request_id", *handler.echo, "status"), rows, **blank)
    return {fault.line: line for fault, line in zip(answerable, lines, strict=True)}
