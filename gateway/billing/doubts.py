"""Checks a bill before it is invoiced. What is beyond belief holds it, and what is only unusual is listed."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from gateway.billing.basis import usage_in
from gateway.billing.peaks import Peaks
from gateway.billing.periods import BillingPeriod, Cut, Days, Site
from gateway.billing.terms import RELEASE, Thresholds
from gateway.meter.read_periods import SHORTEST_MONTH
from gateway.meter.totals import is_interval
from gateway.store.bills import Bill, Past
from gateway.store.rulings import Ruling
from gateway.store.sites import ALWAYS
from gateway.tariffs.facts import load_facts
from rating.engine import Line
from rating.money import as_integer, from_integer, plain
from rating.quantities import Facts, MissingFact, facts_behind, measure
from rating.tariff import Tariff

# The days of a doubt about a site's fact: its release holds wherever the fact has that value.
_ANY_DAYS = Days(ALWAYS, date.max)
_READ = "correct the read"
_FACT = "correct it with `gateway site amend`"


class Doubt(NamedTuple):
    """`subject` has the figure, so that a release covers no other. With no `remedy` it is only unusual."""

    subject: str
    days: Days
    cause: str
    remedy: str = ""

    def ruling(self, site_id: str) -> Ruling:
        return Ruling(site_id, self.subject, *self.days)

    def holds(self, site: Site) -> bool:
        return bool(self.remedy) and self.ruling(site.queued.site_id) not in site.rulings

    def is_about(self, period: Days) -> bool:
        return self.days != _ANY_DAYS and self.days.overlaps(*period)

    def __str__(self) -> str:
        return f"{self.cause}; {self.remedy}, or confirm it with `{RELEASE}`" if self.remedy else self.cause


def unusual(days: Days, cause: str) -> Doubt:
    return Doubt("", days, cause)


class Doubter:
    def __init__(
        self, tariff: Tariff, peaks: Peaks, limits: Thresholds, most_a_day: dict[str, Decimal]
    ) -> None:
        self._tariff = tariff
        self._peaks = peaks
        self._limits = limits
        self._most_a_day = most_a_day
        self._least_held = as_integer(limits.least_held)
        self._least_unusual = as_integer(limits.least_unusual)
        self._sizes = {code: _size_of(tariff, code) for code in tariff.rates}

    def of_usage(self, site: Site, cut: Cut, rate: str, usage: Decimal) -> Iterator[Doubt]:
        """A read is judged whole, so that a switch within it raises no new doubt."""
        days = cut.days
        if not cut.state.energized:
            yield unusual(days, f"{plain(usage)} {self._tariff.unit} was used while disconnected, {days}")
        if cut.part and not cut.part.of_intervals and cut.part.days != days:
            days = cut.part.days
            usage = usage_in(site.shares, site.reads, days)
        most = self._most_a_day[rate]
        if usage > most * days.length and cut.end > site.released:
            cause = f"{plain(usage)} {self._tariff.unit} {days} is more than {most} a day"
            yield Doubt(f"usage {plain(usage)}", days, cause, _READ)

    def of_peak(self, site: Site, period: BillingPeriod, rate: str) -> Iterator[Doubt]:
        if high := self.of_high_peak(period, rate):
            yield high
        for read in period.reads:
            if read.facts and not read.estimated and not is_interval(read):
                peak = self._peaks.size(load_facts(read.facts))
                average = self._peaks.size(self._peaks.average(site.shares, [read]))
                if average > peak:
                    shown = self._shown(load_facts(read.facts))
                    cause = (
                        f"the peak of {shown} {period.days} is too low for {read.usage} {self._tariff.unit}"
                    )
                    held = average > peak * self._limits.average_times_peak
                    yield Doubt(f"peak {shown} with {read.usage}", period.days, cause, _READ if held else "")

    def of_high_peak(self, period: BillingPeriod, rate: str) -> Doubt | None:
        stated = self._peaks.stated(period.reads)
        if not stated:
            return None
        usage = sum([Decimal(read.usage) for read in period.reads], Decimal(0))
        size = self._peaks.size(stated)
        if why := self._beyond_size(rate, stated):
            remedy = f"{_READ} or the site's rate"
        elif size > usage * self._limits.peak_times_usage:
            why = f"is too high for a usage of {plain(usage)} {self._tariff.unit}"
            remedy = _READ if size > self._limits.least_peak else ""
        else:
            return None
        shown = self._shown(stated)
        return Doubt(f"peak {shown}", period.days, f"the peak of {shown} {period.days} {why}", remedy)

    def of_facts(self, cut: Cut, rate: str) -> Iterator[Doubt]:
        """A contract demand or a subscribed volume, against the rate's size."""
        if size := self._sizes[rate]:
            for name, value in load_facts(cut.state.facts).items():
                if name in size.facts and Decimal(value) > size.most * self._limits.times_rate_size:
                    figure = f"{name} {value}"
                    yield Doubt(figure, _ANY_DAYS, f"{figure} {self._too_big(rate, size)}", _FACT)

    def of_percentages(self, lines: Sequence[Line]) -> Iterator[Doubt]:
        for line in lines:
            if line.per == "percent" and not 0 <= line.price <= self._limits.usual_percent:
                figure = f"{line.description.lower()} of {plain(line.price)}%"
                if 0 <= line.price <= self._limits.most_percent:
                    yield unusual(_ANY_DAYS, f"a {figure} is over {self._limits.usual_percent}%")
                else:
                    cause = f"a {figure} is outside 0 to {self._limits.most_percent}%"
                    yield Doubt(figure, _ANY_DAYS, cause, f"{_FACT} or `gateway import prices`")

    def of_amount(self, site: Site, bill: Bill, earlier: Sequence[Bill]) -> Iterator[Doubt]:
        """Against the site's past on the same rate: its last year's bills, and this run's `earlier` ones."""
        if bill.subtotal < self._least_unusual:
            return
        used = [_as_past(each) for each in earlier if each.usage not in (None, "0")]
        past = [each for each in (*site.past, *used) if each.rate == bill.rate]
        past_days = sum([each.days for each in past])
        if past_days < SHORTEST_MONTH:
            return
        days = Days(bill.start, bill.end)
        usual = sum([each.cents for each in past]) * days.length // past_days
        # What already stands for these days was believed.
        usual = max(usual, sum(old.subtotal for old in site.billed if days.overlaps(old.start, old.end)))
        excess = bill.subtotal - usual
        held = bill.subtotal > usual * self._limits.times_past_held and excess > self._least_held
        if held or (bill.subtotal > usual * self._limits.times_past_unusual and excess > self._least_unusual):
            amount = from_integer(bill.subtotal)
            cause = f"the bill of ${amount:,} {days} is far above the site's usual ${from_integer(usual):,}"
            yield Doubt(f"bill {amount}", days, cause, "correct the read, fact or price" if held else "")

    def _beyond_size(self, rate: str, peak: Facts) -> str:
        size = self._sizes[rate]
        with suppress(MissingFact):
            if size and measure(self._tariff, size.of, peak).value > size.most * self._limits.times_rate_size:
                return self._too_big(rate, size)
        return ""

    def _too_big(self, rate: str, size: "_Size") -> str:
        times = self._limits.times_rate_size
        return f"is over {times} times the {size.most} {size.unit} at which rate {rate} ends"

    def _shown(self, peak: Facts) -> str:
        units = {name: fact.unit for name, fact in self._tariff.facts.items()}
        return " and ".join(
            f"{plain(Decimal(value))} {units.get(name, name)}" for name, value in sorted(peak.items())
        )


class _Size(NamedTuple):
    """The most that a rate is meant for, and the facts in that unit which it bills."""

    of: str
    most: Decimal
    unit: str
    facts: set[str]


def _size_of(tariff: Tariff, code: str) -> _Size | None:
    rate = tariff.rates[code]
    most = rate.limit and (rate.limit.at_most or rate.limit.below)
    measured = rate.limit and (tariff.facts.get(rate.limit.of) or tariff.quantities.get(rate.limit.of))
    if not rate.limit or not most or not measured:
        return None
    billed = {name for charge in rate.charges.values() for name in facts_behind(tariff, charge.quantity)}
    facts = {name for name, fact in tariff.facts.items() if name in billed and fact.unit == measured.unit}
    return _Size(rate.limit.of, most, measured.unit, facts)


def _as_past(bill: Bill) -> Past:
    return Past(bill.site_id, bill.rate, (bill.end - bill.start).days, bill.subtotal)
