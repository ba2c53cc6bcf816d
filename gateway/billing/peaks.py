"""A billing period's peak, and what it leaves for later ratchets."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal

from gateway.billing.periods import BillingPeriod, Days
from gateway.instance.market_time import DAY
from gateway.meter.corrections import is_measured
from gateway.meter.intervals import values_of
from gateway.meter.shares import PLACES, Shares
from gateway.meter.totals import is_interval, peaks, totalled
from gateway.store.reads import Read
from gateway.store.rows import grouped
from gateway.tariffs.facts import load_facts
from rating.history import Reading
from rating.quantities import Facts, MissingFact, facts_behind, measure
from rating.tariff import Tariff

_HOUR = 3600
_DAY = 86_400
_ZERO = Decimal(0)


class Peaks:
    """How one tariff measures demand: by the day in its own unit, as GJ, or by the hour, as kW for kWh."""

    def __init__(self, tariff: Tariff) -> None:
        self._tariff = tariff
        units = {name: fact.unit for name, fact in tariff.facts.items() if fact.source == "read"}
        self.names = list(units)
        ratcheted = [fact.highest for fact in tariff.facts.values() if fact.highest not in ("", "usage")]
        self._demand = next(iter(ratcheted + self.names), "")
        daily = [name for name, unit in units.items() if unit == tariff.unit]
        hourly = [name for name, unit in units.items() if f"{unit}h" == tariff.unit]
        self._averaged = next(iter(daily + hourly), "")
        self._by_day = bool(daily)

    def count_for(self, rate: str) -> bool:
        """Whether a period's own peak bears on its bill."""
        tariff = self._tariff
        names = {
            name for charge in tariff.charges(rate).values() for name in facts_behind(tariff, charge.quantity)
        }
        facts = [tariff.facts[name] for name in names if name in tariff.facts]
        return any(fact.source == "read" or fact.includes_period for fact in facts)

    def size(self, facts: Facts) -> Decimal:
        """A peak as one number, whichever unit it was read in."""
        try:
            return measure(self._tariff, self._demand, facts).value if self._demand else _ZERO
        except MissingFact:
            return _ZERO

    def stated(self, reads: Sequence[Read]) -> Facts:
        """The highest of each. Where one meter gives kVA and another only kW, those of the higher."""
        if len(reads) == 1:
            return load_facts(reads[0].facts)
        alike = grouped((read for read in reads if read.facts), lambda read: tuple(load_facts(read.facts)))
        found = [peaks(group) for group in alike.values()]
        if len(found) < 2:
            return found[0] if found else {}
        highest = max(found, key=self.size)
        together = peaks(reads)
        return together if self.size(together) >= self.size(highest) else highest

    def at_least(self, shares: Shares, reads: Sequence[Read]) -> Facts:
        """The stated peak, unless a read that has none had a higher average."""
        stated = self.stated(reads)
        if all(read.facts for read in reads):
            return stated
        average = self.average(shares, [read for read in totalled(shares, reads) if not read.facts])
        return stated if stated and self.size(stated) >= self.size(average) else average

    def average(self, shares: Shares, reads: Sequence[Read]) -> Facts:
        """The highest average of reads that do not overlap, each over the time that the site was in use."""
        if not self._averaged or not reads:
            return {}
        averages = []
        days: dict[date, Decimal] = {}
        for read in reads:
            seconds = read.end_at - read.start_at
            if not is_interval(read):
                seconds = shares.seconds_in_use(read.start_at, read.end_at) or seconds
            elif self._by_day:
                day = shares.calendar.day_of(read.start_at)
                days[day] = days.get(day, _ZERO) + Decimal(read.usage)
                continue
            span = min(_DAY, seconds) if self._by_day else _HOUR
            figures = values_of(read).usage if read.intervals else [read.usage]
            averages.append(max(map(Decimal, figures)) * span * len(figures) / seconds)
        return {self._averaged: max([*averages, *days.values()]).quantize(PLACES)}

    def readings(
        self, shares: Shares, period: BillingPeriod, *, estimates: bool = False
    ) -> Iterator[Reading]:
        """An estimate never sets or renews a ratchet, so it counts only in its own period."""
        calendar = shares.calendar

        def days_of(read: Read) -> Days:
            if not period.by_month:
                return period.days
            start = calendar.day_of(read.start_at)
            return Days(start, start + DAY if is_interval(read) else calendar.day_of(read.end_at))

        counted = (read for read in period.reads if estimates or is_measured(read))
        for days, reads in grouped(counted, days_of).items():
            usage = shares.usage(reads, calendar.start_of(days.start), calendar.start_of(days.end))
            yield Reading(days.start, days.end, usage, self.at_least(shares, reads))
