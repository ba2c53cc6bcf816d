"""Prices one period at one site."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from rating.errors import RatingError
from rating.money import plain, to_cents
from rating.periods import DAY, days_in_season, months_in, price_periods
from rating.quantities import Facts, Measure, MissingFact, measure
from rating.tariff import Charge, Tariff

_ZERO = Decimal("0.00")
_ONE_SITE = Measure(Decimal(1), "site", "one site")


class Line(NamedTuple):
    """One charge over one price period. `end` is excluded."""

    charge: str
    component: str
    description: str
    start: date
    end: date
    quantity: Decimal
    unit: str
    days: int
    price: Decimal
    per: str
    amount: Decimal
    rule: str
    section: str

    def as_json(self) -> dict[str, str | int]:
        """As people read it: amounts are strings, and `end` is the last day."""
        return self._asdict() | {
            "start": self.start.isoformat(),
            "end": (self.end - DAY).isoformat(),
            "quantity": plain(self.quantity),
            "price": format(self.price, "f"),
            "amount": str(self.amount),
        }


class Rated(NamedTuple):
    lines: list[Line]
    subtotal: Decimal
    warnings: list[str]


class _Span(NamedTuple):
    """A price period, with how many days or months of a fixed charge it accrues."""

    start: date
    end: date
    price: Decimal
    days: int
    accrued: Decimal


class Rater:
    """Applies one tariff. What depends only on the dates is worked out once for all sites that share them."""

    def __init__(self, tariff: Tariff) -> None:
        self.tariff = tariff
        self._charges = {code: tariff.charges(code) for code in tariff.rates}
        self._spans = lru_cache(maxsize=50_000)(self._find_spans)

    def rate(self, rate: str, start: date, end: date, usage: Decimal | None, facts: Facts) -> Rated:
        """Price the days from `start` up to but not including `end`."""
        if rate not in self._charges:
            raise RatingError(f"{self.tariff.name} has no rate {rate}; it has {', '.join(self._charges)}")
        if end <= start:
            raise RatingError("the period ends before it starts")
        lines: list[Line] = []
        for code, charge in self._charges[rate].items():
            if not charge.when or self._applies(charge, facts):
                lines += self._lines(rate, code, charge, start, end, usage, facts)
        return Rated(lines, sum((line.amount for line in lines), _ZERO), self._warnings(rate, facts))

    def taxes(self, subtotal: Decimal) -> dict[str, Decimal]:
        """Each tax, rounded apart."""
        return {tax.name: to_cents(subtotal * tax.percent / 100) for tax in self.tariff.taxes}

    def _applies(self, charge: Charge, facts: Facts) -> bool:
        known = self.tariff.facts
        return all(facts.get(name, known[name].default) == wanted for name, wanted in charge.when.items())

    def _lines(
        self,
        rate: str,
        code: str,
        charge: Charge,
        start: date,
        end: date,
        usage: Decimal | None,
        facts: Facts,
    ) -> Iterator[Line]:
        section = charge.section or self.tariff.rates[rate].section
        days = (end - start).days
        for span in self._spans(rate, code, start, end):
            if charge.kind == "usage":
                quantity, unit, rule = self._usage(charge, usage)
                per = unit
                if span.days != days:
                    quantity = quantity * span.days / days
                    rule = f"{rule}, {span.days} of {days} days"
            else:
                quantity, unit, rule = (
                    measure(self.tariff, charge.quantity, facts) if charge.quantity else _ONE_SITE
                )
                per = f"{unit}-{'day' if charge.kind == 'daily' else 'month'}"
            amount = to_cents(quantity * span.price * span.accrued)
            yield Line(
                code, charge.component, charge.name, span.start, span.end,
                quantity, unit, span.days, span.price, per, amount, rule, section,
            )  # fmt: skip

    def _usage(self, charge: Charge, usage: Decimal | None) -> Measure:
        if usage is None:
            raise MissingFact("usage")
        if not charge.above and charge.up_to is None:
            return Measure(usage, self.tariff.unit, "usage")
        top = usage if charge.up_to is None else min(usage, charge.up_to)
        rule = f"usage above {charge.above}" + (f" up to {charge.up_to}" if charge.up_to else "")
        return Measure(max(top - charge.above, Decimal(0)), self.tariff.unit, rule)

    def _find_spans(self, rate: str, code: str, start: date, end: date) -> list[_Span]:
        charge, season = self._charges[rate][code], self.tariff.rates[rate].season
        spans = []
        for first, stop, price in price_periods(f"rate {rate} {code}", charge.prices, start, end):
            days = (stop - first).days
            if season and charge.kind == "daily" and not charge.all_year:
                days = days_in_season(first, stop, season)
            accrued = {"usage": Decimal(1), "daily": Decimal(days), "monthly": months_in(first, stop)}
            if days:
                spans.append(_Span(first, stop, price, days, accrued[charge.kind]))
        return spans

    def _warnings(self, rate: str, facts: Facts) -> list[str]:
        limit = self.tariff.rates[rate].limit
        if limit is None:
            return []
        try:
            size, unit, _ = measure(self.tariff, limit.of, facts)
        except MissingFact:
            return []
        if (limit.at_least and size < limit.at_least) or (limit.below and size >= limit.below):
            return [f"{size:.1f} {unit} is outside the size that rate {rate} is meant for"]
        return []
