"""Streams a Green Button feed, keeping only the entries that bear on usage."""

from array import array
from dataclasses import dataclass, field

from transactions.errors import Unreadable, shown
from transactions.xml_events import XmlEvents

MAX_ENTRIES = 100_000
MAX_READINGS = 500_000
_MAX_LINKS = 400_000
_MAX_TEXT = 300
ABSENT = -(1 << 62)
# ESPI's qualities: estimated from a reference day or by interpolation, and projected.
_ESTIMATED = {"8", "9", "12"}
# Questionable, mixed, and normalized for weather: none is what a meter is known to have read.
_DOUBTFUL = {"10", "13", "15"}
ACTUAL, ESTIMATED, DOUBTFUL = range(3)
_READING_FIELDS = {"start", "duration", "value", "tou", "consumptionTier"}
_KIND_FIELDS = {
    *("accumulationBehaviour", "dataQualifier", "defaultQuality", "flowDirection", "intervalLength"),
    *("powerOfTenMultiplier", "uom", "tou", "consumptionTier"),
}


@dataclass(slots=True)
class Block:
    """Six numbers for each reading: its line, start, duration, value, quality and time-of-use period."""

    line: int
    start: int = ABSENT
    duration: int = ABSENT
    readings: "array[int]" = field(default_factory=lambda: array("q"))

    def __len__(self) -> int:
        return len(self.readings) // 6


@dataclass(slots=True)
class Entry:
    links: dict[str, list[str]] = field(default_factory=dict)
    reading_type: dict[str, str] | None = None
    is_meter_reading: bool = False
    is_usage_point: bool = False
    blocks: list[Block] = field(default_factory=list)


class Entries(XmlEvents):
    """`readings` are those already taken from other files of the same zip."""

    def __init__(self, readings: int = 0) -> None:
        super().__init__()
        self.found: list[Entry] = []
        self.readings = readings
        self._entries = 0
        self._links = 0
        self._entry = Entry()
        self._block = Block(0)
        self._reading: dict[str, int] = {}

    def opened(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "IntervalReading":
            self._reading = {"line": self.line}
            self.readings += 1
            if self.readings > MAX_READINGS:
                raise Unreadable(f"the feed has more than {MAX_READINGS:,} readings; export a shorter period")
        elif tag == "entry":
            self._entry = Entry()
            self._count_entry()
        elif tag == "link":
            self._links += 1
            if self._links > _MAX_LINKS:
                raise Unreadable(f"the feed has more than {_MAX_LINKS:,} links; export a shorter period")
            href = attributes.get("href", "").rstrip("/")[-_MAX_TEXT:]
            self._entry.links.setdefault(attributes.get("rel", "")[:10], []).append(href)
        elif tag == "IntervalBlock":
            if self._entry.blocks:
                self._count_entry()
            self._block = Block(self.line)
            self._entry.blocks.append(self._block)
        elif tag == "ReadingType":
            self._entry.reading_type = {}
        elif tag == "MeterReading":
            self._entry.is_meter_reading = True
        elif tag == "UsagePoint":
            self._entry.is_usage_point = True

    def closed(self, tag: str) -> None:
        entry, parent = self._entry, self.path[-1] if self.path else ""
        if parent in ("timePeriod", "IntervalReading") and tag in _READING_FIELDS:
            if self.text.strip():
                self._reading[tag] = whole(self.text, tag, self.line)
        elif tag == "IntervalReading":
            given = self._reading
            self._block.readings.extend(
                given.get(name, ABSENT) for name in ("line", "start", "duration", "value", "quality")
            )
            self._block.readings.append(given.get("tou", 0) % 1000 * 1000 + given.get("consumptionTier", 0))
        elif (parent, tag) == ("ReadingQuality", "quality"):
            self._reading["quality"] = max(quality(self.text), self._reading.get("quality", ACTUAL))
        elif tag in ("start", "duration") and self.path[-2:] == ["IntervalBlock", "interval"]:
            setattr(self._block, tag, whole(self.text, tag, self.line))
        elif parent == "ReadingType" and tag in _KIND_FIELDS and entry.reading_type is not None:
            entry.reading_type[tag] = self.text.strip()[:_MAX_TEXT]
        elif tag == "entry":
            if (
                entry.blocks
                or entry.is_meter_reading
                or entry.is_usage_point
                or entry.reading_type is not None
            ):
                self.found.append(entry)
            self._entry = Entry()

    def _count_entry(self) -> None:
        self._entries += 1
        if self._entries > MAX_ENTRIES:
            raise Unreadable(f"the feed has more than {MAX_ENTRIES:,} entries; export a shorter period")


def quality(code: str) -> int:
    if code.strip() in _DOUBTFUL:
        return DOUBTFUL
    return ESTIMATED if code.strip() in _ESTIMATED else ACTUAL


def whole(text: str, name: str, line: int) -> int:
    try:
        if len(text.strip()) <= 18:
            return int(text)
    except ValueError:
        pass
    raise Unreadable(f"line {line}: the {name} {shown(text)} is not a whole number")
