"""Prices one period at one site."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal
from functools import lru_cache, partial
from typing import NamedTuple

from rating.conditions import Wanted, range_gaps
from rating.errors import RatingError
from rating.lines import Line as Line
from rating.lines import Period as Period
from rating.lines import Rated
from rating.money import to_cents
from rating.periods import DAY, days_in_season, months_in, prorated_months
from rating.prices import Supplied, deemed_periods, price_on, price_periods
from rating.quantities import Facts, Measure, MissingFact, measure
from rating.quantities import facts_behind as facts_behind
from rating.stacking import stacked
from rating.tariff import Charge, Range, Season, Tariff

_PERCENT = Decimal("0.01")
_ONE = Decimal(1)
_AVERAGE_PLACES = Decimal("1e-10")
_ZERO = Decimal("0.00")
_ONE_SITE = Measure(Decimal(1), "site", "one site")


class _Span(NamedTuple):
    """A price period. `accrued` is the days or months of a fixed charge.

    Blocks are scaled by the bill's `months`, or by a share of the `whole_months` of its read period.
    """

    start: date
    end: date
    price: Decimal
    days: int
    accrued: Decimal
    months: Decimal
    whole_months: Decimal


class _Step(NamedTuple):
    code: str
    charge: Charge
    section: str
    spans: list[_Span]


class Rater:
    """Applies one tariff. What depends only on the dates is worked out once for all sites that share them."""

    def __init__(self, tariff: Tariff, supplied: Supplied | None = None) -> None:
        self.tariff = tariff
        self._supplied = supplied or {}
        self._charges = {code: tariff.charges(code) for code in tariff.rates}
        # The facts that choose a rate's charges or set their prices.
        self._deciders = {
            code: sorted({name for charge in charges.values() for name in (*charge.when, *charge.supplied)})
            for code, charges in self._charges.items()
        }
        self._gaps = {code: list(range_gaps(tariff, code)) for code in tariff.rates}
        self._steps = lru_cache(maxsize=20_000)(self._plan)

    def rate(self, rate: str, period: Period) -> Rated:
        if rate not in self._charges:
            raise RatingError(f"{self.tariff.name} has no rate {rate}; it has {', '.join(self._charges)}")
        if period.end <= period.start:
            raise RatingError("the period ends before it starts")
        if self.tariff.stacking:
            lines = [
                line if code == rate else line._replace(charge=f"rate_{code}_{line.charge}")
                for code, part in stacked(self.tariff, rate, period)
                for line in self._lines(code, part)
            ]
        else:
            lines = self._lines(rate, period)
        warnings = self._warnings(rate, period.facts) if period.facts else []
        return Rated(lines, sum([line.amount for line in lines], _ZERO), warnings)

    def fee(self, code: str, day: date, amount: Decimal | None = None, quantity: Decimal = _ONE) -> Line:
        """A one-time charge. An `amount` from the operator is the price of each unit."""
        if code not in self.tariff.fees:
            raise RatingError(f"{self.tariff.name} has no fee {code}; it has {', '.join(self.tariff.fees)}")
        fee = self.tariff.fees[code]
        price = price_on(fee.prices, day) if amount is None else amount
        if price is None:
            raise RatingError(f"the tariff gives no amount for the fee {code} on {day}; the operator must")
        rule = "the tariff's fee" if amount is None else "the operator's figure"
        return Line(
            code, "fee", fee.name, day, day + DAY, quantity, fee.unit, 1, price, fee.unit,
            to_cents(quantity * price), rule, fee.section,
        )  # fmt: skip

    def deemed_prices(self, rate: str, period: Period, lines: Sequence[Line]) -> dict[str, Decimal]:
        """The supplied prices that went into these lines' bases, as facts that give the same lines."""
        charges = self._charges[rate]
        names = {
            charges[line.charge].deemed for line in lines if line.charge in charges
        } & self._supplied.keys()
        return {name: price for name in names if (price := self._deemed(rate, name, period))}

    def taxes(self, subtotal: Decimal) -> dict[str, Decimal]:
        """Each tax, rounded apart."""
        return {tax.name: to_cents(subtotal * tax.percent / 100) for tax in self.tariff.taxes}

    def _lines(self, rate: str, period: Period) -> list[Line]:
        deciders = tuple(map(period.facts.get, self._deciders[rate]))
        steps = self._steps(
            rate, period.start, period.end, period.whole, period.energized, bool(period.usage), deciders
        )
        # Several charges may be on one quantity, such as a capacity.
        measured = {"": _ONE_SITE}
        lines: list[Line] = []
        for step in steps:
            charge = step.charge
            if charge.kind == "usage":
                for span in step.spans:
                    used = self._usage(rate, charge, period, span)
                    if used.value or not charge.above:
                        lines.append(_line(step, span, used, used.unit))
            elif charge.kind == "percent":
                lines += [
                    _line(step, span, self._base(rate, charge, period, span, lines), "percent")
                    for span in step.spans
                ]
            else:
                if charge.quantity not in measured:
                    measured[charge.quantity] = measure(self.tariff, charge.quantity, period.facts)
                size = measured[charge.quantity]
                per = f"{size.unit}-day" if charge.kind == "daily" else f"{size.unit}-month"
                for span in step.spans:
                    lines.append(_line(step, span, size, per))
        return lines

    def _usage(self, rate: str, charge: Charge, period: Period, span: _Span) -> Measure:
        if period.usage is None:
            raise MissingFact("usage")
        quantity, unit, rule = period.usage, self.tariff.unit, "usage"
        if charge.quantity:
            quantity, unit, rule = measure(self.tariff, charge.quantity, {**period.facts, "usage": quantity})
        if charge.above or charge.up_to:
            months = span.months if period.block_share is None else span.whole_months * period.block_share
            top = quantity if charge.up_to is None else min(quantity, charge.up_to * months)
            quantity = max(top - charge.above * months, Decimal(0))
            rule += _block_text(charge, months)
        if span.days != (period.end - period.start).days:
            part, total, how = _share(
                period, span.start, span.end, self.tariff.rates[rate].season, charge.season
            )
            quantity, rule = quantity * part / total, f"{rule}, {how}"
        return Measure(quantity, unit, rule)

    def _base(self, rate: str, charge: Charge, period: Period, span: _Span, lines: list[Line]) -> Measure:
        base = sum([line.amount for line in lines if line.component in charge.of], _ZERO)
        rule = f"the {' and '.join(charge.of)} charges"
        if period.usage and (deemed := self._deemed(rate, charge.deemed, period)):
            base += deemed * period.usage
            rule += f", and usage deemed at {deemed}"
        return Measure(base * span.days / (period.end - period.start).days, "$", rule)

    def _deemed(self, rate: str, name: str, period: Period) -> Decimal:
        """Where the price changes, its average over the usage."""
        if name in period.facts:
            return Decimal(period.facts[name])
        average = _ZERO
        for start, end, price in (
            deemed_periods(name, self._supplied, period.start, period.end) if period.usage else ()
        ):
            if (start, end) == (period.start, period.end):
                return price
            part, total, _ = _share(period, start, end, self.tariff.rates[rate].season)
            average += price * part / total
        return average.quantize(_AVERAGE_PLACES)

    def _plan(
        self,
        rate: str,
        start: date,
        end: date,
        whole: tuple[date, date] | None,
        energized: bool,
        used: bool,
        deciders: tuple[object, ...],
    ) -> list[_Step]:
        facts = dict(zip(self._deciders[rate], deciders, strict=True))
        given = {name: value for name, value in facts.items() if isinstance(value, Decimal)}
        retired = self.tariff.rates[rate].retired
        if retired and end > retired:
            raise RatingError(f"rate {rate} is retired from {retired}")
        for gap in self._gaps[rate]:
            with suppress(MissingFact):
                if self._meets(facts, gap.when):
                    raise RatingError(f"rate {rate} has a gap: {gap}")
        steps = []
        for code, charge in self._charges[rate].items():
            runs = energized or charge.idle or charge.kind == "percent" or (used and charge.kind == "usage")
            if runs and self._meets(facts, charge.when):
                section = charge.section or self.tariff.rates[rate].section
                if spans := list(self._spans(rate, code, given, start, end, whole)):
                    steps.append(_Step(code, charge, section, spans))
        return steps

    def _meets(self, facts: Mapping[str, object], when: Mapping[str, Wanted]) -> bool:
        return all(self._holds(name, facts[name], wanted) for name, wanted in when.items())

    def _holds(self, name: str, value: object, wanted: object) -> bool:
        value = self.tariff.facts[name].default if value is None else value
        if value is None:
            raise MissingFact(name)
        if isinstance(wanted, Range):
            return isinstance(value, Decimal) and wanted.holds(value)
        return value in wanted if isinstance(wanted, list) else value == wanted

    def _spans(
        self,
        rate: str,
        code: str,
        given: dict[str, Decimal],
        start: date,
        end: date,
        whole: tuple[date, date] | None,
    ) -> Iterator[_Span]:
        charge, chosen = self._charges[rate][code], self.tariff.rates[rate]
        first, last = whole or (start, end)
        label = f"rate {rate} {code}"
        priced = partial(price_periods, label, charge, given, self._supplied, rate_begins=chosen.begins)
        if self.tariff.priced_by_last_day:
            periods = [(start, end, price) for *_, price in priced(last - DAY, last)]
        else:
            periods = priced(start, end)
        season = charge.season or (chosen.season if charge.kind == "daily" and not charge.all_year else None)

        def months(since: date, until: date, days: int) -> Decimal:
            if chosen.proration is None:
                return months_in(since, until) * days / (until - since).days
            return prorated_months(first, last, chosen.proration) * days / (last - first).days

        for since, until, price in periods:
            if days := days_in_season(since, until, season) if season else (until - since).days:
                accrued = {"daily": Decimal(days), "monthly": months(since, until, days), "percent": _PERCENT}
                own = months(start, end, (end - start).days)
                of_whole = months(first, last, (last - first).days)
                yield _Span(since, until, price, days, accrued.get(charge.kind, _ONE), own, of_whole)

    def _warnings(self, rate: str, facts: Facts) -> list[str]:
        limit = self.tariff.rates[rate].limit
        with suppress(MissingFact):
            if limit and not limit.holds((size := measure(self.tariff, limit.of, facts)).value):
                return [f"{size.value:.1f} {size.unit} is outside the size that rate {rate} is meant for"]
        return []


def _line(step: _Step, span: _Span, quantity: Measure, per: str) -> Line:
    amount = to_cents(quantity.value * span.price * span.accrued)
    return Line(
        step.code, step.charge.component, step.charge.name, span.start, span.end, quantity.value,
        quantity.unit, span.days, span.price, per, amount, quantity.rule, step.section,
    )  # fmt: skip


def _block_text(charge: Charge, months: Decimal) -> str:
    text = f" above {charge.above}" if charge.above else ""
    if charge.up_to:
        text += f" up to {charge.up_to}"
    return text if months == 1 else f"{text}, for {months:.4f} months"


def _share(
    period: Period, start: date, end: date, in_use: Season | None, charged: Season | None = None
) -> tuple[Decimal | int, Decimal | int, str]:
    """The usage on some of a period's days, and in all of it. Only days in the rate's season take a share."""
    if period.daily and period.usage:
        days = _days_in(start, end, charged)
        inside = (period.daily[(day - period.start).days] for day in days)
        return sum(inside, Decimal(0)), period.usage, "by its intervals"
    usable = _days_in(period.start, period.end, in_use) or _days_in(period.start, period.end, None)
    part = len(usable & _days_in(start, end, charged))
    return part, len(usable), f"{part} of {len(usable)} days"


@lru_cache(maxsize=4096)
def _days_in(start: date, end: date, season: Season | None) -> frozenset[date]:
    days = (start + DAY * n for n in range((end - start).days))
    return frozenset(day for day in days if not season or days_in_season(day, day + DAY, season))
