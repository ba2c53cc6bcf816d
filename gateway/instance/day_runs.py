"""Days in a row."""

from collections.abc import Iterable
from datetime import date

from gateway.instance.market_time import DAY


def runs_of(days: Iterable[date]) -> list[tuple[date, date]]:
    """The first and last of each run."""
    given = set(days)
    firsts = sorted(day for day in given if day - DAY not in given)
    lasts = sorted(day for day in given if day + DAY not in given)
    return list(zip(firsts, lasts, strict=True))


def days_text(days: Iterable[date], most_runs: int | None = None) -> str:
    """Such as "2025-01-01 to 2025-01-04, 2025-01-09"."""
    runs = [f"{first}" if first == last else f"{first} to {last}" for first, last in runs_of(days)]
    named = runs[:most_runs]
    return ", ".join(named) + (" and later days" if named != runs else "")
