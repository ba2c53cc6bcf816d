"""Reads the interval usage in a Green Button (NAESB ESPI) feed."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from lxml import etree

from transactions.errors import Unreadable, shown
from transactions.xml_reader import is_xml

MAX_BYTES = 256 << 20
# ESPI unit codes, each with our unit and the power of ten that leads to it.
UNITS = {"72": ("kWh", -3), "42": ("m³", 0), "31": ("GJ", -9)}
_DELIVERED = ("1", "")
_PER_INTERVAL = ("4", "")
_ESTIMATED_QUALITIES = {"8", "9", "12"}
_LATEST_START = 7_000_000_000


class Interval(NamedTuple):
    line: int
    start: int
    end: int
    usage: Decimal
    estimated: bool


@dataclass
class _Entry:
    links: dict[str, list[str]] = field(default_factory=dict)
    reading_type: dict[str, str] | None = None
    is_meter_reading: bool = False
    intervals: list[Interval] = field(default_factory=list)


def looks_like_xml(path: Path) -> bool:
    with path.open("rb") as stream:
        return is_xml(stream)


def read_intervals(path: Path, unit: str) -> tuple[list[Interval], list[str]]:
    """The delivered usage in `unit`, in time order, and notes on any series left out."""
    if path.stat().st_size > MAX_BYTES:
        raise Unreadable(f"the file is larger than {MAX_BYTES >> 20} MiB")
    entries = list(_entries(path))
    usable: dict[str, list[Interval]] = {}
    left_out: set[str] = set()
    for entry in entries:
        if not entry.intervals:
            continue
        series, kind = _series(entry, entries)
        if objection := _objection(kind, unit):
            left_out.add(objection)
            continue
        power = UNITS[kind["uom"]][1] + _whole(kind.get("powerOfTenMultiplier") or "0", "multiplier", 0)
        if abs(power) > 18:
            raise Unreadable("the powerOfTenMultiplier is out of range")
        scaled = (item._replace(usage=item.usage.scaleb(power)) for item in entry.intervals)
        usable.setdefault(series, []).extend(scaled)
    if len(usable) > 1:
        raise Unreadable(f"the feed has {len(usable)} series of {unit}; export one meter and one series")
    if not usable:
        raise Unreadable("; ".join(sorted(left_out)) or "the file has no Green Button interval readings")
    intervals = sorted(usable.popitem()[1], key=lambda item: item.start)
    return intervals, [f"left out: {objection}" for objection in sorted(left_out)]


def _objection(kind: dict[str, str], unit: str) -> str:
    if UNITS.get(kind.get("uom", ""), ("", 0))[0] != unit:
        return f"a series is in unit code {shown(kind.get('uom', ''))}, which is not {unit}"
    if kind.get("flowDirection", "") not in _DELIVERED:
        return "a series is of energy exported or netted, not delivered"
    if kind.get("accumulationBehaviour", "") not in _PER_INTERVAL:
        return "a series is of register readings, not usage in each interval"
    return ""


def _series(block: _Entry, entries: list[_Entry]) -> tuple[str, dict[str, str]]:
    """Follow the links from an interval block to its meter reading, and on to its reading type."""
    kinds = [entry for entry in entries if entry.reading_type is not None]
    own = block.links.get("up", []) + [link.rsplit("/", 1)[0] for link in block.links.get("self", [])]
    for reading in entries:
        related = reading.links.get("related", [])
        if reading.is_meter_reading and set(own) & set(related):
            for kind in kinds:
                if set(kind.links.get("self", [])) & set(related):
                    return str(reading.links.get("self")), kind.reading_type or {}
    if not kinds or any(kind.reading_type != kinds[0].reading_type for kind in kinds):
        raise Unreadable(f"line {block.intervals[0].line}: no ReadingType says what these readings measure")
    return "", kinds[0].reading_type or {}


def _entries(path: Path) -> Iterator[_Entry]:
    with path.open("rb") as stream:
        events = etree.iterparse(
            stream, tag="{*}entry", resolve_entities=False, no_network=True, load_dtd=False
        )
        try:
            for _, element in events:
                if element.getroottree().docinfo.doctype:
                    raise Unreadable("XML with a DOCTYPE or entities is not accepted")
                yield _entry(element)
                element.clear()
        except etree.XMLSyntaxError as error:
            raise Unreadable(f"the XML is not well formed: {error.msg}") from None


def _entry(element: etree._Element) -> _Entry:
    entry = _Entry(is_meter_reading=element.find(".//{*}MeterReading") is not None)
    for link in element.iterfind("{*}link"):
        entry.links.setdefault(link.get("rel", ""), []).append(link.get("href", ""))
    if (kind := element.find(".//{*}ReadingType")) is not None:
        entry.reading_type = {etree.QName(c).localname: (c.text or "").strip() for c in kind.iterfind("{*}*")}
    for block in element.iterfind(".//{*}IntervalBlock"):
        entry.intervals += _block(block)
    return entry


def _block(block: etree._Element) -> list[Interval]:
    intervals = []
    for reading in block.iterfind("{*}IntervalReading"):
        line = _line(reading)
        start = _whole(reading.findtext("{*}timePeriod/{*}start"), "start", line)
        duration = _whole(reading.findtext("{*}timePeriod/{*}duration"), "duration", line)
        if not (0 < start < _LATEST_START and 0 < duration < _LATEST_START):
            raise Unreadable(f"line {line}: the reading's start or duration is out of range")
        qualities = {(q.text or "").strip() for q in reading.iterfind("{*}ReadingQuality/{*}quality")}
        value = Decimal(_whole(reading.findtext("{*}value"), "value", line))
        intervals.append(
            Interval(line, start, start + duration, value, bool(qualities & _ESTIMATED_QUALITIES))
        )
    _check_declared(block, intervals)
    return intervals


def _check_declared(block: etree._Element, intervals: list[Interval]) -> None:
    """A block that covers less than it declares has lost readings. A clock change may account for an hour."""
    declared = block.findtext("{*}interval/{*}duration")
    if not intervals or declared is None:
        return
    seconds = _whole(declared, "duration", _line(block))
    covered = sum(item.end - item.start for item in intervals)
    length = intervals[0].end - intervals[0].start
    whole = covered == max(item.end for item in intervals) - min(item.start for item in intervals)
    if seconds - covered >= min(length, 3601) and not (
        whole and seconds - covered == 3600 and _spring(intervals)
    ):
        raise Unreadable(
            f"line {_line(block)}: the block declares {seconds} seconds, which is {seconds // length} "
            f"readings of {length} seconds, but holds {len(intervals)}"
        )


def _spring(intervals: list[Interval]) -> bool:
    """Whether the readings span the second Sunday of March, when North American clocks lose an hour."""
    days = range(min(i.start for i in intervals), max(i.end for i in intervals), 3600)
    return any(t.tm_mon == 3 and t.tm_wday == 6 and 8 <= t.tm_mday <= 14 for t in map(time.gmtime, days))


def _line(element: etree._Element) -> int:
    return element.sourceline if isinstance(element.sourceline, int) else 0


def _whole(text: str | None, name: str, line: int) -> int:
    try:
        if len((text or "").strip()) <= 18:
            return int(text or "")
    except ValueError:
        pass
    raise Unreadable(f"line {line}: the {name} {shown(text or '')} is not a whole number")
