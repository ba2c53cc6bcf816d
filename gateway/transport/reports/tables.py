"""What each report holds. The columns are a promise to retailers' programs: add to their ends only."""

import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from tempfile import SpooledTemporaryFile
from typing import IO, NamedTuple

from gateway.errors import Refused
from gateway.own import deadlines, money, orders, security, sites
from gateway.own.scope import NotFound, Scope
from transactions.export import write_csv

_IN_MEMORY = 1 << 20
_SITE = (
    "site_id", "standing", "first_day", "last_day", "account_number", "rate", "energized", "retired",
    "residential", "address", "profile_class", "loss_class",
)  # fmt: skip
_ORDER = (
    "order_id", "site_id", "work", "reason", "state", "request_id", "received", "not_before", "hold",
    "closed", "message",
)  # fmt: skip
_DEADLINE = ("number", "kind", "subject", "owed_by", "due", "state", "section")


class Table(NamedTuple):
    header: Sequence[str]
    rows: Iterable[Sequence[object]]


class Report(NamedTuple):
    about: str
    table: Callable[[Scope], Table]


class _SecurityRow(NamedTuple):
    record: str
    kind: str
    reference: str = ""
    amount: Decimal | None = None
    counts_for: Decimal | None = None
    until: date | str | None = None
    state: str = ""
    note: str = ""


def _sites(scope: Scope) -> Table:
    facts = list(scope.instance.tariff.facts)
    rows = (
        [*(getattr(site, name) for name in _SITE), *map(site.facts.get, facts)] for site in sites.held(scope)
    )
    return Table((*_SITE, *facts), rows)


def _orders(scope: Scope) -> Table:
    def row(order: orders.OwnOrder) -> list[object]:
        outcome = (order.outcome.code, order.outcome.text) if order.outcome else ("", "")
        return [*(getattr(order, name) for name in _ORDER), *outcome]

    return Table((*_ORDER, "status", "status_text"), map(row, orders.latest(scope)))


def _deadlines(scope: Scope) -> Table:
    return Table(_DEADLINE, ([each.get(name) for name in _DEADLINE] for each in deadlines.listed(scope)))


def _ledger(scope: Scope) -> Table:
    return Table((*money.STATEMENT_COLUMNS, "reason"), ((*row, why) for row, why in money.statement(scope)))


def _security(scope: Scope) -> Table:
    position = security.position(scope, patient=True)
    return Table(_SecurityRow._fields, _security_rows(position) if position else ())


def _security_rows(position: security.Security) -> Iterator[_SecurityRow]:
    if figures := position.figures:
        whose = "of all the IDs that are assessed together" if position.shared else ""
        bound = "" if figures.complete else "at least"
        yield _SecurityRow("total", "required", amount=figures.required, state=bound, note=whose)
        yield _SecurityRow("total", "exposure", amount=figures.exposure, state=bound, note=whose)
        yield _SecurityRow("total", "cover", amount=figures.cover, note=whose)
        yield _SecurityRow("total", "shortfall", amount=figures.shortfall, state=bound, note=whose)
    for held in position.instruments:
        yield _SecurityRow(
            "instrument", held.kind, held.reference, held.amount, held.counts, held.last_day, note=held.note
        )
    for step in position.steps:
        yield _SecurityRow(
            "step",
            step.kind,
            str(step.number),
            step.amount,
            until=step.due,
            state=step.state,
            note=step.reason,
        )


REPORTS = {
    "sites.csv": Report("The sites that you serve or are to serve", _sites),
    "orders.csv": Report("Your field orders, and other work on your sites' supply", _orders),
    "deadlines.csv": Report("What is still owed by you or to you, and by when", _deadlines),
    "ledger.csv": Report("Every invoice, payment and correction, with your balance", _ledger),
    "security.csv": Report("The security required, what you have posted, and any calls", _security),
}


def written(scope: Scope, name: str, encoding: str = "utf-8") -> IO[bytes]:
    """A large one goes to a temporary file, so a slow reader holds neither memory nor the database."""
    if name not in REPORTS:
        raise NotFound(f"report {name}; there are {', '.join(REPORTS)}")
    text = io.TextIOWrapper(SpooledTemporaryFile(_IN_MEMORY), encoding, newline="")  # noqa: SIM115
    try:
        write_csv(text, *REPORTS[name].table(scope))
        content = text.detach()
    except OSError as error:
        raise Refused(f"the gateway cannot write {name} now: {error.strerror}") from None
    content.seek(0)
    return content
