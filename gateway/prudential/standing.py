"""One group on one day: what it must provide, what it could fail to pay, and what covers that."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from gateway.instance.market_time import DAY
from gateway.prudential.cover import Holding, Rating, cover_on
from gateway.prudential.groups import Group
from gateway.prudential.projection import Charges, Projection
from gateway.prudential.terms import SecurityTerms
from rating.security import ZERO, Requirement, dollars, requirement


class Debt(NamedTuple):
    due_on: date
    retailer_id: str
    amount: Decimal


class Expected(NamedTuple):
    day: date
    shortfall: Decimal


@dataclass(frozen=True)
class Assessment:
    """`unpaid` is the ledger's balance, and `overdue` the debts in it that are past due."""

    terms: SecurityTerms
    group: Group
    day: date
    projection: Projection
    ratings: list[Rating]
    holdings: list[Holding]
    unpaid: Decimal
    overdue: list[Debt]
    imbalance: Decimal
    errors: list[str]

    @cached_property
    def requirement(self) -> Requirement:
        return self.required_for(self.projection.now)

    @property
    def required(self) -> Decimal:
        return self.requirement.required

    @property
    def credit(self) -> Decimal:
        return self.requirement.credit

    @property
    def exposure(self) -> Decimal:
        return self.unpaid + self.projection.unbilled + self.imbalance

    @property
    def cover(self) -> Decimal:
        return cover_on(self.holdings, self.day)

    @property
    def need(self) -> Decimal:
        """The requirement, or the exposure beyond the rating's credit if that is more."""
        return max(self.required, self.exposure - self.credit)

    @property
    def shortfall(self) -> Decimal:
        return max(self.need - self.cover, ZERO)

    @property
    def arrears(self) -> Decimal:
        return sum((debt.amount for debt in self.overdue), ZERO)

    @property
    def spare(self) -> Decimal:
        """Cover that is needed neither now nor in the days ahead."""
        ahead = self.required_for(self.projection.ahead).required
        return ZERO if self.errors else max(self.cover - max(self.need, ahead), ZERO)

    @cached_property
    def expected(self) -> Expected | None:
        """The first day ahead with a shortfall. Charges go in a straight line between the two projections."""
        now, ahead, days = self.projection.now, self.projection.ahead, self.terms.warn_days
        for n in range(1, days + 1):
            between = Charges(
                charges=now.charges + (ahead.charges - now.charges) * n / days,
                carbon=now.carbon + (ahead.carbon - now.carbon) * n / days,
            )
            day = self.day + DAY * n
            need = max(self.required_for(between).required, self.exposure - self.credit)
            if (short := need - cover_on(self.holdings, day)) > 0:
                return Expected(day, short)
        return None

    def at_least(self, amount: Decimal) -> str:
        """A figure in words. With errors it is only a lower bound."""
        return f"at least {dollars(amount)}" if self.errors else dollars(amount)

    def required_for(self, *projected: Charges) -> Requirement:
        formula = self.terms.requirement
        charges = max(sum((each.charges for each in projected), ZERO), ZERO) / formula.span
        carbon = max(sum((each.carbon for each in projected), ZERO), ZERO) / formula.span
        return requirement(formula, charges, carbon, (rating.grade for rating in self.ratings))
