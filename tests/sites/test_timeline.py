import pytest

from gateway.sites.timeline import Timeline
from gateway.store.sites import State
from tests.life import jan, served, timeline

OFF = State("site", jan(15), "1137", False, "")
SITE = timeline(served("A", 5), served("B", 10, "1"), served("C", 20, "2"), states=[OFF])


@pytest.mark.parametrize(("day", "retailer"), [(4, ""), (5, "A"), (9, "A"), (10, "B"), (19, "B"), (31, "C")])
def test_a_retailer_serves_from_its_first_day_until_the_next_begins(day, retailer):
    assert SITE.retailer_on(jan(day)) == retailer


def test_who_serves_or_will():
    assert SITE.retailers_from(jan(4)) == SITE.retailers_from(jan(9)) == {"A", "B", "C"}
    assert SITE.retailers_from(jan(10)) == {"B", "C"}
    assert [SITE.serves_or_will(retailer, jan(10)) for retailer in "ABC"] == [False, True, True]
    assert SITE.service_after(jan(10)) == [served("C", 20, "2")]


def test_the_state_on_a_day_and_as_it_is_now():
    assert [SITE.state_on(jan(day)).energized for day in (14, 15)] == [True, False]
    assert not SITE.energized
    late = Timeline(SITE.site, SITE.service, [OFF, OFF._replace(start=jan(20), energized=True)])
    assert late.state_on(jan(1)) == OFF
    assert late.energized


def test_stretches_are_cut_at_each_change_and_leave_out_unserved_days():
    def cut(start, end):
        found = SITE.stretches(jan(start), jan(end))
        return [(s.start.day, s.end.day, s.service.retailer_id, s.state.energized) for s in found]

    assert cut(1, 20) == [(5, 10, "A", True), (10, 15, "B", True), (15, 20, "B", False)]
    assert cut(10, 12) == [(10, 12, "B", True)]
    assert cut(1, 5) == []
