"""Figures that are set anew each year. When one runs out, work goes on with its last value and says so."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from gateway.exchange.capability import Attention, Severity
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from rating.periods import add_months
from rating.tariff import Price

# Our own figure.
_WARN_DAYS = 60


class YearlyFigure(NamedTuple):
    """The latest value of a percentage, the last day that it was set for, and the terms file that has it."""

    name: str
    percent: Decimal
    last_day: date
    topic: str

    def overdue(self, day: date) -> list[str]:
        """What work for this day has to say, if anything."""
        if day <= self.last_day:
            return []
        return [f"{self.name} ran out after {self.last_day}; its last value, {self.percent}%, is still used"]

    def attention(self, instance: Instance, today: date) -> Iterator[Attention]:
        if (self.last_day - today).days < _WARN_DAYS:
            overdue = self.overdue(today)
            severity: Severity = "warning" if overdue else "notice"
            text = overdue[0] if overdue else f"{self.name}, {self.percent}%, runs out after {self.last_day}"
            file = f"distributors/{instance.settings.distributor}/{self.topic}.toml"
            remedy = f"Add the new value to your copy of {file}; see `gateway config copy`"
            yield Attention(severity, f"yearly {self.name}", text, remedy)


def of_prices(name: str, prices: Sequence[Price], topic: str) -> YearlyFigure:
    """A value with no `through` is set for a year."""
    latest = max(prices, key=lambda price: price.start)
    return YearlyFigure(name, latest.price, latest.end or add_months(latest.start, 12) - DAY, topic)


def of_years(name: str, percents: Mapping[int, Decimal], topic: str) -> YearlyFigure:
    year = max(percents)
    return YearlyFigure(name, percents[year], date(year, 12, 31), topic)


def carried_to(year: int, percents: Mapping[int, Decimal]) -> dict[int, Decimal]:
    """The years after the last take its value. One missing before it stays missing."""
    last = max(percents, default=year)
    return {**percents, **dict.fromkeys(range(last + 1, year + 1), percents[last])}
