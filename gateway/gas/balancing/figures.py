"""The daily figures of retailers' accounts, by name."""

from collections.abc import Mapping
from decimal import Decimal
from typing import NamedTuple

from rating.balancing import ZERO, Zone

BOOK = "imbalance"
# Counts changes, so that the daemon knows when to look again.
CHANGES = "balancing changes"
NOMINATION, FORECAST, BACKCAST = "nomination", "forecast", "backcast"
# Marks a day that goes on with no gas, under the rules for a missed nomination.
NO_NOMINATION = "no nomination"
# The instant of a permanent closure, under the day that led to it.
CLOSED_AT = "closed at"
PIPELINE_LOW, PIPELINE_HIGH = "balance zone low", "balance zone high"
# These are followed by a reference, or by the name of a price index.
ADJUSTMENT, SETTLEMENT, LOWEST, HIGHEST = "adjustment ", "settlement ", "lowest price ", "highest price "

Day = Mapping[str, Decimal]


class PriceRange(NamedTuple):
    lowest: Decimal
    highest: Decimal


def adjustments(day: Day) -> Decimal:
    return sum(_named(day, ADJUSTMENT) + _named(day, SETTLEMENT), ZERO)


def price_range(market: Day) -> PriceRange | None:
    """The lowest and highest trades of every index."""
    lows = _named(market, LOWEST)
    return PriceRange(min(lows), max(_named(market, HIGHEST))) if lows else None


def pipeline_zone(market: Day) -> Zone | None:
    return Zone(market[PIPELINE_LOW], market[PIPELINE_HIGH]) if PIPELINE_LOW in market else None


def _named(day: Day, prefix: str) -> list[Decimal]:
    return [value for kind, value in day.items() if kind.startswith(prefix)]
