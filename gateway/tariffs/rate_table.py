"""Prices each row of a table, with no instance."""

from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import cache, partial
from pathlib import Path
from typing import Any

from gateway.errors import Refused
from gateway.imports.importing import read_row
from gateway.instance.configuration import Configuration
from gateway.instance.market_time import DAY
from gateway.tariffs.facts import fact_readers, read_quantity, read_rate
from rating.engine import Period, Rater
from rating.errors import RatingError
from rating.history import Reading, history_facts
from rating.tariff import Tariff
from transactions.cells import DateOrder
from transactions.table import Table

_REQUIRED = ("tariff", "rate", "start", "end")


class RateTable:
    """`results()` yields the rows that can be priced; the others go to `table.problems`."""

    def __init__(self, config: Configuration, path: Path, date_order: DateOrder | None = None) -> None:
        self._rater = cache(lambda name: Rater(config.tariff(name)))
        facts = {fact for name in config.files("tariffs") for fact in self._rater(name).tariff.facts}
        self.table = Table(path, _REQUIRED, ("id", "usage", *facts), date_order)

    def results(self) -> Iterator[dict[str, Any]]:
        for line, cells in self.table.rows():
            try:
                if result := self._price(line, cells):
                    yield result
            except (Refused, RatingError) as error:
                self.table.problems.append((line, str(error)))

    def _price(self, line: int, cells: list[str]) -> dict[str, Any] | None:
        table = self.table
        rater = self._rater(cells[table.columns["tariff"]].lower())
        readers: dict[str, Callable[[str], object]] = {
            **fact_readers(rater.tariff, table.spelling),
            "id": str,
            "rate": partial(read_rate, rater.tariff),
            "start": table.spelling.day,
            "end": table.spelling.day,
            "usage": partial(read_quantity, table.spelling),
        }
        row: Any = read_row(table, line, cells, readers, _REQUIRED)
        if row is None:
            return None
        facts = {name: value for name, value in row.items() if name in rater.tariff.facts}
        period = Period(row["start"], row["end"] + DAY, row.get("usage"), facts)
        rated = rater.rate(row["rate"], _with_own_peak(rater.tariff, period))
        tax = sum(rater.taxes(rated.subtotal).values(), Decimal("0.00"))
        return {
            "id": row.get("id", f"line {line}"),
            "lines": [item.as_json() for item in rated.lines],
            "subtotal": str(rated.subtotal),
            "tax": str(tax),
            "total": str(rated.subtotal + tax),
            "warnings": rated.warnings,
        }


def _with_own_peak(tariff: Tariff, period: Period) -> Period:
    """A peak given for the period counts in the ratchets that include the period, as in a bill run."""
    start, end, usage, facts = period[:4]
    names = [name for name, fact in tariff.facts.items() if fact.includes_period and fact.highest in facts]
    own = history_facts(tariff, names, [Reading(start, end, usage or Decimal(0), facts)], start, end)
    raised = {name: max(Decimal(peak), Decimal(facts.get(name, 0))) for name, peak in own.items()}
    return period._replace(facts={**facts, **raised})
