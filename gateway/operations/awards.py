"""Joins a dispute's award to the rates on security, which billing cannot see."""

from datetime import date

from gateway.billing.books.disputes import Award
from gateway.instance.home import Instance
from gateway.prudential.terms import security_terms


def award_from(instance: Instance, since: date | None) -> Award | None:
    if since is None:
        return None
    on_cash = security_terms(instance).interest if instance.has_topic("security") else None
    return Award(since, on_cash.percent if on_cash else {})
