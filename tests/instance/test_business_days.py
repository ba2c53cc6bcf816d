from datetime import date, datetime

from gateway.instance.business_days import BusinessDays, Hours, business_days
from gateway.instance.market_time import MarketCalendar

CALENDAR = MarketCalendar("America/Edmonton", datetime.min.time(), "America/Edmonton")


def at(text):
    return CALENDAR.instant(datetime.fromisoformat(text))


def test_albertas_nine_general_holidays_are_closed_and_easter_monday_is_not():
    days = BusinessDays(CALENDAR, "AB", Hours())
    year = (date.fromordinal(n) for n in range(date(2025, 1, 1).toordinal(), date(2026, 1, 1).toordinal()))
    closed = [f"{day:%m-%d}" for day in year if day.weekday() < 5 and not days.is_business_day(day)]
    assert closed == ["01-01", "02-17", "04-18", "05-19", "07-01", "09-01", "10-13", "11-11", "12-25"]


def test_the_operator_can_close_and_open_days():
    days = BusinessDays(CALENDAR, "AB", Hours(closed_on=[date(2025, 8, 4)], open_on=[date(2025, 11, 11)]))
    assert days.add(date(2025, 8, 1), 1) == date(2025, 8, 5)
    assert days.add(date(2025, 11, 10), 1) == date(2025, 11, 11)


def test_a_notice_may_be_deemed_given_a_day_later(market):
    sent = at("2025-01-15T09:00")
    assert business_days(market.instance).notice_ends(sent, 3) == at("2025-01-20T16:00")
    assert BusinessDays(CALENDAR, "AB", Hours(notice_days=1)).notice_ends(sent, 3) == at("2025-01-21T16:30")
