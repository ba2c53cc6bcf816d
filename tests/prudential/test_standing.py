from dataclasses import replace
from decimal import Decimal

from gateway.prudential.projection import Charges
from tests.prudential.facts import APEX, assessed, day, holding


def test_the_need_is_the_requirement_or_the_exposure_beyond_credit():
    found = replace(assessed(4000, unpaid=4000), imbalance=Decimal(30))
    assert (found.need, found.shortfall) == (4500, 500)
    found.projection.unbilled = Decimal(600)
    assert (found.exposure, found.need, found.shortfall) == (4630, 4630, 630)
    assert assessed(unpaid=10_000_007, rating="sp:BBB").need == 7


def test_nothing_is_spare_that_the_days_ahead_need_or_while_figures_are_unknown():
    assert [assessed(5000, ahead=ahead).spare for ahead in (50, 110, 200)] == [500, 50, 0]
    unsure = assessed(5000, errors=["no price"])
    assert (unsure.spare, unsure.at_least(unsure.required)) == (0, "at least $4,500.00")
    assert assessed().at_least(Decimal(1)) == "$1.00"


def test_a_shortfall_is_expected_from_growth_or_an_expiry():
    assert assessed(4950, ahead=130).expected == (day(11), 45)
    assert assessed(held=[holding(4500, last_day=day(29))]).expected == (day(30), 4500)
    assert assessed(held=[holding(4500, last_day=day(30))]).expected is None


def test_projections_add_up_and_a_net_credit_needs_nothing():
    found, some = assessed(terms=APEX), Charges(charges=450, carbon=45)
    assert found.required_for(some, some).required == 20 * 65 + 90
    assert found.required_for(Charges(charges=-1, carbon=-1)).required == 0
