"""Answers to requests: a record each, or a file each, or nothing if none is due."""

from collections.abc import Collection, Mapping, Sequence
from itertools import compress
from typing import NamedTuple

from gateway.exchange.handler import AnyHandler, Handler, Q, Step, Verdict
from gateway.exchange.outbox import LIVE
from gateway.exchange.repeats import Earlier
from gateway.store import mailbox
from gateway.store.requests import StoredRequest
from transactions.offers import ENVELOPE
from transactions.profile import SUCCESS
from transactions.records import Fault
from transactions.shapes import Columns, Decoded, from_columns, from_values
from transactions.stored import pack
from transactions.versions import render_values

_OPENING = ("transaction_id", "created_at")


class Answers(NamedTuple):
    """For each request: the line to send, its own values packed, or the name of its file. Empty if none."""

    lines: Sequence[str]
    values: Sequence[str]
    files: Sequence[str]


class Repeat(NamedTuple):
    record: Decoded
    first: StoredRequest


def own_names(handler: AnyHandler) -> tuple[str, ...]:
    """The values of an answer that its request and its stored reason do not give."""
    return (*_OPENING, *handler.answer_fields)


def answer_all(step: Step, handler: Handler[Q], asked: Columns, verdicts: Sequence[Verdict]) -> Answers:
    """`asked` holds the requests' fields."""
    none = [""] * len(verdicts)
    if handler.answer_file:
        pairs = zip(from_columns(handler.request, asked), verdicts, strict=True)
        return Answers(none, none, [handler.answer_file(step, *each) for each in pairs])
    due = [handler.answers_success or verdict.reason != SUCCESS for verdict in verdicts]
    if not handler.answer or not any(due):
        return Answers(none, none, none)
    verdicts = list(compress(verdicts, due))
    own: dict[str, Sequence[object]] = {
        "transaction_id": step.outbox.new_ids(len(verdicts)),
        "created_at": [step.instance.calendar.local(step.now)] * len(verdicts),
    }
    for name in handler.answer_fields:
        own[name] = [getattr(verdict.values, name) if verdict.values else None for verdict in verdicts]
    columns = own | {name: list(compress(asked[name], due)) for name in _echoed(step, handler, asked)}
    columns["request_id"] = list(compress(asked["transaction_id"], due))
    columns["status"] = [verdict.reason for verdict in verdicts]
    lines = step.outbox.render_columns(step.retailer_id, handler.answer, columns)
    return Answers(_spread(lines, due), _spread(pack(own.values()), due), none)


def send_answers(
    step: Step,
    handler: Handler[Q],
    new: Mapping[int, str],
    repeats: Sequence[Repeat],
    faults: Sequence[Fault],
) -> None:
    """`new` is by line. A line with no readable transaction ID is left to the receipt."""
    faults = [fault for fault in faults if fault.readable.get("transaction_id")]
    if handler.answer_file:
        for repeat in repeats:
            if file := mailbox.named(step.db, step.retailer_id, LIVE, repeat.first.answer):
                step.outbox.again_as_of_now(file)
        for fault in faults:
            handler.answer_file(step, from_values(handler.request, fault.readable), Verdict(fault.reason))
    elif handler.answer:
        names = step.profile.layout(handler.kind).first.names
        asked = {name: [f.readable.get(name) for f in faults] for name in (*names, *handler.echo)}
        refused = answer_all(step, handler, asked, [Verdict(fault.reason) for fault in faults]).lines
        answers = {**new, **_again(step, handler, handler.answer, repeats)}
        answers |= {fault.line: answer for fault, answer in zip(faults, refused, strict=True)}
        step.outbox.write(
            step.retailer_id, handler.answer, [answers[n] for n in sorted(answers) if answers[n]]
        )


def _again(step: Step, handler: AnyHandler, kind: str, repeats: Sequence[Repeat]) -> dict[int, str]:
    """Each repeat's first values in today's layout, by line."""
    earlier = Earlier(step, handler)
    rows = {}
    for record, first in repeats:
        asked, answered = earlier.values(record, first)
        if answered:
            rows[record.line] = {
                **answered,
                **{name: asked[name] for name in _echoed(step, handler, asked)},
                "transaction_id": answered.get("transaction_id") or step.outbox.new_ids(1)[0],
                "created_at": answered.get("created_at") or step.instance.calendar.local(step.now),
                "distributor_id": step.instance.id,
                "retailer_id": step.retailer_id,
                "request_id": first.transaction_id,
                "status": first.reason,
            }
    return dict(zip(rows, render_values(step.outbox.profile, kind, list(rows.values())), strict=True))


def _echoed(step: Step, handler: AnyHandler, asked: Collection[str]) -> list[str]:
    """An answer may also carry any other field of its request, unless the field has a default."""
    taken = (*ENVELOPE, *handler.answer_fields)
    record = step.outbox.profile.layout(handler.answer or "").first
    free = (item.name for item in record.fields if not item.spec.default and item.name in record.names)
    return [name for name in {*handler.echo, *(each for each in free if each not in taken)} if name in asked]


def _spread(texts: list[str], due: Sequence[bool]) -> list[str]:
    if len(texts) == len(due):
        return texts
    rest = iter(texts)
    return [next(rest) if is_due else "" for is_due in due]
