"""Time as positions in an array of hours."""

from datetime import date

import numpy as np
from numpy.typing import NDArray

from gateway.instance.market_time import DAY, MarketCalendar
from gateway.settlement.electric.system_load import HOUR

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]


class Hours:
    """The hours of some whole days. A day has 23, 24 or 25."""

    def __init__(self, calendar: MarketCalendar, start: date, end: date) -> None:
        self.start = start
        self.end = end
        self.days = [start + DAY * n for n in range((end - start).days)]
        self.start_at = calendar.start_of(start)
        self.end_at = calendar.start_of(end)
        self.instants = range(self.start_at, self.end_at, HOUR)
        # Each day's first hour, and then the number of hours.
        self.edges: Integers = np.array([self.position(calendar.start_of(day)) for day in (*self.days, end)])
        self.day_of_hour: Integers = np.repeat(np.arange(len(self.days)), np.diff(self.edges))

    def __len__(self) -> int:
        return len(self.instants)

    def position(self, instant: int) -> int:
        return (instant - self.start_at) // HOUR

    def between(self, start_at: int, end_at: int) -> slice:
        """The hours that a period touches."""
        first = min(max(self.position(start_at), 0), len(self))
        return slice(first, min(max(self.position(end_at - 1) + 1, first), len(self)))

    def touches(self, start_at: int, end_at: int) -> bool:
        return start_at < self.end_at and end_at > self.start_at

    def by_day(self, hourly: Floats) -> Floats:
        """Sums along the last axis."""
        return np.add.reduceat(hourly, self.edges[:-1], axis=-1)
