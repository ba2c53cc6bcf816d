"""Gas days and quantities, as every kind of gas account counts and shows them."""

from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from typing import TypeVar

from gateway.errors import Refused
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.store.database import Connection
from rating.money import plain
from rating.prices import price_on
from rating.tariff import Price

T = TypeVar("T")


def each_day(start: date, end: date) -> Iterator[date]:
    return (start + DAY * n for n in range((end - start).days))


def gas_day(instance: Instance, db: Connection) -> date:
    """The one that is running."""
    return instance.calendar.day_of(instance.now(db))


def last_ended(instance: Instance, db: Connection) -> date:
    return gas_day(instance, db) - DAY


def unaccounted_percent(percents: Iterable[Price], day: date, terms_file: str) -> Decimal:
    """The last value goes on being used after it has run out."""
    dated = sorted(percents, key=lambda price: price.start)
    percent = dated[-1].price if dated and day >= dated[-1].start else price_on(dated, day)
    if percent is None:
        raise Refused(f"no unaccounted_percent for {day} in {terms_file}")
    return percent


def tidy(value: T) -> T | Decimal:
    """A quantity without trailing zeros. Anything else is left as it is."""
    return Decimal(plain(value + 0)) if isinstance(value, Decimal) else value
