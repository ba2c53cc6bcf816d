"""Works out a billing quantity from a site's facts, and says which rule chose it."""

from collections.abc import Mapping
from decimal import Decimal
from operator import attrgetter
from typing import NamedTuple

from rating.errors import RatingError
from rating.tariff import FactValue, Tariff, Term

Facts = Mapping[str, FactValue]


class Measure(NamedTuple):
    value: Decimal
    unit: str
    rule: str


class MissingFact(RatingError):
    def __init__(self, names: str) -> None:
        super().__init__(f"{names} is needed and not given")
        self.names = names


def measure(tariff: Tariff, name: str, facts: Facts) -> Measure:
    if name == "usage":
        if name not in facts:
            raise MissingFact(name)
        return Measure(Decimal(facts[name]), tariff.unit, name)
    if name in tariff.facts:
        fact = tariff.facts[name]
        value = facts.get(name, fact.default)
        if not isinstance(value, Decimal):
            raise MissingFact(name)
        return Measure(value, fact.unit, name if name in facts else f"{name}, the tariff's default")
    quantity = tariff.quantities[name]
    found: list[Measure] = []
    missing: list[str] = []
    for term in quantity.first_of or quantity.greatest_of:
        try:
            found.append(Measure(_value(tariff, term, facts), quantity.unit, term.rule))
            if quantity.first_of:
                return found[0]
        except MissingFact as error:
            if quantity.greatest_of and not term.optional:
                raise
            missing.append(error.names)
    if not found:
        raise MissingFact(" or ".join(missing))
    return max(found, key=attrgetter("value"))


def facts_behind(tariff: Tariff, name: str) -> frozenset[str]:
    """The facts that a quantity is worked out from."""
    if name not in tariff.quantities:
        return frozenset([name])
    terms = tariff.quantities[name].greatest_of + tariff.quantities[name].first_of
    used = (part for term in terms for part in (term.of, *term.times) if isinstance(part, str))
    return frozenset().union(*(facts_behind(tariff, part) for part in used))


def _value(tariff: Tariff, term: Term, facts: Facts) -> Decimal:
    value = measure(tariff, term.of, facts).value if term.of else term.value
    for factor in term.times:
        value *= measure(tariff, factor, facts).value if isinstance(factor, str) else factor
    return value / term.divided_by - term.minus
