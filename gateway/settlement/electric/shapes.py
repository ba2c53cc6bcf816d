"""The shapes that spread reads over their hours: flat, imported, and each zone's net system load."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from gateway.instance.market_time import DAY, MarketCalendar
from gateway.settlement.electric.hours import Floats, Hours
from gateway.settlement.electric.system_load import HOUR
from gateway.settlement.terms import FLAT, NET
from gateway.store import settlement_inputs
from gateway.store.database import Connection


class Shape(NamedTuple):
    """A weight for each hour from `start_at`. One that is not known is NaN.

    `edges` are the instants at which whole days that are known begin and end, in turn.
    """

    start_at: int
    weights: Floats
    edges: Sequence[int]

    def between(self, start_at: int, end_at: int) -> Floats:
        """For each hour that a period touches."""
        first, end = (start_at - self.start_at) // HOUR, (end_at - 1 - self.start_at) // HOUR + 1
        found = np.full(end - first, np.nan)
        since, until = max(first, 0), min(end, len(self.weights))
        if since < until:
            found[since - first : until - first] = self.weights[since:until]
        return found


class Shapes:
    def __init__(self, calendar: MarketCalendar, db: Connection, window: Hours) -> None:
        self._calendar = calendar
        self._db = db
        self._origin = window.start_at
        self._imported: dict[str, Shape] = {}
        # By zone. Its days are known from the start, and its weights once every other site's load is.
        self.net: dict[str, Shape] = {}

    def edges(self, zone: str, profile: str) -> Collection[int]:
        return () if profile == FLAT else self._shape(zone, profile).edges

    def is_known(self, zone: str, profile: str, instant: int) -> bool:
        return profile == FLAT or sum(edge <= instant for edge in self.edges(zone, profile)) % 2 == 1

    def weights(self, zone: str, profile: str, start_at: int, end_at: int) -> Floats:
        """For each hour that a period touches. An hour that it has only part of weighs that much less."""
        before, after = (start_at - self._origin) % HOUR, (self._origin - end_at) % HOUR
        parts = np.ones((before + end_at - start_at + after) // HOUR)
        parts[0] -= before / HOUR
        parts[-1] -= after / HOUR
        return parts if profile == FLAT else parts * self._shape(zone, profile).between(start_at, end_at)

    def _shape(self, zone: str, profile: str) -> Shape:
        if profile == NET:
            return self.net.get(zone) or Shape(self._origin, np.empty(0), ())
        if profile not in self._imported:
            self._imported[profile] = self._load(profile)
        return self._imported[profile]

    def _load(self, profile: str) -> Shape:
        """A row's weight is that of each hour in it. Rows shorter than an hour are averaged."""
        calendar = self._calendar
        rows = settlement_inputs.weights(self._db, profile)
        if not rows:
            return Shape(self._origin, np.empty(0), ())
        hours = Hours(calendar, calendar.day_of(rows[0].start_at), calendar.day_of(rows[-1].end_at - 1) + DAY)
        weights, seconds = np.zeros(len(hours)), np.zeros(len(hours))
        for row in rows:
            for hour in range(hours.position(row.start_at), hours.position(row.end_at - 1) + 1):
                begins = hours.instants[hour]
                inside = min(row.end_at, begins + HOUR) - max(row.start_at, begins)
                seconds[hour] += inside
                weights[hour] += float(row.weight) * (inside / HOUR)
        weights[seconds < HOUR] = np.nan
        known = ~np.isnan(hours.by_day(weights))
        turns = np.flatnonzero(np.diff(known, prepend=False, append=False))
        return Shape(hours.start_at, weights, (hours.start_at + hours.edges[turns] * HOUR).tolist())
