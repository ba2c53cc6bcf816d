"""What came in at each zone's points of delivery, hour by hour, and which hours are missing."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from decimal import Decimal

from gateway.instance.home import Instance
from gateway.instance.market_time import MarketCalendar
from gateway.settlement.stages import Asked
from gateway.store import settlement_inputs
from gateway.store.database import Connection
from gateway.store.settlement_inputs import Point

HOUR = 3600
_SHORTEST_DAY = 23 * HOUR
_STRETCHES_NAMED = 5


class SystemLoad:
    """Of a period. An hour is the instant at which it begins."""

    def __init__(self, db: Connection, start_at: int, end_at: int) -> None:
        self.points = settlement_inputs.points(db)
        self._energy: dict[tuple[str, int], Decimal] = defaultdict(Decimal)
        self._seconds: Counter[tuple[str, str, int]] = Counter()
        for flow in settlement_inputs.flows(db, start_at, end_at):
            hour = flow.start_at - (flow.start_at - start_at) % HOUR
            self._energy[flow.zone, hour] += Decimal(flow.energy)
            self._seconds[flow.zone, flow.point, hour] += flow.end_at - flow.start_at

    def zones(self, start_at: int, end_at: int) -> list[str]:
        """Those with a point in service during a period."""
        return sorted({point.zone for point in self.points if _in_service(point, start_at, end_at)})

    def delivered(self, zone: str, hour: int) -> Decimal:
        return self._energy.get((zone, hour), Decimal(0))

    def silent(self, zone: str, hour: int) -> list[str]:
        """The points that lack some of an hour. If none has any of it, the zone as a whole does: [""]."""
        if (zone, hour) not in self._energy:
            return [""]
        return [
            point.point
            for point in self.points
            if point.zone == zone
            and _in_service(point, hour, hour + HOUR)
            and self._seconds[zone, point.point, hour] < HOUR
        ]


def _in_service(point: Point, start_at: int, end_at: int) -> bool:
    """A point that has reported for a day is expected to go on, unless its last figure is zero."""
    goes_on = point.end_at - point.start_at >= _SHORTEST_DAY and bool(Decimal(point.last_energy))
    return point.start_at < end_at and (goes_on or point.end_at > start_at)


def missing_hours(instance: Instance, db: Connection, asked: Asked) -> list[str]:
    calendar = instance.calendar
    start_at, end_at = calendar.start_of(asked.start), calendar.start_of(asked.end)
    load = SystemLoad(db, start_at, end_at)
    missing: dict[tuple[str, str], list[int]] = defaultdict(list)
    for zone in load.zones(start_at, end_at) or [""]:
        for hour in range(start_at, end_at, HOUR):
            for point in load.silent(zone, hour):
                missing[zone, point].append(hour)
    return [_missing(calendar, zone, point, hours) for (zone, point), hours in missing.items()]


def _missing(calendar: MarketCalendar, zone: str, point: str, hours: Sequence[int]) -> str:
    where = f" at point {point}" if point else ""
    closed = ". If the point has closed, import an hour of zero as its last" if point else ""
    return (
        f"there is no system load{where}{in_zone(zone)} for {hours_text(calendar, hours)}; "
        f"import it with `gateway import system-load`{closed}"
    )


def in_zone(zone: str) -> str:
    return f" in zone {zone}" if zone else ""


def hours_text(calendar: MarketCalendar, hours: Collection[int]) -> str:
    known = set(hours)
    firsts = sorted(hour for hour in known if hour - HOUR not in known)
    lasts = sorted(hour for hour in known if hour + HOUR not in known)
    stretches = []
    for first, last in zip(firsts, lasts, strict=True):
        period = f"from {calendar.show(first)} to {calendar.show(last + HOUR)}"
        stretches.append(f"the hour {period}" if first == last else f"the hours {period}")
    more = len(stretches) - _STRETCHES_NAMED
    return ", ".join(stretches[:_STRETCHES_NAMED]) + (f", and {more} more such" if more > 0 else "")
