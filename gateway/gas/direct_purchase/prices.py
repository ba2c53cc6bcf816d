"""The prices behind a contract's charges. One that is needed and missing is refused by name."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from itertools import groupby
from statistics import mean

from gateway.errors import Refused
from gateway.gas.direct_purchase.contracts import BOOK, Contract
from gateway.gas.direct_purchase.terms import Formula
from gateway.gas.quantities import each_day
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.store import gas_books
from gateway.store.database import Connection
from gateway.tariffs.prices import supplied
from rating.periods import next_month
from rating.prices import charge_price


class Prices:
    def __init__(self, instance: Instance, db: Connection, first: date) -> None:
        self._tariff, self._supplied = instance.tariff, supplied(db)
        self._daily = gas_books.figures(db, BOOK, gas_books.EVERYONE, first)

    def on(self, formula: Formula, day: date) -> Decimal:
        known = self._daily.get(day, {})
        if absent := [name for name in formula if name not in known]:
            raise Refused(f"no gas price for {' or '.join(absent)} on {day}")
        return sum((known[name] * factor for name, factor in formula.items()), Decimal(0))

    def average(self, formula: Formula, first: date, last: date) -> Decimal:
        """The index is monthly, so each month counts once."""
        months: Iterable[tuple[int, Iterable[date]]] = groupby(
            each_day(first, last + DAY), lambda day: day.month
        )
        return mean(mean(self.on(formula, day) for day in days) for _, days in months)

    def of_tariff(self, contract: Contract, name: str, day: date) -> Decimal:
        charges = self._tariff.riders | self._tariff.charges(contract.rate)
        priced_on = next_month(day) - DAY if self._tariff.priced_by_last_day else day
        price = charge_price(charges[name], {}, self._supplied, priced_on) if name in charges else None
        if price is None:
            raise Refused(f"rate {contract.rate} has no price for its {name} charge on {priced_on}")
        return price
