"""How cold it was: a day's heating degree days are the degrees by which its mean is below 18 °C."""

from collections.abc import Iterable
from datetime import date
from functools import cache
from math import fsum
from typing import NamedTuple

from gateway.errors import Refused
from gateway.instance.day_runs import days_text
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.meter.weather.terms import weather_terms
from gateway.store import temperatures
from gateway.store.database import Connection

# The heat zone whose temperatures stand for any zone that has none of its own that day.
EVERYWHERE = ""
_MOST_NAMED = 5


class Exposure(NamedTuple):
    """The days of a period that have a temperature, their degree days, and the days that have none."""

    days: float
    degree_days: float
    missing: tuple[date, ...] = ()


class NoTemperature(Refused):
    def __init__(self, days: Iterable[date], zone: str = EVERYWHERE, why: str = "") -> None:
        where = f" in heat zone {zone}" if zone else ""
        super().__init__(
            f"there is no temperature for {named(days)}{where}{why}; `gateway import temperatures` takes it"
        )


class Weather:
    """The temperatures that are stored. With `or_forecast`, a forecast stands in for a missing actual one."""

    def __init__(self, instance: Instance, db: Connection, *, or_forecast: bool = False) -> None:
        self._calendar = instance.calendar
        below = int(weather_terms(instance).heating_below * 100)
        stored = sorted(temperatures.every(db), key=lambda row: not row.forecast)
        self._degree_days = {
            (row.heat_zone, row.day): max(below - row.hundredths, 0) / 100
            for row in stored
            if or_forecast or not row.forecast
        }
        self.zones = {row.heat_zone for row in stored}
        self.days = {day for _, day in self._degree_days}
        self.parts = cache(self._parts)
        self.over = cache(self._over)

    def on(self, zone: str, day: date) -> float | None:
        found = self._degree_days.get((zone, day))
        return self._degree_days.get((EVERYWHERE, day)) if found is None else found

    def _parts(self, start_at: int, end_at: int) -> dict[date, float]:
        """The gas days of a period, each with the part of it that is inside. Whole days count alike."""
        parts = {}
        day = self._calendar.day_of(start_at)
        while (begins := self._calendar.start_of(day)) < end_at:
            ends = self._calendar.start_of(day + DAY)
            parts[day] = (min(ends, end_at) - max(begins, start_at)) / (ends - begins)
            day += DAY
        return parts

    def _over(self, zone: str, start_at: int, end_at: int) -> Exposure:
        parts = self.parts(start_at, end_at)
        known = {day: cold for day in parts if (cold := self.on(zone, day)) is not None}
        return Exposure(
            days=fsum(parts[day] for day in known),
            degree_days=fsum(parts[day] * cold for day, cold in known.items()),
            missing=tuple(day for day in parts if day not in known),
        )


def named(days: Iterable[date]) -> str:
    return days_text(days, _MOST_NAMED)
