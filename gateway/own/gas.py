"""A retailer's gas account."""

from datetime import date, timedelta

from gateway.gas.balancing import reports
from gateway.gas.balancing.accounts import StatementDay
from gateway.gas.balancing.terms import balances
from gateway.own.scope import Scope
from gateway.store import gas_days

_SPAN = timedelta(30)


def is_balanced(scope: Scope) -> bool:
    return balances(scope.instance)


def days(scope: Scope, last: date | None) -> list[StatementDay]:
    """The 31 days up to one, or else up to the last that is balanced."""
    latest = gas_days.latest(scope.db, scope.retailer_id)
    last = last or (latest.day if latest else None)
    return reports.account_days(scope.db, scope.retailer_id, last - _SPAN, last) if last else []


def ahead(scope: Scope) -> list[reports.Foreseen]:
    return reports.outlook(scope.instance, scope.db, scope.retailer_id)[: _SPAN.days]


def settlements(scope: Scope) -> list[gas_days.Settlement]:
    """Each run's load for a month, and the adjustment that it made to the account."""
    return gas_days.settlements(scope.db, retailer_id=scope.retailer_id)
