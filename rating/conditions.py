"""Finds the sites that fall between charges which are alternatives, and those that pay two of them."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from rating.tariff import Charge, FactValue, Range, Tariff

Wanted = FactValue | list[str] | Range
_ENDLESS = Decimal("Infinity")


class Gap(NamedTuple):
    """A site that meets `when` pays none of `charges`, which differ in what they ask of `fact`."""

    charges: list[str]
    fact: str
    when: Mapping[str, Wanted]

    def __str__(self) -> str:
        return f"none of {', '.join(self.charges)} applies where {self.fact} is {_text(self.when[self.fact])}"


class _Edge(NamedTuple):
    """A place on the number line: just before `value`, or just after it."""

    value: Decimal
    after: bool


class _Alternatives(NamedTuple):
    fact: str
    charges: dict[str, Charge]

    def gap(self, missed: Wanted) -> Gap:
        shared = next(iter(self.charges.values())).when
        return Gap(list(self.charges), self.fact, {**shared, self.fact: missed})

    @property
    def ranges(self) -> list[tuple[_Edge, _Edge]]:
        wanted = (charge.when[self.fact] for charge in self.charges.values())
        return sorted(_edges(each) for each in wanted if isinstance(each, Range))


def range_gaps(tariff: Tariff, rate: str) -> Iterator[Gap]:
    """Between two ranges, or between the last and the most that its fact may be."""
    for alternatives in _alternatives(tariff.charges(rate)):
        if len(alternatives.ranges) < len(alternatives.charges):
            continue
        starts = alternatives.ranges[1:]
        if (most := tariff.facts[alternatives.fact].at_most) is not None:
            starts.append((_Edge(most, after=True), _Edge(most, after=True)))
        _, reached = alternatives.ranges[0]
        for start, end in starts:
            if reached < start:
                yield alternatives.gap(_range(reached, start))
            reached = max(reached, end)


def condition_mistakes(tariff: Tariff) -> Iterator[str]:
    for code in tariff.rates:
        for mistake in (*range_gaps(tariff, code), *_choice_gaps(tariff, code), *_overlaps(tariff, code)):
            yield f"rates.{code}: {mistake}"


def _choice_gaps(tariff: Tariff, rate: str) -> Iterator[Gap]:
    """Only among a rate's own charges of one name, since a rider may well spare some sites."""
    own = tariff.rates[rate].charges
    for name in dict.fromkeys(charge.name for charge in own.values()):
        for alternatives in _alternatives({code: each for code, each in own.items() if each.name == name}):
            wanted = [charge.when[alternatives.fact] for charge in alternatives.charges.values()]
            covered = [value for each in wanted for value in (each if isinstance(each, list) else [each])]
            if missed := [each for each in tariff.facts[alternatives.fact].choices if each not in covered]:
                yield alternatives.gap(missed)


def _overlaps(tariff: Tariff, rate: str) -> Iterator[str]:
    """A range that lies within another is taken as a further charge on those sites."""
    for alternatives in _alternatives(tariff.charges(rate)):
        for (start, end), (next_start, next_end) in pairwise(alternatives.ranges):
            if start < next_start < end < next_end:
                shared = _text(_range(next_start, end))
                yield f"two of {', '.join(alternatives.charges)} apply where {alternatives.fact} is {shared}"


def _alternatives(charges: Mapping[str, Charge]) -> list[_Alternatives]:
    """Charges on one quantity, whose conditions differ in one fact alone."""
    found: dict[tuple[object, ...], _Alternatives] = {}
    for code, charge in charges.items():
        for fact in charge.when:
            others = str(sorted((name, str(wanted)) for name, wanted in charge.when.items() if name != fact))
            key = charge.kind, charge.component, charge.quantity, charge.above, charge.up_to, fact, others
            found.setdefault(key, _Alternatives(fact, {})).charges[code] = charge
    return [alternatives for alternatives in found.values() if len(alternatives.charges) > 1]


def _edges(wanted: Range) -> tuple[_Edge, _Edge]:
    starts = [(wanted.above, True), (wanted.at_least, False), (-_ENDLESS, False)]
    ends = [(wanted.at_most, True), (wanted.below, False), (_ENDLESS, True)]
    return (
        max(_Edge(value, after) for value, after in starts if value is not None),
        min(_Edge(value, after) for value, after in ends if value is not None),
    )


def _range(start: _Edge, end: _Edge) -> Range:
    lower = "above" if start.after else "at_least"
    upper = "at_most" if end.after else "below"
    return Range.model_validate({lower: start.value, upper: end.value})


def _text(wanted: Wanted) -> str:
    if isinstance(wanted, Range):
        return " and ".join(f"{key.replace('_', ' ')} {value}" for key, value in wanted if value is not None)
    return " or ".join(wanted) if isinstance(wanted, list) else str(wanted)
