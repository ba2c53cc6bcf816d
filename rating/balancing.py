"""A retailer's gas account, one gas day at a time. Gas that the retailer is owed is positive."""

from bisect import bisect_left
from collections.abc import Sequence
from datetime import date
from decimal import ROUND_DOWN, Decimal
from typing import NamedTuple

from rating.money import to_cents

ZERO = Decimal(0)
_STEP = Decimal("0.001")


class Zone(NamedTuple):
    low: Decimal
    high: Decimal


class GasDay(NamedTuple):
    """`purchase` is gas bought from the retailer, `sale` gas sold to it, and `amount` what it owes."""

    day: date
    opening: Decimal
    nomination: Decimal
    load: Decimal
    unaccounted: Decimal
    adjustments: Decimal
    imbalance: Decimal
    zone_low: Decimal
    zone_high: Decimal
    purchase: Decimal
    sale: Decimal
    price: Decimal | None
    amount: Decimal
    closing: Decimal


def tolerance_zone(
    backcast: Decimal, percent: Decimal, band_tops: Sequence[Decimal], zones: Sequence[Zone]
) -> Zone:
    """Each band includes its top. `zones` has one more entry than `band_tops`, for all above the last."""
    determinant = backcast * percent / 100
    return zones[bisect_left(band_tops, determinant)] if determinant else Zone(ZERO, ZERO)


def balance_day(
    day: date,
    *,
    opening: Decimal,
    nomination: Decimal,
    load: Decimal,
    unaccounted_percent: Decimal,
    adjustments: Decimal,
    zone: Zone,
    lowest_price: Decimal,
    highest_price: Decimal,
) -> GasDay:
    unaccounted = load * unaccounted_percent / 100
    imbalance = opening + nomination - load - unaccounted + adjustments
    purchase, sale = max(imbalance - zone.high, ZERO), max(zone.low - imbalance, ZERO)
    price = lowest_price if purchase else highest_price if sale else None
    amount = to_cents((sale - purchase) * (price or ZERO))
    flows = (opening, nomination, load, unaccounted, adjustments, imbalance)
    return GasDay(day, *flows, *zone, purchase, sale, price, amount, imbalance - purchase + sale)


def balancing_nomination(
    opening: Decimal, forecast: Decimal, unaccounted_percent: Decimal, adjustments: Decimal
) -> Decimal:
    """What would close the day at zero, if the forecast held."""
    return max(forecast * (1 + unaccounted_percent / 100) - opening - adjustments, ZERO)


def settlement_adjustment(days: Sequence[GasDay], settled_load: Decimal, percent: Decimal) -> Decimal:
    """The gas due back when the days' load is restated.

    Unaccounted-for gas goes with it at the days' own rate, or at `percent` if they had no load.
    """
    load, unaccounted = sum((day.load for day in days), ZERO), sum((day.unaccounted for day in days), ZERO)
    return round((load - settled_load) * (1 + (unaccounted / load if load else percent / 100)), 9)


def shares(total: Decimal, weights: Sequence[Decimal]) -> list[Decimal]:
    """Parts in proportion, to three places, that add up to the total: the heaviest takes what is left."""
    whole = sum(weights)
    parts = [(total * weight / whole).quantize(_STEP, ROUND_DOWN) for weight in weights]
    parts[weights.index(max(weights))] += total - sum(parts)
    return parts
