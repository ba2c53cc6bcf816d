from datetime import date
from decimal import Decimal

import pytest

from rating.engine import Period, Rater
from rating.history import Reading, history_facts
from rating.tariff import load_tariff
from tests.support import ROOT


def shipped(name):
    return load_tariff(ROOT / f"config/tariffs/{name}.toml")


@pytest.mark.parametrize(
    ("start", "end", "held"),
    [(date(2023, 12, 15), date(2024, 1, 17), False), (date(2024, 1, 12), date(2024, 2, 14), True)],
)
def test_a_peak_lapses_after_eleven_periods_though_read_dates_drift(start, end, held):
    old = Reading(start, end, Decimal(1), {"peak_gj": Decimal(900)})
    found = history_facts(shipped("apex"), ["winter_peak_gj"], [old], date(2024, 12, 15), date(2025, 1, 15))
    assert found == ({"winter_peak_gj": 900} if held else {})


def test_a_read_of_two_months_is_not_one_months_volume():
    long = Reading(date(2024, 5, 1), date(2024, 6, 30), Decimal(60_000), {})
    found = history_facts(shipped("gazifere"), ["prior_month_m3"], [long], date(2024, 7, 1), date(2024, 8, 1))
    assert found == {"prior_month_m3": 30_000}


def test_the_standby_minimum_has_no_administration_fee():
    idle = Period(date(2024, 5, 1), date(2024, 6, 1), Decimal(0), {}, energized=False)
    assert [line.charge for line in Rater(shipped("apex")).rate("6", idle).lines] == ["fixed", "demand"]
