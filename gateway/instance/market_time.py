"""Market days and local time. An instant is a whole number of UTC seconds since 1970."""

from datetime import date, datetime, time, timedelta
from functools import lru_cache
from importlib import resources
from zoneinfo import ZoneInfo

from gateway.errors import Refused

DAY = timedelta(1)


def load_zone(name: str) -> ZoneInfo:
    """From the tzdata package: older system zone files are an hour wrong for Alberta from 2026-11-01."""
    try:
        with resources.files("tzdata").joinpath("zoneinfo", *name.split("/")).open("rb") as stream:
            return ZoneInfo.from_file(stream, key=name)
    except (OSError, ValueError):
        raise Refused(f"there is no time zone {name!r}") from None


class MarketCalendar:
    def __init__(self, zone: str, day_starts: time, day_zone: str) -> None:
        self.zone = load_zone(zone)
        self._day_starts = day_starts
        self._day_zone = load_zone(day_zone)
        self.start_of = lru_cache(8192)(self._start_of)
        self.day_of = lru_cache(8192)(self._day_of)
        self.local = lru_cache(8192)(self._local)

    def instant(self, moment: datetime) -> int:
        """A time with no offset is local, and is refused if a clock change skipped or repeated it."""
        if moment.tzinfo is None:
            moment = moment.replace(tzinfo=self.zone)
            if moment.utcoffset() != moment.replace(fold=1).utcoffset():
                raise Refused(f"a clock change skips or repeats {moment:%Y-%m-%d %H:%M}; add its UTC offset")
        return int(moment.timestamp())

    def show(self, instant: int) -> str:
        """Local time with its offset."""
        return datetime.fromtimestamp(instant, self.zone).isoformat(timespec="seconds")

    def is_day_start(self, instant: int) -> bool:
        return self.start_of(self.day_of(instant)) == instant

    def _start_of(self, day: date) -> int:
        return int(datetime.combine(day, self._day_starts, self._day_zone).timestamp())

    def _day_of(self, instant: int) -> date:
        moment = datetime.fromtimestamp(instant, self._day_zone)
        return moment.date() if moment.time() >= self._day_starts else moment.date() - DAY

    def _local(self, instant: int) -> datetime:
        return datetime.fromtimestamp(instant, self.zone).replace(tzinfo=None)
