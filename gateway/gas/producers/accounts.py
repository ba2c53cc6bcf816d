"""Producers' transportation contracts: each day's allocation, and the letter of credit."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple, TypedDict

from pydantic import Field, TypeAdapter

from gateway.deadlines import yearly
from gateway.errors import Refused
from gateway.gas.quantities import each_day, gas_day, last_ended, tidy, unaccounted_percent
from gateway.instance.configuration import Model
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.store import gas_books
from gateway.store.database import Connection
from gateway.tariffs.prices import rater
from rating.allocation import by_priority, in_proportion, with_swing
from rating.balancing import ZERO
from rating.engine import Period
from rating.errors import RatingError
from rating.money import to_cents
from rating.periods import add_months
from rating.tariff import Price
from transactions.errors import shown

BOOK, POINTS = "producer", "producer point"
NOMINATION, DELIVERY_NOMINATION, FLOW = "nomination", "delivery nomination", "flow"
HEAT = "heat value"
MethodName = Literal["prorated", "swing", "entitlement", "priority"]


class ProducerTerms(Model):
    rates: list[str]
    peak_fact: str
    unaccounted_percent: list[Price] = Field(min_length=1)
    method_notice_days: int
    letter_of_credit_days: int

    @property
    def unaccounted(self) -> yearly.YearlyFigure:
        name = "Unaccounted-for gas on receipts (Rider E)"
        return yearly.of_prices(name, self.unaccounted_percent, "producers")


class Producer(Model):
    contract_id: str
    name: str
    start: date
    end: date = date.max
    rate: str
    contract_demand: Decimal
    contract_years: Decimal | None = None
    receipt_point: str
    delivery_point: str
    priority: Decimal | None = None
    facilities_cost: Decimal = ZERO
    letter_of_credit: Decimal = ZERO

    @property
    def points(self) -> set[str]:
        return {self.receipt_point, self.delivery_point}


class Method(Model):
    method: MethodName
    swing: str = ""


# A point's methods, by first day.
METHODS = TypeAdapter(dict[date, Method])


class ProducerDay(NamedTuple):
    """`due` is receipts less unaccounted-for gas, and `imbalance` all that is due and not yet delivered."""

    day: date
    received: Decimal
    unaccounted: Decimal
    due: Decimal
    delivered: Decimal
    imbalance: Decimal


class QuotedLine(TypedDict):
    description: str
    amount: Decimal


CreditQuote = TypedDict(
    "CreditQuote",
    {
        "contract_id": str,
        "from": date,
        "days": int,
        "lines": list[QuotedLine],
        "tax": Decimal,
        "facilities_cost": Decimal,
        "required": Decimal,
        "held": Decimal,
        "shortfall": Decimal,
    },
)


def producer_terms(instance: Instance) -> ProducerTerms:
    return instance.topic("producers", ProducerTerms)


def every_producer(db: Connection) -> dict[str, Producer]:
    return {key: Producer.model_validate_json(text) for key, text in gas_books.contracts(db, BOOK).items()}


def points_of(producers: dict[str, Producer]) -> list[str]:
    return sorted({point for producer in producers.values() for point in producer.points})


def every_method(db: Connection) -> dict[str, dict[date, Method]]:
    return {point: METHODS.validate_json(text) for point, text in gas_books.contracts(db, POINTS).items()}


def find(producers: dict[str, Producer], contract_id: str) -> Producer:
    if contract_id not in producers:
        raise Refused(f"there is no producer contract {shown(contract_id)}")
    return producers[contract_id]


class Allocator:
    def __init__(self, instance: Instance, db: Connection) -> None:
        self._percents = producer_terms(instance).unaccounted_percent
        self.producers, self._methods = every_producer(db), every_method(db)
        self._flows = {point: gas_books.figures(db, POINTS, point) for point in points_of(self.producers)}
        self._nominations = {key: gas_books.figures(db, BOOK, key) for key in self.producers}

    def days(self, producer: Producer, through: date) -> Iterator[ProducerDay]:
        """From the contract's start. A missing figure is refused."""
        imbalance = ZERO
        for day in each_day(producer.start, min(through, producer.end) + DAY):
            received = self._share(producer, producer.receipt_point, day)
            due, delivered = self._net(received, day), self._share(producer, producer.delivery_point, day)
            imbalance += due - delivered
            yield ProducerDay(day, *map(tidy, (received, received - due, due, delivered, imbalance)))

    def highest_receipt(self, producer: Producer, first: date, end: date) -> Decimal:
        """Among the days that have been metered."""
        metered = (d for d in self._flows[producer.receipt_point] if max(first, producer.start) <= d < end)
        days = (day for day in metered if day <= producer.end)
        return max((self._share(producer, producer.receipt_point, day) for day in days), default=ZERO)

    def heat(self, point: str, day: date) -> Decimal | None:
        return self._flows[point].get(day, {}).get(HEAT)

    def _net(self, received: Decimal, day: date) -> Decimal:
        return received * (1 - unaccounted_percent(self._percents, day, "producers.toml") / 100)

    def _share(self, producer: Producer, point: str, day: date) -> Decimal:
        flow = self._flows[point].get(day, {}).get(FLOW)
        if flow is None:
            raise Refused(f"point {point} has no flow for {day}")
        running = (p for p in self.producers.values() if p.start <= day <= p.end)
        users = [p for p in running if point in p.points]
        if len(users) == 1:
            return flow
        begun = [start for start in self._methods.get(point, ()) if start <= day]
        if not begun:
            raise Refused(f"point {point} is shared on {day}, and has no allocation method")
        try:
            shares = self._allocate(self._methods[point][max(begun)], flow, users, point, day)
        except RatingError as error:
            raise Refused(f"point {point} on {day}: {error}") from None
        return shares[producer.contract_id]

    def _allocate(
        self, rule: Method, flow: Decimal, users: list[Producer], point: str, day: date
    ) -> dict[str, Decimal]:
        if rule.method == "entitlement":
            if point == users[0].receipt_point:
                raise RatingError("entitlement allocates deliveries, not receipts")
            return in_proportion(
                flow, {p.contract_id: max(self._share(p, p.receipt_point, day), ZERO) for p in users}
            )
        if rule.method == "priority" and len({p.priority for p in users} - {None}) < len(users):
            raise RatingError("each contract needs a priority of its own")
        ranked = sorted(users, key=lambda p: p.priority or ZERO)
        nominations = {p.contract_id: self._nominated(p, point, day) for p in ranked}
        if rule.method == "swing":
            return with_swing(flow, nominations, rule.swing)
        return (by_priority if rule.method == "priority" else in_proportion)(flow, nominations)

    def _nominated(self, producer: Producer, point: str, day: date) -> Decimal:
        given = self._nominations[producer.contract_id].get(day, {})
        if NOMINATION not in given:
            raise Refused(f"contract {producer.contract_id} has no nomination for {day}")
        if point == producer.receipt_point:
            return given[NOMINATION]
        return given.get(DELIVERY_NOMINATION, self._net(given[NOMINATION], day))


def days_between(
    instance: Instance, db: Connection, contract_id: str, first: date | None, last: date | None
) -> list[ProducerDay]:
    """Among the days that have ended."""
    allocator, through = Allocator(instance, db), min(last or date.max, last_ended(instance, db))
    days = allocator.days(find(allocator.producers, contract_id), through)
    return [day for day in days if day.day >= (first or date.min)]


def rating_facts(
    instance: Instance, allocator: Allocator, producer: Producer, month: date, end: date
) -> dict[str, Decimal]:
    """The billing demand takes the highest day of this month, up to `end`, and of the eleven before."""
    peak = allocator.highest_receipt(producer, add_months(month, -11), end)
    facts = {"contract_demand": producer.contract_demand, producer_terms(instance).peak_fact: peak}
    return facts | ({"contract_years": producer.contract_years} if producer.contract_years else {})


def letter_of_credit(instance: Instance, db: Connection, contract_id: str) -> CreditQuote:
    """The most that the days ahead could cost, at full contract demand and with tax, plus the facilities."""
    terms, allocator, engine = producer_terms(instance), Allocator(instance, db), rater(instance, db)
    producer = find(allocator.producers, contract_id)
    start, days = max(gas_day(instance, db), producer.start), terms.letter_of_credit_days
    facts = rating_facts(instance, allocator, producer, start.replace(day=1), start)
    rated = engine.rate(
        producer.rate, Period(start, start + DAY * days, producer.contract_demand * days, facts)
    )
    tax = sum(engine.taxes(rated.subtotal).values(), ZERO)
    required = to_cents(rated.subtotal + tax + producer.facilities_cost)
    return {
        "contract_id": contract_id,
        "from": start,
        "days": days,
        "lines": [{"description": line.description, "amount": line.amount} for line in rated.lines],
        "tax": tax,
        "facilities_cost": to_cents(producer.facilities_cost),
        "required": required,
        "held": to_cents(producer.letter_of_credit),
        "shortfall": to_cents(max(required - producer.letter_of_credit, ZERO)),
    }
