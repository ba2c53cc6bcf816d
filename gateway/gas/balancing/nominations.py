"""NOM: a retailer nominates its gas for a gas day (Apex 13.1(1)). A later one for the day replaces it."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from gateway.exchange.handler import Handler, Step, Verdict
from gateway.gas.balancing import accounts, monitoring
from gateway.gas.balancing.figures import BOOK, CHANGES, NOMINATION
from gateway.gas.balancing.terms import balances, balancing_terms, nomination_terms
from gateway.gas.figure_file import LARGEST
from gateway.gas.quantities import tidy
from gateway.instance.market_time import DAY
from gateway.store import counters, gas_books, gas_days
from gateway.store.gas_books import Key

_HOUR = 3600


class Nomination(NamedTuple):
    transaction_id: str
    gas_day: date
    nominated: Decimal


class _Account(NamedTuple):
    """What bears on a retailer's nominations at the time that its file arrived."""

    retailer_id: str
    first_open: date
    last_open: date
    closed_from: date
    closed_days: set[tuple[str, date]]
    has_figures: bool
    served: accounts.Served


def _decide(step: Step, requests: Sequence[Nomination]) -> list[Verdict]:
    if not balances(step.instance):
        return [Verdict("no_gas_account", "retailer_id", "this distributor keeps none")] * len(requests)
    account = _account(step)
    verdicts = [_verdict(account, request) for request in requests]
    accepted = {
        Key(step.retailer_id, request.gas_day, NOMINATION): tidy(round(request.nominated, 9))
        for request, verdict in zip(requests, verdicts, strict=True)
        if verdict == Verdict()
    }
    if accepted:
        gas_books.put_figures(step.db, BOOK, accepted)
        counters.take(step.db, CHANGES)
    return verdicts


def _account(step: Step) -> _Account:
    """A day stays open for as long as the daemon waits to balance it, unless an operator does so sooner."""
    instance, db, retailer_id = step.instance, step.db, step.retailer_id
    waiting = instance.calendar.day_of(step.received_at - _HOUR * balancing_terms(instance).wait_hours)
    balanced = gas_days.latest(db, retailer_id)
    return _Account(
        retailer_id,
        first_open=max(waiting, balanced.day + DAY) if balanced else waiting,
        last_open=instance.calendar.day_of(step.received_at) + DAY * nomination_terms(instance).days_ahead,
        closed_from=monitoring.closed_accounts(db).get(retailer_id, date.max),
        closed_days=monitoring.closed_days(db),
        has_figures=bool(balanced or gas_books.figures(db, BOOK, retailer_id)),
        served=accounts.served_counts(db),
    )


def _verdict(account: _Account, request: Nomination) -> Verdict:
    day = request.gas_day
    if not 0 <= request.nominated < LARGEST:
        return Verdict("field_invalid", "nominated", "it is negative, or too large to be right")
    if day >= account.closed_from or (account.retailer_id, day) in account.closed_days:
        return Verdict("gas_account_closed", "gas_day")
    if day < account.first_open:
        return Verdict("nomination_late", "gas_day", f"the first open gas day is {account.first_open}")
    if day > account.last_open:
        return Verdict("nomination_early", "gas_day", f"the last open gas day is {account.last_open}")
    if not account.has_figures and account.retailer_id not in account.served(day):
        return Verdict("no_gas_account", "retailer_id", f"you serve no site on {day}")
    return Verdict()


NOM = Handler("NOM", _decide, request=Nomination, answer="NOA", echo=("gas_day", "nominated"))
