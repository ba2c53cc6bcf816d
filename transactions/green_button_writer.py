"""Writes a site's usage as a Green Button (NAESB ESPI) feed."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta, tzinfo
from decimal import Decimal
from itertools import pairwise
from typing import Any
from uuid import NAMESPACE_URL, uuid5

from lxml import etree
from lxml.builder import ElementMaker

from transactions.green_button import UNITS, Interval

_ATOM, _ESPI = "http://www.w3.org/2005/Atom", "http://naesb.org/espi"
_NAMESPACES: Any = {None: _ATOM, "espi": _ESPI}
_atom: Any = ElementMaker(namespace=_ATOM, nsmap=_NAMESPACES)
_espi: Any = ElementMaker(namespace=_ESPI, nsmap=_NAMESPACES)
_ESTIMATED = "8"
_FORWARD = "1"
_REVERSE = "19"
_NO_RULE = "FFFFFFFF"
_HOUR = 3600
# ESPI's values are whole numbers, scaled by one of these powers of ten.
_POWERS = (9, 6, 3, 0, -3, -6, -9, -12)


def feed(
    site_id: str,
    unit: str,
    intervals: Sequence[Interval],
    at: int,
    zone: tzinfo | None = None,
    *,
    exported: Sequence[Interval] = (),
) -> bytes:
    """`intervals` are in order. A gap between two begins a new block. `exported` is a reverse series."""
    code, shift = next((code, shift) for code, (name, shift) in UNITS.items() if name == unit)
    point = f"UsagePoint/{site_id}"
    stamp = datetime.fromtimestamp(at, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")

    def identity(name: str, title: str) -> list[Any]:
        return [
            _atom.id(uuid5(NAMESPACE_URL, f"{point} {name}").urn),
            _atom.title(title),
            _atom.updated(stamp),
        ]

    def entry(name: str, title: str, content: Any, *related: str) -> Any:
        links = [("self", name), ("up", name.rpartition("/")[0]), *(("related", href) for href in related)]
        return _atom.entry(
            *identity(name, title),
            *(_atom.link(rel=rel, href=href) for rel, href in links),
            _atom.content(content),
        )

    electric = unit == "kWh"

    def series(number: int, title: str, flow: str, items: Sequence[Interval]) -> Iterator[Any]:
        reading = f"{point}/MeterReading/{number}"
        kind = f"ReadingType/{number}"
        power = _power(items, shift)
        lengths = Counter(item.end - item.start for item in items)
        measured = _espi.ReadingType(
            _espi.accumulationBehaviour("4"),
            _espi.commodity("1" if electric else "7"),
            _espi.flowDirection(flow),
            *(_espi.intervalLength(str(length)) for length, _ in lengths.most_common(1)),
            _espi.powerOfTenMultiplier(str(power)),
            _espi.uom(code),
        )
        yield entry(reading, title, _espi.MeterReading(), f"{reading}/IntervalBlock", kind)
        yield entry(kind, unit, measured)
        for run in _unbroken(items):
            readings = (_reading(item, item.usage.scaleb(-shift - power)) for item in run)
            block = _espi.IntervalBlock(_period("interval", run[0].start, run[-1].end), *readings)
            yield entry(f"{reading}/IntervalBlock/{run[0].start}", "Readings", block)

    category = _espi.ServiceCategory(_espi.kind("0" if electric else "1"))
    clock = ["LocalTimeParameters/1"] if zone else []
    root = _atom.feed(
        *identity(stamp, f"Usage of site {site_id}"),
        entry(point, f"Site {site_id}", _espi.UsagePoint(category), f"{point}/MeterReading", *clock),
    )
    if zone:
        root.append(
            entry(clock[0], "Local time", _local_time(zone, intervals[-1].start if intervals else at))
        )
    root.extend(series(1, "Delivered usage", _FORWARD, intervals))
    if exported:
        root.extend(series(2, "Exported energy", _REVERSE, exported))
    return bytes(etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True))


def _power(intervals: Sequence[Interval], shift: int) -> int:
    """The largest that leaves every value whole."""
    exponents = (int(item.usage.normalize().as_tuple().exponent) - shift for item in intervals if item.usage)
    finest = min(exponents, default=0)
    return next((power for power in _POWERS if power <= min(finest, -shift)), _POWERS[-1])


def _local_time(zone: tzinfo, at: int) -> Any:
    """The rules of that year. One without both changes of the clock has the offset in force, and no rule."""

    def offset(instant: int) -> int:
        return int((datetime.fromtimestamp(instant, zone).utcoffset() or timedelta()).total_seconds())

    new_year = int(datetime(datetime.fromtimestamp(at, zone).year, 1, 1, tzinfo=zone).timestamp())
    days = range(new_year, new_year + 365 * 24 * _HOUR, 24 * _HOUR)
    changes = [
        next(hour for hour in range(day, following + 1, _HOUR) if offset(hour) != offset(day))
        for day, following in pairwise(days)
        if offset(day) != offset(following)
    ]
    standard, saving, start, end = offset(at), 0, _NO_RULE, _NO_RULE
    if len(changes) == 2:
        back, forward = sorted(changes, key=offset)
        standard, saving = offset(back), offset(forward) - offset(back)
        start, end = _rule(forward + standard), _rule(back + standard + saving)
    return _espi.LocalTimeParameters(
        _espi.dstEndRule(end),
        _espi.dstOffset(str(saving)),
        _espi.dstStartRule(start),
        _espi.tzOffset(str(standard)),
    )


def _rule(on_clock: int) -> str:
    """ESPI packs the month, which of its weekdays (2 is the first), the weekday and the hour into bits."""
    moment = datetime.fromtimestamp(on_clock, UTC)
    which = 2 + (moment.day - 1) // 7
    return f"{moment.month << 28 | which << 25 | moment.isoweekday() << 17 | moment.hour << 12:08X}"


def _unbroken(intervals: Sequence[Interval]) -> list[list[Interval]]:
    runs: list[list[Interval]] = []
    for item in intervals:
        if not runs or runs[-1][-1].end != item.start:
            runs.append([])
        runs[-1].append(item)
    return runs


def _period(name: str, start: int, end: int) -> Any:
    return _espi(name, _espi.duration(str(end - start)), _espi.start(str(start)))


def _reading(item: Interval, value: Decimal) -> Any:
    quality = [_espi.ReadingQuality(_espi.quality(_ESTIMATED))] if item.estimated else []
    return _espi.IntervalReading(
        *quality, _period("timePeriod", item.start, item.end), _espi.value(f"{value:.0f}")
    )
