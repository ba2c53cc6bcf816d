from datetime import datetime

import pytest

from gateway.deadlines import obligations
from gateway.deadlines.obligations import Limit
from gateway.instance.market_time import MarketCalendar
from tests.support import A

CALENDAR = MarketCalendar("America/Edmonton", datetime.min.time(), "America/Edmonton")


def at(text):
    return CALENDAR.instant(datetime.fromisoformat(text))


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


def test_an_obligation_is_due_then_missed_then_met_late(each_market):
    instance = each_market.instance

    def texts():
        return [item["text"] for item in each_market.run("status", "--json").json["attention"]]

    with instance.database.write() as db:
        for subjects in ("x", ["x", "y"]):
            window = obligations.Window("4.2", instance.now(db), at("2025-01-16T16:00"))
            obligations.track(db, "report", subjects, A, window)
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
