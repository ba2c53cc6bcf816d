"""From the dates and times in a file to the instants at which a read starts and ends."""

import re
from collections.abc import Collection
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import lru_cache
from typing import NamedTuple

from gateway.imports.period_ends import Moment, PeriodEnds, closed, day_of, is_midnight
from gateway.instance.market_time import DAY, MarketCalendar
from transactions.cells import Spelling
from transactions.errors import BadValue, Unreadable, shown

HOUR = timedelta(hours=1)
TIMES = ("start", "end", "date", "hour_ending")
# Midnight in UTC, or anywhere in North America, is at most this long after midnight in UTC.
_LATEST_MIDNIGHT = 8 * 3600
# The clocks change before this time.
_EARLY = time(3)
_HOUR_ENDING = re.compile(
    r"(?:HE ?)?(\d\d?)(?:\.0+)?(?::(\d\d)(?::00)?)? ?([AP]M)?([*X])?(?: ([+-]\d\d:\d\d))?", re.I
)


class Span(NamedTuple):
    start_at: int
    end_at: int


class Slot(NamedTuple):
    """An interval on a day when the clocks change, which only the day's other rows can place.

    `start` is its end less its length, if it is stamped `by_end`. A `numbered` one may count hours elapsed.
    """

    day: date
    start: timedelta
    length: timedelta
    by_end: bool = False
    numbered: bool = False
    repeated: bool = False


class HourEnding(NamedTuple):
    since_midnight: timedelta
    repeated: bool
    zone: tzinfo | None


@lru_cache(1024)
def read_hour_ending(cell: str) -> HourEnding:
    """1 to 25, or a time. `2*` is the hour that the clocks repeat."""
    if found := _HOUR_ENDING.fullmatch(cell):
        hours, minutes = int(found[1]), int(found[2] or 0)
        if found[3]:
            hours = hours % 12 + (12 if found[3].upper() == "PM" else 0)
            hours = hours if hours or minutes else 24
        ending = timedelta(hours=hours, minutes=minutes)
        if timedelta() < ending <= 25 * HOUR and minutes < 60 and int((found[5] or "+00")[1:3]) < 24:
            return HourEnding(ending, bool(found[4]), time.fromisoformat(f"00:00{found[5] or ''}").tzinfo)
    raise BadValue(f"{shown(cell)} is not from 1 to 24; for hours from 0, give --column start=DATE+HOUR")


def as_market_days(calendar: MarketCalendar, span: Span) -> Span:
    """A gas day does not start at midnight, so whole days stamped at some midnight mean their dates."""
    at_midnight = all(at % 86_400 <= _LATEST_MIDNIGHT and at % 1800 == 0 for at in span)
    if not at_midnight or span.end_at - span.start_at < 23 * 3600 or days_start_at_midnight(calendar):
        return span
    return Span(*(calendar.start_of(datetime.fromtimestamp(at, UTC).date()) for at in span))


def days_start_at_midnight(calendar: MarketCalendar) -> bool:
    return calendar.local(calendar.start_of(date(2000, 1, 1))).time() == time()


def time_columns(positions: Collection[str], named: Collection[str], *, wide: bool = False) -> list[str]:
    """Those of a table's columns that give a row's time. Those that the user has `named` come first."""
    present = {name for name in TIMES if name in positions}
    by_hour = "hour_ending" in present and "hour_ending" in named
    if {"date", "hour_ending"} <= present and (wide or by_hour or not {"start", "end"} <= present):
        return ["date", "hour_ending"]
    if by_hour:
        raise Unreadable("hour_ending needs a date; give --column date=HEADER")
    return [name for name in ("start", "end") if name in present] or ["date"]


class Spans:
    """Each method takes a row's cells. With `one_date`, the start and end times share a column of dates."""

    def __init__(
        self, calendar: MarketCalendar, spelling: Spelling, ends: PeriodEnds, *, one_date: bool
    ) -> None:
        self._calendar = calendar
        self._ends = ends
        self._one_date = one_date
        # The same hours recur in every batch of interval data.
        self.moment = lru_cache(16_384)(spelling.moment)

    def between(self, start_cell: str, end_cell: str) -> Span | Slot:
        start, end = self.moment(start_cell), self.moment(end_cell)
        if not isinstance(start, datetime) and not isinstance(end, datetime):
            return self._days(start, end if self._ends.given == "excluded" else end + DAY)
        first, last = _on_clock(start), _on_clock(end)
        if self._one_date and _wall(first) - _wall(last) > HOUR:
            last += DAY
        if first.second == 1 and first.minute % 5 == 0:
            first = first.replace(second=0)
        whole = _whole(first, last)
        length = _wall(whole) - _wall(first)
        brief = timedelta() < length <= HOUR
        if is_midnight(first) and is_midnight(whole):
            definite = whole != last or "24:00" in end_cell
            return self._whole_days(first, whole if definite else end, "" if definite else end_cell)
        if not (first.tzinfo or whole.tzinfo) and -HOUR < length <= HOUR and self._near_change(first):
            length = length if length > timedelta() else length + HOUR
            since_midnight = first - _on_clock(first.date())
            if not HOUR % length and not since_midnight % length:
                return Slot(first.date(), since_midnight, length)
        # A spreadsheet keeps midnight as a bare date. Beside a time within the hour, a date is that.
        instant, start_of = self._calendar.instant, self._calendar.start_of
        return Span(
            instant(first) if brief or isinstance(start, datetime) else start_of(start),
            instant(whole) if brief or isinstance(end, datetime) else start_of(end + DAY),
        )

    def stamped(self, cell: str, length: timedelta, *, by_end: bool) -> Span | Slot:
        """A row with one timestamp."""
        moment = self.moment(cell)
        stamp = closed(_on_clock(moment)) if by_end else _on_clock(moment)
        if length == DAY:
            if not is_midnight(stamp):
                first = stamp - DAY if by_end else stamp
                return Span(self._calendar.instant(first), self._calendar.instant(first + DAY))
            if by_end and stamp == moment and not self._ends.given:
                raise BadValue(f"{shown(cell)} may close a day or name it; give --ends excluded or included")
            excluded = by_end and (stamp != _on_clock(moment) or self._ends.given == "excluded")
            first = stamp - DAY if excluded else stamp
            return self._whole_days(first, first + DAY, "")
        first = stamp - length if by_end else stamp
        if not first.tzinfo and self._near_change(first):
            return Slot(first.date(), first - _on_clock(first.date()), length, by_end)
        return self._lasting(first, length)

    def hour_ending(self, day_cell: str, hour_cell: str, length: timedelta) -> Span | Slot:
        day, hour = day_of(self.moment(day_cell)), read_hour_ending(hour_cell)
        start = hour.since_midnight - length
        if start < timedelta():
            raise BadValue(f"the interval that ends at {shown(hour_cell)} would start on the day before")
        if hour.repeated or start >= DAY or (not hour.zone and self._clocks_change(day)):
            return Slot(day, start, length, by_end=True, numbered=True, repeated=hour.repeated)
        return self._lasting(datetime.combine(day, time(), hour.zone) + start, length)

    def clock_seconds(self, cell: str, hour_cell: str, *, by_end: bool) -> int:
        """A row's time on the clock, for finding how far apart the rows are."""
        moment = self.moment(cell)
        if hour_cell or not isinstance(moment, datetime):
            ending = read_hour_ending(hour_cell).since_midnight if hour_cell else timedelta()
            return day_of(moment).toordinal() * 86_400 + int(ending.total_seconds())
        moment = closed(moment) if by_end else moment
        return moment.toordinal() * 86_400 + moment.hour * 3600 + moment.minute * 60 + moment.second

    def _whole_days(self, first: datetime, end: Moment, doubtful_cell: str) -> Span:
        """Midnight to midnight. An end with a UTC offset is an instant, unless the file shows otherwise."""
        if not isinstance(end, datetime):
            last = end if self._ends.given == "excluded" else end + DAY
            end = datetime.combine(last, time())
        elif doubtful_cell and (self._ends.meant or not end.tzinfo) and self._ends.includes(doubtful_cell):
            return self._days(first.date(), end.date() + DAY)
        if days_start_at_midnight(self._calendar):
            return Span(self._calendar.instant(first), self._calendar.instant(end))
        return self._days(first.date(), end.date())

    def _days(self, first: date, end: date) -> Span:
        return Span(self._calendar.start_of(first), self._calendar.start_of(end))

    def _lasting(self, first: datetime, length: timedelta) -> Span:
        start_at = self._calendar.instant(first)
        return Span(start_at, start_at + int(length.total_seconds()))

    def _near_change(self, moment: datetime) -> bool:
        return moment.time() < _EARLY and self._clocks_change(moment.date())

    def _clocks_change(self, day: date) -> bool:
        midnight = datetime.combine(day, time(), self._calendar.zone)
        return midnight.utcoffset() != (midnight + DAY).utcoffset()


def _on_clock(moment: Moment) -> datetime:
    return moment if isinstance(moment, datetime) else datetime.combine(moment, time())


def _wall(moment: datetime) -> datetime:
    return moment.replace(tzinfo=None)


def _whole(start: datetime, end: datetime) -> datetime:
    """A last minute closes an interval, or a run of whole days. A meter read at 10:14 was read then."""
    after = closed(end)
    if start.minute % 5 or start.second:
        return after if is_midnight(after) and start.time() != end.time() else end
    fits = _wall(after) - _wall(start) <= HOUR or after.time() in (time(), start.time())
    return after if fits or end.second else end
