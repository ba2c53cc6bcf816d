"""Which price a charge has on each day."""

from collections.abc import Callable, Mapping, Sequence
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


class MissingPrice(RatingError):
    def __init__(self, name: str, start: date, end: date) -> None:
        super().__init__(f"no price for {name} from {start} to {end - DAY}")
        self.name = name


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
    label: str,
    charge: Charge,
    given: Mapping[str, Decimal],
    supplied: Supplied,
    start: date,
    end: date,
    rate_begins: date | None = None,
) -> list[PricePeriod]:
    """Cut a period where the price changes. A needed price that is missing is an error, never zero.

    Once its rate has begun, a charge with stated prices does not exist before the first of its prices.
    An optional one needs a price only between its first and its last.
    """
    dated = [*charge.prices, *(price for name in charge.supplied for price in supplied.get(name, ()))]
    runs = _runs(dated, lambda day: charge_price(charge, given, supplied, day), start, end)
    for first, stop, price in runs:
        if price is not None:
            continue
        begun = any(each.start < first for each in dated)
        if charge.optional:
            needed = begun and any(each.start > first for each in dated)
        else:
            needed = begun or not charge.prices or rate_begins is None or first < rate_begins
        if needed:
            raise MissingPrice(charge.supplied[0] if charge.supplied else label, first, stop)
    return [(first, stop, price) for first, stop, price in runs if price]


def deemed_periods(name: str, supplied: Supplied, start: date, end: date) -> list[PricePeriod]:
    """A deemed price does not exist before it is first given, and is needed on every day after."""
    dated = supplied.get(name, ())
    runs = _runs(dated, lambda day: price_on(dated, day), start, end)
    for first, stop, price in runs:
        if price is None and dated and dated[0].start < first:
            raise MissingPrice(name, first, stop)
    return [(first, stop, price) for first, stop, price in runs if price]


def holes(prices: Sequence[Price]) -> list[tuple[date, date]]:
    """The days between prices that have none."""
    ends = ((before.end + DAY, after.start) for before, after in pairwise(prices) if before.end)
    return [(start, end) for start, end in ends if start < end]


def _runs(
    dated: Sequence[Price], price_of: Callable[[date], Decimal | None], start: date, end: date
) -> list[_Run]:
    changes = {price.start for price in dated} | {price.end + DAY for price in dated if price.end}
    runs: list[_Run] = []
    for first, stop in pairwise(sorted({start, end} | {day for day in changes if start < day < end})):
        price = price_of(first)
        runs.append(_Run(runs.pop().start if runs and runs[-1].price == price else first, stop, price))
    return runs
