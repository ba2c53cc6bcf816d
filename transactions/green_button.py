"""Reads the interval usage in a Green Button (NAESB ESPI) feed."""

import re
import time
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import lru_cache
from heapq import merge
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

from transactions.archive import Part, parts
from transactions.errors import BadValue, Unreadable, shown
from transactions.green_button_entries import ABSENT, ACTUAL, DOUBTFUL, Block, Entries, Entry, quality, whole
from transactions.units import converted
from transactions.xml_reader import is_xml

MAX_BYTES = 256 << 20
# ESPI unit codes, each with our unit and the power of ten that leads to it.
UNITS = {"72": ("kWh", -3), "42": ("m³", 0), "31": ("GJ", -9)}
# Codes that are only read, each with our unit and its own. 167 and 120 are compensated volumes.
_OTHER_UNITS = {
    "167": ("m³", "m³"),
    "119": ("m³", "ft³"),
    "120": ("m³", "ft³"),
    "169": ("GJ", "therm"),
    "132": ("GJ", "Btu"),
}
# In each of these elements, 0 is "not applicable".
_DELIVERED, _NET, _EXPORTED = "delivered", "net", "exported"
_FLOWS = {"": _DELIVERED, "0": _DELIVERED, "1": _DELIVERED, "4": _NET, "19": _EXPORTED}
_PER_INTERVAL = ("4", "0", "")
_EXTREMES = ("8", "9")
_LATEST_START = 7_000_000_000
_start = attrgetter("start")


class Interval(NamedTuple):
    line: int
    start: int
    end: int
    usage: Decimal
    estimated: bool


class Feed(NamedTuple):
    """`exported` is by the start of the interval in which it was sent. Only a net series is ever negative."""

    intervals: list[Interval]
    exported: dict[int, Decimal]
    notes: list[str]


class _Series(NamedTuple):
    point: str
    name: str
    kind: dict[str, str]


@dataclass
class _Flow:
    """One way at one usage point: its intervals by series and time-of-use period, and its short blocks."""

    series: dict[tuple[str, str], list[Interval]] = field(default_factory=dict)
    short: list[tuple[Block, int]] = field(default_factory=list)


def looks_like_xml(path: Path) -> bool:
    """Or like a zip that holds some."""
    return any(map(_is_feed, parts(path)))


def read_intervals(path: Path, unit: str) -> tuple[list[Interval], list[str]]:
    """The delivered usage in `unit`, in time order, and notes on any series left out."""
    feed = read_feed(path, unit, ways=[_DELIVERED])
    return feed.intervals, feed.notes


def read_feed(
    path: Path,
    unit: str,
    *,
    allow_gaps: bool = False,
    usage_point: str = "",
    ways: Sequence[str] = (_DELIVERED, _NET, _EXPORTED),
) -> Feed:
    points: dict[str, dict[str, _Flow]] = {}
    notes: list[str] = []
    for series, block in _blocks(path):
        if objection := _objection(series.kind, unit, ways):
            _note(notes, f"left out: {objection}")
        else:
            way = _FLOWS[series.kind.get("flowDirection", "")]
            _add(points.setdefault(series.point, {}).setdefault(way, _Flow()), series, block, unit, notes)
    if not points:
        causes = "; ".join(note.removeprefix("left out: ") for note in notes)
        raise Unreadable(causes or "the file has no Green Button interval readings")
    flows = _one_point(points, usage_point)
    if _DELIVERED not in flows and _EXPORTED in flows:
        raise Unreadable("the feed has energy exported, and no series of the usage delivered")
    if _DELIVERED in flows and _NET in flows:
        notes.append("left out: a series is of energy netted, not delivered")
    intervals = _merged(flows.get(_DELIVERED) or flows[_NET], notes, allow_gaps)
    sent = _merged(flows[_EXPORTED], notes, allow_gaps) if _EXPORTED in flows else []
    return Feed(intervals, _by_interval(sent, intervals), notes)


def _is_feed(part: Part) -> bool:
    with part.open() as stream:
        return is_xml(stream)


def _note(notes: list[str], text: str) -> None:
    if len(notes) < 100 and text not in notes:
        notes.append(text)


def _blocks(path: Path) -> Iterator[tuple[_Series, Block]]:
    feeds = list(filter(_is_feed, parts(path))) or parts(path)
    if sum(part.size for part in feeds) > MAX_BYTES:
        raise Unreadable(f"the file is larger than {MAX_BYTES >> 20} MiB")
    readings = 0
    for part in feeds:
        entries = Entries(readings)
        with part.open() as stream:
            entries.read(stream)
        readings = entries.readings
        series_of = _linker(entries.found, part.name)
        for entry in entries.found:
            yield from ((series_of(entry), block) for block in entry.blocks if block.readings)


def _linker(entries: Sequence[Entry], file: str) -> Callable[[Entry], _Series]:
    """Follows the links from an interval block to its meter reading, reading type and usage point."""
    kinds = [entry for entry in entries if entry.reading_type is not None]
    points = [entry for entry in entries if entry.is_usage_point]
    kind_at = {link: entry.reading_type for entry in kinds for link in entry.links.get("self", [])}
    reading_at = _by_related([entry for entry in entries if entry.is_meter_reading])
    point_at = _by_related(points)
    alike = all(entry.reading_type == kinds[0].reading_type for entry in kinds)

    def series_of(block: Entry) -> _Series:
        line = block.blocks[0].line
        reading = next((reading_at[link] for link in _above(block) if link in reading_at), block)
        kind = next((kind_at[link] for link in reading.links.get("related", []) if link in kind_at), None)
        if kind is None and not (kinds and alike):
            raise Unreadable(f"line {line}: no ReadingType says what these readings measure")
        point = next((point_at[link] for link in _above(reading) if link in point_at), None)
        named = re.search(r"(\S*UsagePoint/[^/ ]+)", " ".join(_own(point or reading) + _above(reading)))
        if point is None and named is None and len(points) > 1:
            raise Unreadable(
                f"line {line}: the feed has several usage points, and does not say whose this is"
            )
        point_name = named[1] if named else "".join(_own(point) if point else [file])
        series = "" if reading is block else "".join(_own(reading))
        return _Series(point_name, f"{file} {series}", kind or kinds[0].reading_type or {})

    return series_of


def _by_related(entries: Sequence[Entry]) -> dict[str, Entry]:
    return {link: entry for entry in entries for link in entry.links.get("related", [])}


def _own(entry: Entry) -> list[str]:
    return entry.links.get("self", [])


def _above(entry: Entry) -> list[str]:
    return _own(entry) + entry.links.get("up", []) + [link.rsplit("/", 1)[0] for link in _own(entry)]


def _objection(kind: dict[str, str], unit: str, ways: Sequence[str]) -> str:
    code = kind.get("uom", "")
    if (UNITS.get(code) or _OTHER_UNITS.get(code) or [""])[0] != unit:
        return f"a series is in unit code {shown(code)}, which is not {unit}"
    if _FLOWS.get(kind.get("flowDirection", "")) not in ways:
        return "a series is of energy exported or netted, not delivered"
    if kind.get("accumulationBehaviour", "") not in _PER_INTERVAL:
        return "a series is of register readings, not usage in each interval"
    if kind.get("dataQualifier") in _EXTREMES:
        return "a series is of highest or lowest values, not usage"
    return ""


@lru_cache(65_536)
def _amount(value: int, power: int, code: str, unit: str) -> Decimal:
    if code in UNITS:
        return Decimal(value).scaleb(power + UNITS[code][1])
    try:
        return converted(Decimal(value).scaleb(power), _OTHER_UNITS[code][1], unit)
    except BadValue as error:
        raise Unreadable(str(error)) from None


def _add(flow: _Flow, series: _Series, block: Block, unit: str, notes: list[str]) -> None:
    kind = series.kind
    power = whole(kind.get("powerOfTenMultiplier") or "0", "multiplier", block.line)
    if abs(power) > 15:
        raise Unreadable("the powerOfTenMultiplier is out of range")
    usual_quality = quality(kind.get("defaultQuality", ""))
    bands = (name for name in ("tou", "consumptionTier") if kind.get(name, "") not in ("", "0"))
    usual_band = " ".join(f"{name} {kind[name]}" for name in bands)
    usual_length = whole(kind.get("intervalLength") or "0", "intervalLength", block.line)
    if len(block) == 1 and block.duration != ABSENT and block.readings[1] == ABSENT:
        usual_length = block.duration
    own: list[Interval] = []
    end, placed_by_order = block.start, False
    numbers = iter(block.readings)
    for line, start, duration, value, mark, band in zip(*[numbers] * 6, strict=True):
        placed_by_order |= start == ABSENT
        start = end if start == ABSENT else start
        duration = usual_length if duration == ABSENT else duration
        if not (0 < start < _LATEST_START and 0 < duration < _LATEST_START):
            raise Unreadable(f"line {line}: the reading's start or duration is missing or out of range")
        # A period that runs through its last second is a whole one.
        end = start + duration + (duration % 60 == 59 and start % 60 == 0)
        mark = usual_quality if mark == ABSENT else mark
        if mark == DOUBTFUL:
            _note(notes, "readings of questionable, mixed or weather-adjusted quality count as estimates")
        if value != ABSENT:
            own.append(Interval(line, start, end, _amount(value, power, kind["uom"], unit), mark != ACTUAL))
            key = series.name, str(band) if band else usual_band
            flow.series.setdefault(key, []).append(own[-1])
    length = max(end - start, 1)
    if placed_by_order and block.duration != ABSENT and abs(end - block.start - block.duration) >= length:
        raise Unreadable(f"{_shortfall(block, length)}, and they have no times to show which is which")
    if len(own) < len(block) or _is_short(block.duration, own):
        flow.short.append((block, length))


def _one_point(points: dict[str, dict[str, _Flow]], chosen: str) -> dict[str, _Flow]:
    """`chosen` is the end of a usage point's address."""
    matching = [name for name in points if chosen and f"/{name}".endswith(f"/{chosen.lstrip('/')}")]
    if len(matching) == 1:
        return points[matching[0]]
    if chosen or len(points) > 1:
        names = ", ".join(shown(name, 300) for name in list(points)[:20])
        raise Unreadable(
            f"the feed's usage points are {names}; they are never added up, so name one with --usage-point"
        )
    return next(iter(points.values()))


def _merged(flow: _Flow, notes: list[str], allow_gaps: bool) -> list[Interval]:
    """A block may be short because another series holds the rest, so gaps are judged once all are merged."""
    for each in flow.series.values():
        each.sort(key=_period)
    if len(flow.series) == 1:
        [intervals] = flow.series.values()
    else:
        banded = merge(*(_banded(key, each) for key, each in flow.series.items()), key=_banded_period)
        same_periods = (list(same) for _, same in groupby(banded, _banded_period))
        intervals = _finest([item for same in same_periods for item in _combined(same)], notes)
    for block, length in flow.short:
        first = block.readings[1] if block.start == ABSENT else block.start
        within = _between(intervals, first, first + block.duration)
        if block.duration == ABSENT or not within or _is_short(block.duration, within):
            if not allow_gaps:
                raise Unreadable(f"{_shortfall(block, length)}; --allow-gaps imports the rest")
            _note(notes, f"{_shortfall(block, length)}; the rest was imported")
    return intervals


def _period(item: Interval) -> tuple[int, int]:
    return item.start, item.end


def _banded(key: tuple[str, str], intervals: list[Interval]) -> Iterator[tuple[str, Interval]]:
    return ((key[1], item) for item in intervals)


def _banded_period(pair: tuple[str, Interval]) -> tuple[int, int]:
    return _period(pair[1])


def _combined(same: list[tuple[str, Interval]]) -> list[Interval]:
    """Readings of one period: a total stands, and its time-of-use parts add up. Rivals are all kept."""
    distinct = {(band, item.usage): item for band, item in same}
    totals = [item for (band, _), item in distinct.items() if not band]
    if totals:
        return totals
    items = list(distinct.values())
    if len({band for band, _ in distinct}) < len(items):
        return items
    usage = sum((item.usage for item in items), Decimal(0))
    return [items[0]._replace(usage=usage, estimated=any(item.estimated for item in items))]


def _finest(intervals: list[Interval], notes: list[str]) -> list[Interval]:
    """Without the days or bills that shorter readings cover whole."""
    kept = []
    for item in intervals:
        reached = item.start
        for other in _between(intervals, item.start, item.end):
            if other.start == reached and other.end <= item.end and _period(other) != _period(item):
                reached = other.end
        if reached == item.end:
            _note(notes, "left out: totals of periods that the feed also gives in shorter readings")
        else:
            kept.append(item)
    return kept


def _between(intervals: list[Interval], start: int, end: int) -> list[Interval]:
    return intervals[bisect_left(intervals, start, key=_start) : bisect_left(intervals, end, key=_start)]


def _by_interval(sent: list[Interval], intervals: list[Interval]) -> dict[int, Decimal]:
    exported: dict[int, Decimal] = {}
    reached = 0
    for item in sent:
        position = bisect_right(intervals, item.start, key=_start) - 1
        if item.start < reached:
            raise Unreadable(f"line {item.line}: this exported energy overlaps another reading of it")
        reached = item.end
        if position >= 0 and item.end <= intervals[position].end:
            start = intervals[position].start
            exported[start] = exported.get(start, Decimal(0)) + abs(item.usage)
        elif item.usage:
            raise Unreadable(f"line {item.line}: this exported energy lies within no one reading of usage")
    return exported


def _is_short(seconds: int, intervals: Sequence[Interval]) -> bool:
    """A block that covers less than it declares has lost readings. A clock change may account for an hour."""
    if not intervals:
        return True
    covered = sum(item.end - item.start for item in intervals)
    unbroken = covered == max(item.end for item in intervals) - min(item.start for item in intervals)
    if unbroken and seconds - covered == 3600 and _spring(intervals):
        return False
    return seconds - covered >= min(intervals[0].end - intervals[0].start, 3601)


def _shortfall(block: Block, length: int) -> str:
    held = len(block) - block.readings[3::6].count(ABSENT)
    if block.duration == ABSENT:
        return f"line {block.line}: only {held} of the block's {len(block)} readings have a value"
    return (
        f"line {block.line}: the block declares {block.duration} seconds, which is "
        f"{block.duration // length} readings of {length} seconds, but holds {held}"
    )


def _spring(intervals: Sequence[Interval]) -> bool:
    """Whether the readings span the second Sunday of March, when North American clocks lose an hour."""
    days = range(min(i.start for i in intervals), max(i.end for i in intervals), 3600)
    return any(t.tm_mon == 3 and t.tm_wday == 6 and 8 <= t.tm_mday <= 14 for t in map(time.gmtime, days))
