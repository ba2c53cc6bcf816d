from decimal import Decimal

import pytest

from rating.history import Reading, history_facts, ratchets
from tests.rating.small_tariff import charge, day, numbers, tariff


def prior(readings, **fact):
    """For April, looking back two months: to February 1, which is day 32."""
    rules = tariff(facts={"peak": {}, "prior": {"source": "history", "highest": "peak", "months": 2, **fact}})
    return history_facts(rules, ["prior"], readings, day(91), day(121)).get("prior")


def reading(first, end, usage=0, **facts):
    return Reading(day(first), day(end), Decimal(usage), numbers(**facts))


@pytest.mark.parametrize(
    ("first", "end", "counts"), [(22, 42, True), (21, 42, False), (90, 99, True), (91, 99, False)]
)
def test_a_read_counts_if_half_of_it_is_in_the_window_and_it_began_before_the_period(first, end, counts):
    assert prior([reading(first, end, peak=9), reading(50, 60, peak=2)]) == (9 if counts else 2)


def test_a_ratchet_may_include_its_own_period():
    assert prior([reading(91, 121, peak=9), reading(121, 130, peak=20)], includes_period=True) == 9
    assert prior([]) is None


def test_a_peak_belongs_to_the_season_that_holds_half_its_read():
    readings = [reading(54, 65, peak=9), reading(55, 65, peak=5), reading(70, 80, peak=2)]
    assert prior(readings, season={"from": "03-01", "through": "03-31"}) == 5


def test_a_days_usage_stands_for_its_peak_only_where_the_tariff_says():
    readings = [reading(50, 52, 90), reading(52, 53, 7), reading(53, 54, 80, peak=3)]
    assert prior(readings) == 3
    assert prior(readings, daily_reads=True) == 7


@pytest.mark.parametrize(
    ("readings", "highest"),
    [
        ([reading(40, 76, 72)], 72),
        ([reading(40, 77, 74)], 60),
        ([reading(40, 42, 5), reading(42, 44, 6)], 6),
        ([reading(58, 59, 5), reading(59, 60, 6), reading(60, 61, 8)], 11),
    ],
)
def test_the_highest_usage_is_a_months(readings, highest):
    assert prior(readings, highest="usage") == highest


def test_a_rate_has_only_the_ratchets_that_its_charges_use():
    past = {"source": "history", "highest": "peak"}
    charges = {name: charge("daily", 1, quantity=name) for name in ("peak", "used", "")}
    assert ratchets(tariff(charges, facts={"peak": {}, "used": past, "unused": past}), "1") == ["used"]
