"""What each month of a producer's contract comes to, and how that differs from what was invoiced."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from gateway.gas.producers.accounts import BOOK, Allocator, Producer, ProducerDay, rating_facts
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.store import gas_books
from gateway.store.database import Connection
from gateway.store.rows import grouped
from gateway.tariffs.prices import rater
from rating.balancing import ZERO
from rating.engine import Line, Period
from rating.money import as_integer
from rating.periods import next_month


class Month(NamedTuple):
    """`invoiced` has the cents of each earlier invoice for it: the first, and then any corrections."""

    first_day: date
    days: list[ProducerDay]
    lines: list[Line]
    invoiced: list[int]

    @property
    def name(self) -> str:
        return f"{self.first_day:%Y-%m}"

    @property
    def cents_due(self) -> int:
        return sum(as_integer(line.amount) for line in self.lines) - sum(self.invoiced)

    @property
    def received(self) -> Decimal:
        return sum((day.received for day in self.days), ZERO)


def invoiced_months(db: Connection, contract_id: str) -> list[date]:
    return sorted(date.fromisoformat(f"{name}-01") for name in gas_books.charged(db, BOOK, contract_id))


def to_invoice(
    instance: Instance, db: Connection, allocator: Allocator, producer: Producer, first: date, end: date
) -> Iterator[Month]:
    """The months from `first` up to `end` that are new or whose amount has changed (6.2)."""
    engine, invoiced = rater(instance, db), gas_books.charged(db, BOOK, producer.contract_id)
    days_of = grouped(allocator.days(producer, end - DAY), lambda day: day.day.replace(day=1))
    while first < end:
        month = Month(first, days_of.get(first, []), [], invoiced.get(f"{first:%Y-%m}", []))
        if month.days:
            start, stop = month.days[0].day, month.days[-1].day + DAY
            facts = rating_facts(instance, allocator, producer, first, stop)
            rated = engine.rate(producer.rate, Period(start, stop, month.received, facts))
            month = month._replace(lines=rated.lines)
        if month.cents_due or (month.days and not month.invoiced):
            yield month
        first = next_month(first)
