"""Facts for the rules, with no instance. A day's charges of $100 need $4,500 at EQUS, and $6,500 at Apex."""

import tomllib
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

from gateway.prudential.cover import Holding, Rating
from gateway.prudential.groups import Group
from gateway.prudential.projection import Charges, Projection
from gateway.prudential.standing import Assessment, Debt
from gateway.prudential.terms import SecurityTerms
from gateway.store.security import Step
from rating.security_grades import parse


def _terms(distributor):
    path = Path(__file__).parents[2] / "config/distributors" / distributor / "security.toml"
    return SecurityTerms.model_validate(tomllib.loads(path.read_text(), parse_float=Decimal))


EQUS, APEX = _terms("equs"), _terms("apex")
TODAY, NOW = date(2025, 3, 10), 1000


def day(offset):
    return TODAY + timedelta(offset)


def holding(amount, number=1, kind="cash", **more):
    amount = Decimal(amount)
    return Holding(number, "A", kind, f"R{number}", "", amount, amount, None, None, None, "")._replace(**more)


def debt(amount, days_late=5, retailer="A"):
    return Debt(day(-days_late), retailer, Decimal(amount))


def assessed(
    cover=0, *, terms=EQUS, daily=100, ahead=None, held=(), unpaid=0, overdue=(), rating="", errors=()
):
    span = terms.requirement.span
    projection = Projection(
        now=Charges(charges=daily * span), ahead=Charges(charges=(daily if ahead is None else ahead) * span)
    )
    return Assessment(
        terms=terms,
        group=Group("G", ("A", "B")),
        day=TODAY,
        projection=projection,
        ratings=[Rating("A", parse(rating), day(-1))] if rating else [],
        holdings=[*([holding(cover, 9)] if cover else []), *held],
        unpaid=Decimal(unpaid),
        overdue=list(overdue),
        imbalance=Decimal(0),
        errors=list(errors),
    )


def step(kind, cause="", number=1, *, amount=0, target=0, due_at=NOW, outcome=""):
    closed_at = NOW - 1 if outcome else None
    cents = int(amount * 100), int(target * 100)
    return Step(number, "G", kind, cause, "why", "9.9", *cents, NOW - 10, due_at, closed_at, outcome)


def missed(kind, cause="", number=1, **more):
    return step(kind, cause, number, due_at=NOW - 1, **more)
