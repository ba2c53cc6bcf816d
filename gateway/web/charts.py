"""The geometry of charts, as percentages of the plot, so that text keeps its size at any width."""

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from math import ceil, floor, log10
from typing import NamedTuple

# A label, and the value of each series.
Point = Mapping[str, str | int | Decimal | None]
_TICKS = 4
_LABELS = 5


class Scale(NamedTuple):
    low: float
    high: float
    step: float

    def y(self, value: float) -> float:
        return round(100 * (self.high - value) / (self.high - self.low), 2)

    def ticks(self) -> list[tuple[float, str]]:
        values = (self.low + n * self.step for n in range(round((self.high - self.low) / self.step) + 1))
        return [(self.y(value), _short(value)) for value in values]


class Bar(NamedTuple):
    series: str
    x: float
    y: float
    width: float
    height: float
    point: Point


class Plot(NamedTuple):
    ticks: list[tuple[float, str]]
    labels: list[tuple[float, str]]
    bars: list[Bar]
    # For each series, the points of a line that steps from one value to the next.
    lines: dict[str, str]


def day_label(day: date) -> str:
    return f"{day:%b} {day.day}"


def scale_for(values: Sequence[float]) -> Scale:
    """Round steps that take in zero and every value."""
    low, high = min([0, *values]), max([0, *values])
    rough = max((high - low) / _TICKS, 1 if all(float(v).is_integer() for v in values) else 0.001)
    unit = 10.0 ** floor(log10(rough))
    step = next(unit * times for times in (1, 2, 5, 10) if unit * times >= rough)
    return Scale(floor(low / step) * step, max(ceil(high / step), low == 0) * step, step)


def plot(points: Sequence[Point], label: str, bars: Sequence[str], lines: Sequence[str]) -> Plot:
    """Bars are stacked in the order given. A line has a gap where its value is None."""

    def height(point: Point, series: str) -> float:
        return float(Decimal(point[series] or 0))

    tops = [sum(height(point, series) for series in bars) for point in points]
    scale = scale_for([*tops, *(height(point, series) for point in points for series in lines)])
    slot = 100 / max(len(points), 1)
    width = min(slot * 0.7, 9)
    drawn = []
    for n, point in enumerate(points):
        base = 0.0
        for series in bars:
            if value := height(point, series):
                top, bottom = sorted((scale.y(base), scale.y(base + value)))
                tall = round(max(bottom - top, 1), 2)
                x = round(slot * n + (slot - width) / 2, 2)
                drawn.append(Bar(series, x, round(bottom - tall, 2), round(width, 2), tall, point))
                base += value
    steps = {
        series: " ".join(
            f"{'L' if n and points[n - 1][series] is not None else 'M'}{slot * n:.2f} "
            f"{scale.y(height(point, series))} H{slot * (n + 1):.2f}"
            for n, point in enumerate(points)
            if point[series] is not None
        )
        for series in lines
    }
    every = ceil(len(points) / _LABELS) or 1
    labelled = range(len(points) - 1 - every // 2, -1, -every)
    return Plot(
        scale.ticks(), [(round(slot * (n + 0.5), 2), str(points[n][label])) for n in labelled], drawn, steps
    )


def _short(value: float) -> str:
    for size, suffix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= size:
            return f"{value / size:g}{suffix}"
    return f"{round(value, 6) + 0:g}"
