"""The contract between the processor and whatever decides one type of request."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Generic, NamedTuple, TypeVar

from gateway.exchange.outbox import Outbox
from gateway.instance.home import Instance
from gateway.store.database import Connection
from gateway.store.journal import Entry
from transactions.profile import SUCCESS, Profile
from transactions.reader import BATCH
from transactions.requests import EnrolmentRequest
from transactions.shapes import Named

Q = TypeVar("Q", bound=tuple[object, ...])


class Verdict(NamedTuple):
    """`reason` names a status code. `values`, if there are any, has each of the handler's `answer_fields`."""

    reason: str = SUCCESS
    field: str = ""
    detail: str = ""
    values: Named | None = None


@dataclass(frozen=True)
class Step:
    """One batch of one file, inside the transaction that will record it as handled."""

    instance: Instance
    db: Connection
    outbox: Outbox
    retailer_id: str
    arrival: int
    received_at: int
    now: int
    gates: Sequence["Gate"]
    # The layouts that the file is read in. Answers are in the outbox's.
    profile: Profile


# Given the enrolments about to be decided, the refusal that all of them get, or None.
Gate = Callable[[Step, Sequence[EnrolmentRequest]], Verdict | None]
# Given a journal entry of the test area, finishes it and returns True, or leaves it to the format check.
Examiner = Callable[[Instance, Entry], bool]


@dataclass(frozen=True)
class Handler(Generic[Q]):
    """`decide` sees only new, well-formed records from their own retailer, and gives a verdict for each.

    Each comes as a `request`, one of the shapes of `transactions.requests`.
    The processor writes the `answer`: the status, the verdict's values, and the request's `echo` fields.
    With `answer_file`, each request gets a file of its own instead, from its readable fields and verdict.
    """

    kind: str
    decide: Callable[[Step, Sequence[Q]], Sequence[Verdict]]
    _: KW_ONLY
    request: type[Q]
    answer: str | None = None
    answer_fields: tuple[str, ...] = ()
    echo: tuple[str, ...] = ("site_id", "business_function")
    answers_success: bool = True
    # Lower for a handler that does much for each record, since other writers wait for its step.
    records_a_step: int = BATCH
    answer_file: Callable[[Step, Q, Verdict], str] | None = None


# For lists of handlers, each of which has its own type of request.
AnyHandler = Handler[Any]
