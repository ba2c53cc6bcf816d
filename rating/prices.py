"""Which price a charge has on each day."""

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from rating.errors import RatingError
from rating.periods import DAY
from rating.tariff import Charge, Price

Supplied = Mapping[str, Sequence[Price]]
PricePeriod = tuple[date, date, Decimal]


class _Run(NamedTuple):
    start: date
    end: date
    price: Decimal | None


def price_on(prices: Sequence[Price], day: date) -> Decimal | None:
    latest = next((price for price in reversed(prices) if price.start <= day), None)
    return latest.price if latest and (latest.end is None or day <= latest.end) else None


def charge_price(
    charge: Charge, given: Mapping[str, Decimal], supplied: Supplied, day: date
) -> Decimal | None:
    """A price given as a fact wins over an imported one, and that over the tariff's own."""
    offers = [
        given[name] if name in given else price_on(supplied.get(name, ()), day) for name in charge.supplied
    ]
    found = [offer for offer in offers if offer is not None]
    price = max(found) if offers and offers[0] is not None else price_on(charge.prices, day)
    if price is None:
        return None
    if charge.band and not charge.band.holds(price):
        raise RatingError(
            f"{charge.supplied[0]} {price} is outside its band, "
            f"{charge.band.at_least} to {charge.band.at_most}"
        )
    return price if charge.times == 1 else price * charge.times


def price_periods(
    label: str, charge: Charge, given: Mapping[str, Decimal], supplied: Supplied, start: date, end: date
) -> list[PricePeriod]:
    """Cut a period where the price changes. A needed price that is missing is an error, never zero."""
    dated = [*charge.prices, *(price for name in charge.supplied for price in supplied.get(name, ()))]
    changes = {price.start for price in dated} | {price.end + DAY for price in dated if price.end}
    runs: list[_Run] = []
    for first, stop in pairwise(sorted({start, end} | {day for day in changes if start < day < end})):
        price = charge_price(charge, given, supplied, first)
        runs.append(_Run(runs.pop().start if runs and runs[-1].price == price else first, stop, price))
    for first, stop, price in runs:
        if price is None and not charge.optional:
            name = charge.supplied[0] if charge.supplied else label
            raise RatingError(f"no price for {name} from {first} to {stop - DAY}")
    return [(first, stop, price) for first, stop, price in runs if price]
