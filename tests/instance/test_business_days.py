from datetime import date, datetime

import pytest

from gateway.deadlines import obligations
from gateway.deadlines.obligations import Limit
from gateway.instance.business_days import BusinessDays, Hours, business_days
from gateway.instance.market_time import MarketCalendar
from tests.support import A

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


@pytest.mark.parametrize(
    ("limit", "start", "due"),
    [
        ({"business_days": 1}, "2025-04-17T16:00", "2025-04-21T16:00:00"),
        ({"business_days": 1}, "2025-04-17T16:01", "2025-04-22T16:00:00"),
        ({"business_days": 0}, "2025-01-18T09:00", "2025-01-20T16:00:00"),
        ({"days": 0}, "2025-03-09T00:30", "2025-03-09T23:59:59"),
        ({"hours": 48}, "2025-03-08T12:00", "2025-03-10T13:00:00"),
    ],
)
def test_limits(market, limit, start, due):
    assert Limit(section="1", **limit).due(market.instance, at(start)) == at(due)


def test_a_notice_may_be_deemed_given_a_day_later(market):
    sent = at("2025-01-15T09:00")
    assert business_days(market.instance).notice_ends(sent, 3) == at("2025-01-20T16:00")
    assert BusinessDays(CALENDAR, "AB", Hours(notice_days=1)).notice_ends(sent, 3) == at("2025-01-21T16:30")


def test_an_obligation_is_due_then_missed_then_met_late(each_market):
    instance = each_market.instance

    def texts():
        return [item["text"] for item in each_market.run("status", "--json").json["attention"]]

    with instance.database.write() as db:
        for subjects in ("x", ["x", "y"]):
            times = {"opened_at": instance.now(db), "due_at": at("2025-01-16T16:00")}
            obligations.track(db, "report", subjects, A, owed_by="retailer", section="4.2", **times)
    assert f"Due: report owed by {A} for x and 1 more, due 2025-01-16T16:00:00-07:00 (section 4.2)" in texts()
    each_market.clock("2025-01-16T16:01")
    assert any(text.startswith("Missed: report") for text in texts())
    with instance.database.write() as db:
        assert obligations.meet(db, "report", "x", A, instance.now(db)) == 1
        assert obligations.withdraw(db, "report", ["x", "y"], A, instance.now(db)) == 1
        assert [o["state"] for o in obligations.listing(instance, db, closed=True)] == [
            "met late",
            "withdrawn",
        ]
    assert [text.split(":")[0] for text in texts() if "report" in text] == ["Met late"]
