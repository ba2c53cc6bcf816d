"""Rounds figures to whole numbers that still add up. None ends further than one from its exact value."""

import numpy as np

from gateway.settlement.electric.hours import Floats, Hours, Integers

# A half rounds up. Exact halves are common, so the line is drawn just short of where float error lies.
_HALF = 0.501


def nearest(exact: Floats) -> Integers:
    return np.floor(exact + _HALF).astype(np.int64)


def apportioned(exact: Floats, total: int) -> Integers:
    """The largest remainders round up. `total` is the sum of the exact figures, rounded."""
    whole = np.floor(exact)
    largest_first = np.argsort(np.round(whole - exact, 4), kind="stable")
    whole[largest_first[: total - int(whole.sum())]] += 1
    return whole.astype(np.int64)


def by_whole_days(hours: Hours, exact: Floats) -> Integers:
    """Each day's hours add up to the day's exact total, rounded."""
    totals = nearest(hours.by_day(exact)).tolist()
    days = np.split(exact, hours.edges[1:-1])
    return np.concatenate([apportioned(day, total) for day, total in zip(days, totals, strict=True)])


class Carry:
    """Rounds the members of some groups as they come, carrying each one's remainder to the next.

    Once all have come, each group adds up to its target. A figure that is already whole stays as it is.
    """

    def __init__(self, exact_totals: Floats, targets: Integers) -> None:
        self._remainders: Floats = (targets - exact_totals + (1 - _HALF)).ravel()

    def rounded(self, exact: Floats, groups: Integers) -> Integers:
        """`groups` is in order, and gives each figure's position among the totals."""
        firsts = np.flatnonzero(np.diff(groups, prepend=-1))
        counts = np.diff(firsts, append=len(groups))
        running = np.cumsum(exact)
        before = np.concatenate([[0], running])[firsts]
        running = (running - np.repeat(before, counts)) + self._remainders[groups]
        whole = np.floor(running)
        given = np.diff(whole, prepend=0)
        given[firsts] = whole[firsts]
        self._remainders[groups[firsts]] = (running - whole)[firsts + counts - 1]
        return np.asarray(given, np.int64)
