"""Prices each row of a table, with no instance."""

from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal
from functools import cache, partial
from typing import NamedTuple, TypedDict

from gateway.errors import Refused
from gateway.imports.measures import Units, Varies
from gateway.imports.readers import read_quantity
from gateway.imports.source import Source
from gateway.imports.table_import import NO_FACTS, Readers, TableImport
from gateway.instance.configuration import Configuration
from gateway.instance.market_time import DAY
from gateway.tariffs.facts import fact_readers, read_rate
from rating.engine import Period, Rater
from rating.errors import RatingError
from rating.history import Reading, history_facts
from rating.tariff import FactValue, Tariff


class Priced(TypedDict):
    id: str
    lines: list[dict[str, str | int]]
    subtotal: str
    tax: str
    total: str
    warnings: list[str]


class _Row(NamedTuple):
    tariff: str
    rate: str
    start: date
    end: date
    id: str = ""
    usage: Decimal | None = None
    facts: Mapping[str, FactValue] = NO_FACTS


class RateTable:
    """`results()` yields the rows that can be priced; the others go to `file.problems`."""

    def __init__(self, config: Configuration, source: Source) -> None:
        self._rater = cache(lambda name: Rater(config.tariff(name)))
        facts = {fact for name in config.files("tariffs") for fact in self._rater(name).tariff.facts}
        wanted = {name: Varies("tariff", partial(self._unit, name)) for name in ("usage", *facts)}
        self.file = TableImport(source, _Row, facts=facts, units=Units(wanted, main=["usage"]))

    def results(self) -> Iterator[Priced]:
        """Row by row, since each names the tariff that says how to read its rate and facts."""
        for line, cells in self.file.table.rows():
            try:
                rater = self._rater(cells[self.file.table.columns["tariff"]].lower())
                for _, row in self.file.read([line], [cells], self._readers(rater.tariff)):
                    yield _price(rater, line, row)
            except (Refused, RatingError) as error:
                self.file.problems.add(line, str(error))

    def _unit(self, column: str, tariff_name: str) -> str:
        tariff = self._rater(tariff_name.lower()).tariff
        return tariff.unit if column == "usage" else tariff.facts[column].unit

    def _readers(self, tariff: Tariff) -> Readers:
        spelling = self.file.spelling
        return {
            **fact_readers(tariff, spelling),
            "tariff": str,
            "id": str,
            "rate": partial(read_rate, tariff),
            "start": spelling.day,
            "end": spelling.day,
            "usage": partial(read_quantity, spelling),
        }


def _price(rater: Rater, line: int, row: _Row) -> Priced:
    period = Period(row.start, row.end + DAY, row.usage, row.facts)
    rated = rater.rate(row.rate, _with_own_peak(rater.tariff, period))
    tax = sum(rater.taxes(rated.subtotal).values(), Decimal("0.00"))
    return Priced(
        id=row.id or f"line {line}",
        lines=[item.as_json() for item in rated.lines],
        subtotal=str(rated.subtotal),
        tax=str(tax),
        total=str(rated.subtotal + tax),
        warnings=rated.warnings,
    )


def _with_own_peak(tariff: Tariff, period: Period) -> Period:
    """A peak given for the period counts in the ratchets that include the period, as in a bill run."""
    facts = period.facts
    names = [name for name, fact in tariff.facts.items() if fact.includes_period and fact.highest in facts]
    reading = Reading(period.start, period.end, period.usage or Decimal(0), facts)
    own = history_facts(tariff, names, [reading], period.start, period.end)
    raised = {name: max(Decimal(peak), Decimal(facts.get(name, 0))) for name, peak in own.items()}
    return period._replace(facts={**facts, **raised})
