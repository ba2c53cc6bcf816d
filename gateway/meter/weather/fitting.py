"""Fits `base + slope * degree days` to reads by least squares, each read weighted by its days."""

from collections.abc import Sequence
from math import fsum, sqrt
from typing import NamedTuple

# Degree days that differ by less say nothing of a slope.
_SAME_WEATHER = 0.1


class Fit(NamedTuple):
    base: float
    slope: float

    def use(self, days: float, degree_days: float) -> float:
        return self.base * days + self.slope * degree_days


class Sums(NamedTuple):
    """Over some reads. With `cold` a read's degree days per day, the last two are sums of products of it."""

    reads: int = 0
    days: float = 0
    degree_days: float = 0
    usage: float = 0
    cold_by_degree_days: float = 0
    cold_by_usage: float = 0

    @property
    def deviation(self) -> float:
        """The standard deviation of `cold`."""
        mean = self.degree_days / self.days
        return sqrt(max(self.cold_by_degree_days / self.days - mean * mean, 0))


def fitted(sums: Sums) -> Fit:
    """Where the best line has a negative slope or base, that one is 0 and the other is fitted alone."""
    deviation = sums.deviation
    if deviation < _SAME_WEATHER:
        return _flat(sums)
    covariance = (sums.cold_by_usage - sums.degree_days * sums.usage / sums.days) / sums.days
    slope = covariance / deviation**2
    if slope < 0:
        return _flat(sums)
    base = (sums.usage - slope * sums.degree_days) / sums.days
    return Fit(base, slope) if base >= 0 else Fit(0, sums.cold_by_usage / sums.cold_by_degree_days)


def scaled(fit: Fit, sums: Sums) -> Fit:
    """The same shape, at the size that gives these reads' total."""
    expected = fit.use(sums.days, sums.degree_days)
    if not expected:
        return _flat(sums)
    return Fit(fit.base * sums.usage / expected, fit.slope * sums.usage / expected)


def mean(fits: Sequence[Fit]) -> Fit:
    return Fit(fsum(fit.base for fit in fits) / len(fits), fsum(fit.slope for fit in fits) / len(fits))


def pooled(several: Sequence[Sums]) -> Sums:
    """As if all were one site's."""
    reads, *others = zip(*several, strict=True)
    return Sums(sum(reads), *map(fsum, others))


def _flat(sums: Sums) -> Fit:
    return Fit(sums.usage / sums.days, 0)
