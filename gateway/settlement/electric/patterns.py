"""How a read falls on its hours. A read is a weight on a pattern, which many sites share."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.meter.shares import Shares
from gateway.settlement.electric.courses import Course, Standing, stretches
from gateway.settlement.electric.hours import Floats, Hours
from gateway.settlement.electric.shapes import Shapes
from gateway.settlement.terms import FLAT, NET
from gateway.sites.timeline import Timeline

_PATTERNS_KEPT = 20_000


class Leg(NamedTuple):
    start_at: int
    end_at: int
    standing: Standing


class Portion(NamedTuple):
    """The `fraction` of a read that one shape spreads over some legs.

    Where it is None, the weight is not energy to spread but an unmetered site's full draw, in kW.
    """

    zone: str
    profile: str
    fraction: float | None
    legs: tuple[Leg, ...]
    known: bool = True
    exported: bool = False
    # Whether some of the read lies where its shape is not known.
    cut_short: bool = False

    @property
    def start_at(self) -> int:
        return self.legs[0].start_at

    @property
    def end_at(self) -> int:
        return self.legs[-1].end_at


class Curve(NamedTuple):
    """The kWh that a weight of one puts in some hours of the window."""

    standing: Standing
    hours: slice
    values: Floats


class Patterns:
    """`window` has the run's hours, and those outside it over which its reads are also spread."""

    def __init__(self, instance: Instance, shapes: Shapes, run: Hours, window: Hours) -> None:
        self._instance = instance
        self._shapes = shapes
        self._run = run
        self._window = window
        self._found: dict[tuple[Course, int, int, str], Sequence[Portion] | None] = {}
        self.curves = lru_cache(_PATTERNS_KEPT)(self._curves)

    def of_read(
        self, timeline: Timeline, course: Course, start_at: int, end_at: int, exports_by: str = ""
    ) -> Sequence[Portion] | None:
        """Its portions that bear on the run. None if the site could use nothing on any of its days."""
        key = course, start_at, end_at, exports_by
        if key not in self._found:
            if len(self._found) >= _PATTERNS_KEPT:
                self._found.clear()
            shares = Shares(self._instance.calendar, self._instance.tariff, timeline)
            self._found[key] = self._cut(shares, *key)
        return self._found[key]

    def unmetered(self, course: Course) -> Iterator[tuple[Portion, Standing]]:
        window = self._window
        for start_at, end_at, standing in stretches(
            self._instance.calendar, course, window.start_at, window.end_at
        ):
            if standing.is_settled and not standing.metered:
                for since, until, known in self._by_knowledge(
                    standing.zone, standing.profile, start_at, end_at
                ):
                    legs = (Leg(since, until, standing._replace(watts=None)),)
                    yield Portion(standing.zone, standing.profile, None, legs, known), standing

    def _cut(
        self, shares: Shares, course: Course, start_at: int, end_at: int, exports_by: str
    ) -> list[Portion] | None:
        """A read is cut, by its days in use, wherever its shape changes or ceases to be known."""
        pieces: list[tuple[tuple[str, str, bool], Leg]] = []
        for since, until, standing in stretches(shares.calendar, course, start_at, end_at):
            zone, profile = standing.zone, exports_by or standing.profile
            for first, last, known in self._by_knowledge(zone, profile, since, until):
                pieces += (
                    ((zone, profile, known), leg) for leg in _by_use(shares, Leg(first, last, standing))
                )
        usable = {leg for _, leg in pieces if shares.seconds_in_use(leg.start_at, leg.end_at)}
        # What is read wholly out of season was used all the same.
        usable = usable or {leg for _, leg in pieces if leg.standing.energized and leg.standing.metered}
        if not usable:
            return None
        seconds = {leg: shares.seconds(leg.start_at, leg.end_at) for leg in usable}
        cut_short = any(not known for (_, _, known), leg in pieces if leg in usable)
        portions = []
        for (zone, profile, known), group in groupby(pieces, lambda piece: piece[0]):
            if legs := tuple(leg for _, leg in group if leg in usable):
                fraction = sum(seconds[leg] for leg in legs) / sum(seconds.values())
                portions.append(Portion(zone, profile, fraction, legs, known, bool(exports_by), cut_short))
        return [
            portion
            for portion in portions
            if (self._run if portion.profile == NET else self._window).touches(
                portion.start_at, portion.end_at
            )
        ]

    def _by_knowledge(
        self, zone: str, profile: str, start_at: int, end_at: int
    ) -> Iterator[tuple[int, int, bool]]:
        inside = [edge for edge in self._shapes.edges(zone, profile) if start_at < edge < end_at]
        for since, until in pairwise([start_at, *inside, end_at]):
            yield since, until, self._shapes.is_known(zone, profile, since)

    def _curves(self, portion: Portion) -> list[Curve]:
        weights = self._weights(portion, portion.profile)
        if portion.fraction is None:
            weights = [self._against_peaks(leg, own) for leg, own in zip(portion.legs, weights, strict=True)]
        else:
            # Where a shape gives a read's hours no weight at all, they share it evenly.
            if not any(own.any() for own in weights):
                weights = self._weights(portion, FLAT)
            scale = portion.fraction / sum(own.sum() for own in weights)
            weights = [own * scale for own in weights]
        curves = []
        for leg, own in zip(portion.legs, weights, strict=True):
            hours = self._window.between(leg.start_at, leg.end_at)
            skipped = hours.start - self._window.position(leg.start_at)
            if hours.start < hours.stop:
                curves.append(Curve(leg.standing, hours, own[skipped : skipped + hours.stop - hours.start]))
        return curves

    def _weights(self, portion: Portion, profile: str) -> list[Floats]:
        return [self._shapes.weights(portion.zone, profile, leg.start_at, leg.end_at) for leg in portion.legs]

    def _against_peaks(self, leg: Leg, weights: Floats) -> Floats:
        """Each hour's weight as a part of its day's highest."""
        days = self._window.day_of_hour[self._window.between(leg.start_at, leg.end_at)]
        peaks = np.zeros(len(self._window.days))
        np.maximum.at(peaks, days, weights)
        return np.divide(weights, peaks[days], out=np.zeros(len(weights)), where=peaks[days] > 0)


def _by_use(shares: Shares, leg: Leg) -> Iterator[Leg]:
    """Cut where its rate's season opens or closes."""
    calendar = shares.calendar
    turns = []
    day = calendar.day_of(leg.start_at) + DAY
    while leg.standing.seasonal_rate and calendar.start_of(day) < leg.end_at:
        if shares.days_in_use(day - DAY, day) != shares.days_in_use(day, day + DAY):
            turns.append(calendar.start_of(day))
        day += DAY
    for start_at, end_at in pairwise([leg.start_at, *turns, leg.end_at]):
        yield Leg(start_at, end_at, leg.standing)
