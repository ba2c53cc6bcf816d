from datetime import date, datetime
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import pytest

from gateway.instance.business_days import BusinessDays, Hours
from gateway.prudential import steps as s
from tests.prudential.facts import APEX, NOW, step

ZONE = ZoneInfo("America/Edmonton")


def at(day, hour, minute=0):
    return int(datetime(2025, 3, day, hour, minute, tzinfo=ZONE).timestamp())


@pytest.mark.parametrize(
    ("kind", "counted_from", "due_on"),
    [
        (s.CALL, None, 18),
        (s.RELEASE, None, 17),
        (s.CALL, date(2025, 3, 7), 14),
        (s.CALL, date(2025, 2, 3), 11),
    ],
)
def test_five_business_days_from_monday_when_a_notice_counts_from_the_next_day(kind, counted_from, due_on):
    calendar = SimpleNamespace(zone=ZONE, local=lambda instant: datetime.fromtimestamp(instant, ZONE))
    days = BusinessDays(calendar, "AB", Hours(notice_days=1))
    move = s.Open(kind, "", "", "", within=APEX.deadlines.call, counted_from=counted_from)
    assert move.due(days, at(10, 9)) == at(due_on, 16, 30)
    assert move._replace(within=None).due(days, at(10, 9)) is None


def test_a_restriction_bars_from_its_opening_and_a_suspension_from_its_notice():
    restricted, suspended = step(s.RESTRICTED, due_at=None), step(s.SUSPENDED)
    others = [step(s.CALL), step(s.SUSPENSION)]
    assert [s.barring([restricted], NOW - n) for n in (11, 10)] == [None, restricted]
    assert [s.barring([*others, suspended], NOW - n) for n in (1, 0)] == [None, suspended]


def test_only_an_open_step_past_its_deadline_is_missed():
    assert [s.is_missed(step(s.CALL), now) for now in (NOW, NOW + 1)] == [False, True]
    for other in (step(s.CALL, outcome=s.MET), step(s.SUSPENDED), step(s.DRAW, due_at=None)):
        assert not s.is_missed(other, NOW + 1)
