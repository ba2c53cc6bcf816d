"""The facts that come from a site's reads: peaks in a period, and ratchets from those before it."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from rating.periods import add_months, days_in_season
from rating.quantities import Facts, MissingFact, facts_behind, measure
from rating.tariff import Fact, Tariff

# A read of more days than this holds more than one month's usage.
_LONGEST_MONTH = 36


class Reading(NamedTuple):
    """A read, or a day of interval reads. `end` is excluded."""

    start: date
    end: date
    usage: Decimal
    facts: Facts


def history_facts(
    tariff: Tariff, names: Sequence[str], readings: Sequence[Reading], start: date, end: date
) -> Facts:
    """The named history facts for the period that was read from `start` to `end`, where there is history."""
    found = {}
    for name in names:
        fact = tariff.facts[name]
        since, until = add_months(start, -fact.months), end if fact.includes_period else start
        # Read dates drift, so the oldest read counts only if at least half of it is inside.
        inside = [r for r in readings if r.end - since >= since - r.start and r.start < until]
        if values := list(_values(tariff, fact, inside)):
            found[name] = max(values)
    return found


def ratchets(tariff: Tariff, rate: str) -> list[str]:
    """The history facts that a rate's charges depend on."""

    names = {
        name for charge in tariff.charges(rate).values() for name in facts_behind(tariff, charge.quantity)
    }
    return sorted(name for name in names if name in tariff.facts and tariff.facts[name].source == "history")


def _values(tariff: Tariff, fact: Fact, readings: Sequence[Reading]) -> Iterator[Decimal]:
    if fact.highest == "usage":
        yield from _monthly_usage(readings)
        return
    for reading in readings:
        days = (reading.end - reading.start).days
        # A peak of unknown date belongs to the season that holds most of its read.
        if fact.season and 2 * days_in_season(reading.start, reading.end, fact.season) < days:
            continue
        try:
            yield measure(tariff, fact.highest, reading.facts).value
        except MissingFact:
            if fact.daily_reads and days == 1:
                yield reading.usage


def _monthly_usage(readings: Sequence[Reading]) -> list[Decimal]:
    totals: dict[object, Decimal] = {}
    for reading in readings:
        days = (reading.end - reading.start).days
        period = reading.start.replace(day=1) if days == 1 else (reading.start, reading.end)
        usage = reading.usage * 30 / days if days > _LONGEST_MONTH else reading.usage
        totals[period] = totals.get(period, Decimal(0)) + usage
    return list(totals.values())
