"""Business days and hours: weekdays, less the province's general holidays. Days are civil, not gas days."""

from datetime import date, datetime, time
from functools import cache

from pydantic import Field

from gateway.errors import Refused
from gateway.instance.configuration import Model
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY, MarketCalendar

_SATURDAY = 5


class Hours(Model):
    opens: time = time(8)
    closes: time = time(16, 30)
    notice_days: int = Field(default=0, ge=0)
    closed_on: frozenset[date] = frozenset()
    open_on: frozenset[date] = frozenset()


class BusinessDays:
    def __init__(self, calendar: MarketCalendar, province: str, hours: Hours) -> None:
        self._calendar = calendar
        self._province = province
        self._hours = hours

    def is_business_day(self, day: date) -> bool:
        if day in self._hours.open_on:
            return True
        if day.weekday() >= _SATURDAY or day in self._hours.closed_on:
            return False
        return day not in _holidays(self._province, day.year)

    def on_or_after(self, day: date) -> date:
        while not self.is_business_day(day):
            day += DAY
        return day

    def add(self, day: date, count: int) -> date:
        """The `count`th business day after `day`."""
        for _ in range(count):
            day = self.on_or_after(day + DAY)
        return day

    def is_open(self, instant: int) -> bool:
        """The moment of closing still counts as open."""
        moment, hours = self._calendar.local(instant), self._hours
        return self.is_business_day(moment.date()) and hours.opens <= moment.time() <= hours.closes

    def received_on(self, instant: int) -> date:
        """The business day that something counts from: the next one, if it came after the close."""
        moment = self._calendar.local(instant)
        late = moment.time() > self._hours.closes
        return self.on_or_after(moment.date() + DAY if late else moment.date())

    def close_of(self, day: date) -> int:
        return int(datetime.combine(day, self._hours.closes, self._calendar.zone).timestamp())

    def deadline(self, instant: int, count: int) -> int:
        """The close of business, `count` business days after something received at `instant`."""
        return self.close_of(self.add(self.received_on(instant), count))

    def notice_ends(self, sent_at: int, count: int) -> int:
        """As `deadline`, for a notice that we send electronically: the terms may deem it given later."""
        return self.deadline(sent_at, count + self._hours.notice_days)


def business_days(instance: Instance) -> BusinessDays:
    return BusinessDays(instance.calendar, instance.terms.province, instance.topic("calendar", Hours))


@cache
def _holidays(province: str, year: int) -> frozenset[date]:
    import holidays

    try:
        return frozenset(holidays.country_holidays("CA", subdiv=province, years=year))
    except NotImplementedError:
        raise Refused(f"{province!r} is not a Canadian province's abbreviation, such as AB") from None
