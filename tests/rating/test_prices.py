from decimal import Decimal

import pytest

from rating.errors import RatingError
from rating.prices import charge_price, deemed_periods, price_on, price_periods
from rating.tariff import Charge
from tests.rating.small_tariff import charge, day, numbers, price


def usage(*prices, **more):
    return Charge.model_validate(charge("usage", *prices, **more))


def test_a_price_runs_from_its_first_day_through_its_last():
    prices = [price(1, 2), price(2, 4, 5)]
    assert [price_on(prices, day(n)) for n in range(1, 7)] == [None, 1, 1, 2, 2, None]


def test_a_fact_beats_an_import_which_beats_the_tariff():
    gas = usage(1, supplied=["gas", "floor"])
    assert charge_price(gas, {}, {}, day(1)) == 1
    assert charge_price(gas, {}, {"gas": [price(3)]}, day(1)) == 3
    assert charge_price(gas, numbers(gas=2), {"gas": [price(3)]}, day(1)) == 2
    assert charge_price(gas, numbers(gas=2, floor=5), {}, day(1)) == 5
    assert charge_price(gas, numbers(floor=5), {}, day(1)) == 1


def test_a_price_is_held_to_its_band_before_it_is_multiplied():
    banded = usage(supplied=["gas"], band={"at_least": 1, "at_most": 2}, times=3)
    assert charge_price(banded, numbers(gas=2), {}, day(1)) == 6
    assert charge_price(banded, {}, {}, day(1)) is None
    assert charge_price(usage(5, times=2), {}, {}, day(1)) == 10
    with pytest.raises(RatingError, match=r"gas 2\.5 is outside its band, 1 to 2"):
        charge_price(banded, numbers(gas="2.5"), {}, day(1))


def test_a_period_is_cut_only_where_the_price_changes_and_free_days_are_left_out():
    dated = usage(price(1), price(1, 3), price(0, 5), price(2, 7), price(9, 12), supplied=["gas"])
    found = price_periods("u", dated, {}, {"gas": [price(4, 8, 8)]}, day(2), day(10))
    assert found == [(day(2), day(5), 1), (day(7), day(8), 2), (day(8), day(9), 4), (day(9), day(10), 2)]
    assert price_periods("u", dated, numbers(gas=5), {}, day(2), day(10)) == [(day(2), day(10), Decimal(5))]


def test_a_missing_price_is_an_error_unless_the_charge_is_optional():
    with pytest.raises(RatingError, match="no price for its label from 2025-01-04 to 2025-01-09"):
        price_periods("its label", usage(price(1, 1, 3)), {}, {}, day(1), day(10))
    with pytest.raises(RatingError, match="no price for gas from"):
        price_periods("u", usage(supplied=["gas"]), {}, {}, day(1), day(10))
    assert price_periods("u", usage(price(1, 1, 3), optional=True), {}, {}, day(1), day(10)) == [
        (day(1), day(4), 1)
    ]


def test_a_charge_does_not_exist_before_its_first_price_once_its_rate_has_begun():
    rider = usage(price(1, 5))
    assert price_periods("u", rider, {}, {}, day(2), day(10), day(2)) == [(day(5), day(10), Decimal(1))]
    with pytest.raises(RatingError, match="from 2025-01-02 to 2025-01-04"):
        price_periods("u", rider, {}, {}, day(2), day(10), day(3))
    with pytest.raises(RatingError, match="from 2025-01-02 to 2025-01-04"):
        price_periods("u", usage(supplied=["gas"]), {}, {"gas": [price(1, 5)]}, day(2), day(10), day(1))


def test_a_hole_in_an_optional_or_deemed_price_is_missing():
    supplied = {"gas": [price(1, 3, 4), price(2, 7, 8)]}
    optional = usage(supplied=["gas"], optional=True)
    assert len(price_periods("u", optional, {}, supplied, day(1), day(5))) == 1
    assert len(deemed_periods("gas", supplied, day(1), day(5))) == 1
    with pytest.raises(RatingError, match="gas from 2025-01-05 to 2025-01-06"):
        price_periods("u", optional, {}, supplied, day(1), day(10))
    with pytest.raises(RatingError, match="gas from 2025-01-05 to 2025-01-06"):
        deemed_periods("gas", supplied, day(1), day(8))
    with pytest.raises(RatingError, match="gas from 2025-01-09"):
        deemed_periods("gas", supplied, day(7), day(10))
