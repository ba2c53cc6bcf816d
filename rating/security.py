"""How much security a retailer must provide, with the working."""

from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, Field, field_validator

from rating.errors import RatingError
from rating.money import to_cents
from rating.periods import DAY
from rating.security_grades import SCALE, Grade, lowest

ZERO = Decimal("0.00")


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class BillingSpan(_Strict):
    lead_days: int = Field(ge=0)
    days_between_bills: int = Field(gt=0)
    days_to_pay: int = Field(ge=0)


class Credit(_Strict):
    """What a rating is worth. `amounts` holds the lowest S&P rating of each band."""

    section: str
    acts_as: Literal["reduction", "limit"]
    # Under a limit, a rated retailer secures only the excess of this many days' charges.
    limit_days: int = Field(default=30, gt=0)
    verified: bool
    amounts: dict[str, Decimal]

    @field_validator("amounts")
    @classmethod
    def _on_the_scale(cls, amounts: dict[str, Decimal]) -> dict[str, Decimal]:
        for symbol, amount in amounts.items():
            if symbol not in SCALE or amount < 0:
                raise ValueError(f"{symbol} = {amount} is not an S&P rating with an amount")
        return amounts

    def allowed(self, grade: Grade | None) -> Decimal:
        bands = [symbol for symbol in self.amounts if grade and grade.rank <= SCALE.index(symbol)]
        return to_cents(self.amounts[min(bands, key=SCALE.index)]) if bands else ZERO


class Formula(_Strict):
    section: str
    days: int = Field(gt=0, le=366)
    or_if_shorter: BillingSpan | None = None
    balancing_days: int = Field(default=0, ge=0)
    balancing_section: str = ""
    # The tariff's components that are carbon charges. They are secured apart, and never reduced.
    carbon: list[str] = []
    carbon_section: str = ""
    credit: Credit

    @property
    def span(self) -> int:
        other = self.or_if_shorter
        return min(self.days, sum(other.model_dump().values())) if other else self.days


class Term(NamedTuple):
    what: str
    amount: Decimal
    section: str


class Requirement(NamedTuple):
    """`working` adds up to `required`. `credit` is what the rating allows to go unsecured."""

    required: Decimal
    grade: Grade | None
    credit: Decimal
    working: list[Term]


def requirement(formula: Formula, charges: Decimal, carbon: Decimal, grades: Iterable[Grade]) -> Requirement:
    """From a day's charges and a day's carbon charges."""
    for name, amount in (("daily charges", charges), ("daily carbon charges", carbon)):
        if amount < 0:
            raise RatingError(f"{name} of {amount} are negative")
    grade, rule = lowest(grades), formula.credit
    credit = rule.allowed(grade)

    def days_of(days: int, daily: Decimal, what: str, section: str) -> Term:
        return Term(f"{days} days of {what} at {dollars(daily)}", to_cents(daily * days), section)

    days = rule.limit_days if credit and rule.acts_as == "limit" else formula.span
    working = [days_of(days, charges, "charges", formula.section)]
    if credit:
        name = "credit limit" if rule.acts_as == "limit" else "reduction"
        doubt = "" if rule.verified else " (unverified)"
        what = f"less the {name} for {grade}, up to {dollars(credit)}{doubt}"
        working.append(Term(what, ZERO - min(credit, working[0].amount), rule.section))
    else:
        working.append(Term(f"no credit for {grade or 'an unrated retailer'}", ZERO, rule.section))
    if formula.balancing_days:
        what = "charges for load balancing"
        working.append(days_of(formula.balancing_days, charges, what, formula.balancing_section))
    if formula.carbon or carbon:
        section = formula.carbon_section or formula.section
        working.append(days_of(formula.span, carbon, "carbon charges", section))
    return Requirement(sum((term.amount for term in working), ZERO), grade, credit, working)


class Average(NamedTuple):
    exposure: Decimal
    limit: Decimal
    exceeded: bool


def average_test(
    history: Mapping[date, tuple[Decimal, Decimal]], today: date, days: int, percent: Decimal, limit: Decimal
) -> Average:
    """Over the `days` before today. `history` has each day's exposure, and its cover plus credit.

    Today's `limit` counts if it is higher than the average, so a call that was met is not made again.
    """
    wanted = [today - DAY * n for n in range(days, 0, -1)]
    if missing := [day for day in wanted if day not in history]:
        more = f" and {len(missing) - 1} more days, the last {missing[-1]}" if len(missing) > 1 else ""
        raise RatingError(f"the {days}-day test has no figures for {missing[0]}{more}")
    exposure = sum((history[day][0] for day in wanted), ZERO)
    allowed = max(sum((history[day][1] for day in wanted), ZERO), limit * days)
    return Average(to_cents(exposure / days), to_cents(allowed / days), exceeds(exposure, allowed, percent))


def exceeds(amount: Decimal, limit: Decimal, percent: Decimal) -> bool:
    """By `percent` or more."""
    return amount > limit and amount * 100 >= limit * (100 + percent)


def interest(
    movements: Iterable[tuple[date, Decimal]], year: int, until: date, percents: Mapping[int, Decimal]
) -> Decimal:
    """Simple interest on each day's closing balance, for the days of `year` before `until`."""
    first, end = date(year, 1, 1), date(year + 1, 1, 1)
    stop = min(end, until)
    dollar_days = sum((amount * max((stop - max(day, first)).days, 0) for day, amount in movements), ZERO)
    if not dollar_days:
        return ZERO
    if year not in percents:
        raise RatingError(f"there is no rate of interest on cash for {year}")
    return to_cents(dollar_days * percents[year] / 100 / (end - first).days)


def dollars(amount: Decimal) -> str:
    sign = "-" if amount < 0 else ""
    return f"{sign}${abs(to_cents(amount)):,}"
