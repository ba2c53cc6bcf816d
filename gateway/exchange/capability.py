"""What a capability offers the rest of the gateway. `gateway.runtime.capabilities` lists them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from gateway.exchange.handler import AnyHandler, Examiner, Gate
from gateway.instance.home import Instance
from gateway.store.database import Connection

Severity = Literal["urgent", "warning", "notice"]


class Attention(NamedTuple):
    """Something an operator should act on. `key` stays the same for as long as the matter does."""

    severity: Severity
    key: str
    text: str
    remedy: str


@dataclass(frozen=True)
class Capability:
    handlers: Sequence[AnyHandler] = ()
    # Each may bar a retailer from enrolling sites.
    gates: Sequence[Gate] = ()
    examiner: Examiner | None = None
    # Dated work, by name. Each is called every few seconds, and does whatever has fallen due, once.
    jobs: Mapping[str, Callable[[Instance], object]] = field(default_factory=dict)
    # The same, for work that may take minutes. It runs beside the other jobs, so it holds none of them up.
    slow_jobs: Mapping[str, Callable[[Instance], object]] = field(default_factory=dict)
    # Each is given the market time.
    attention: Sequence[Callable[[Instance, Connection, int], Iterable[Attention]]] = ()
    # Each yields the discrepancies it finds, under a name that says what should hold.
    audits: Mapping[str, Callable[[Instance, Connection], Iterable[str]]] = field(default_factory=dict)
