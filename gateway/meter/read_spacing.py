"""The length of each meter's intervals, in a table that gives one time a row."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from datetime import timedelta
from math import gcd

from transactions.errors import BadValue

_HOUR, _DAY = 3600, 86_400
# This many equal steps in a row are a spacing, not gaps.
_RUN = 4


@dataclass(slots=True)
class _Steps:
    latest: int
    common: int = 0
    step: int = 0
    run: int = 0
    longest_run_step: int = 0


class Spacing:
    """`stamps` are each row's meter and its time in seconds. Every length divides `at_most`."""

    def __init__(self, stamps: Iterable[tuple[Hashable, int]], at_most: int = 0) -> None:
        self._steps: dict[Hashable, _Steps] = {}
        for meter, stamp in stamps:
            steps = self._steps.get(meter)
            if steps is None:
                self._steps[meter] = _Steps(stamp, gcd(at_most, stamp) if at_most else 0)
            elif step := abs(stamp - steps.latest):
                steps.latest = stamp
                steps.common = gcd(steps.common, step)
                steps.run = steps.run + 1 if step == steps.step else 1
                steps.step = step
                if steps.run == _RUN and step <= (at_most or _DAY):
                    steps.longest_run_step = max(steps.longest_run_step, step)
        lengths = {steps.common for steps in self._steps.values()} - {0}
        self._usual = lengths.pop() if len(lengths) == 1 else 0

    def length(self, meter: Hashable) -> timedelta:
        steps = self._steps.get(meter, _Steps(0))
        seconds = steps.common or self._usual
        if steps.longest_run_step > seconds:
            cause = "the spacing of the times changes"
        elif seconds < 60 or (seconds != _DAY and _HOUR % seconds):
            cause = "the times are not a day, an hour or part of an hour apart"
        else:
            return timedelta(seconds=seconds)
        raise BadValue(f"{cause}, so a read's length is not known; give --column start=HEADER and end=HEADER")
