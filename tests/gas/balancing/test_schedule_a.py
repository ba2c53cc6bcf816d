"""The arithmetic of a gas day, against Apex's Schedule A."""

from datetime import date
from decimal import Decimal as D
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.gas.balancing.terms import BalancingTerms
from gateway.instance.configuration import Configuration
from rating.balancing import Zone, balance_day, shares

TOLERANCE = Configuration().terms("apex", "balancing", BalancingTerms).tolerance

# Section 4.0 as printed: the balance zone, Apex's own tolerance, then the five bands.
PRINTED = """\
-4%	+4%	-2,000	2,000	-50	50	-100	100	-150	150	-200	200	-400	400
-3%	+4%	-1,500	2,000	-38	50	-75	100	-113	150	-150	200	-300	400
-2%	+4%	-1,000	2,000	-25	50	-50	100	-75	150	-100	200	-200	400
-1%	+4%	-500	2,000	-13	50	-25	100	-38	150	-50	200	-100	400
0%	+4%	0	2,000	0	50	0	100	0	150	0	200	0	400
-4%	+3%	-2,000	1,500	-50	38	-100	75	-150	113	-200	150	-400	300
-4%	+2%	-2,000	1,000	-50	25	-100	50	-150	75	-200	100	-400	200
-4%	+1%	-2,000	500	-50	13	-100	25	-150	38	-200	50	-400	100
-4%	0%	-2,000	0	-50	0	-100	0	-150	0	-200	0	-400	0"""
# The backcasts at each band's two edges: 4% of 1,250 is 50.
EDGES = [("0.001", 1250), ("1250.001", 2500), ("2500.001", 3750), ("3750.001", 5000), ("5000.001", 10**9)]


@pytest.mark.parametrize("row", PRINTED.splitlines())
def test_every_cell_at_both_edges_of_its_band(row):
    cells = [D(cell.strip("%").replace(",", "")) for cell in row.split()]
    pipeline = Zone(*cells[:2])
    assert TOLERANCE.zone(D(0), pipeline) == (0, 0)
    for band, edges in enumerate(EDGES):
        for backcast in edges:
            assert TOLERANCE.zone(D(backcast), pipeline) == tuple(cells[4 + 2 * band : 6 + 2 * band])


def one_day(nomination, load="2000", opening="0", adjustments="0", pipeline=None, low="2", high="3"):
    return balance_day(
        date(2025, 1, 1),
        opening=D(opening),
        nomination=D(nomination),
        load=D(load),
        unaccounted_percent=D("1.09"),
        adjustments=D(adjustments),
        zone=TOLERANCE.zone(D(load), pipeline),
        lowest_price=D(low),
        highest_price=D(high),
    )


@pytest.mark.parametrize(
    ("nomination", "imbalance", "purchase", "sale", "amount", "closing"),
    [
        ("2200", "178.2", "78.2", "0", "-156.40", "100"),
        ("2121.8", "100", "0", "0", "0", "100"),
        ("2121.81", "100.01", "0.01", "0", "-0.02", "100"),
        ("1921.8", "-100", "0", "0", "0", "-100"),
        ("1921.795", "-100.005", "0", "0.005", "0.02", "-100"),
        ("1800", "-221.8", "0", "121.8", "365.40", "-100"),
    ],
)
def test_what_lies_outside_the_zone_is_traded(nomination, imbalance, purchase, sale, amount, closing):
    day = one_day(nomination)
    found = (day.imbalance, day.purchase, day.sale, day.amount, day.closing)
    assert found == tuple(map(D, (imbalance, purchase, sale, amount, closing)))


def test_with_no_load_everything_carried_is_traded():
    assert one_day("0", load="0", opening="-40")[-4:] == (40, 3, 120, 0)


def test_at_a_negative_price_the_retailer_pays_to_be_rid_of_gas():
    assert one_day("2200", low="-0.50").amount == D("39.10")


gas = st.decimals(0, 20_000, places=3)


@given(st.lists(st.tuples(gas, gas, st.decimals(-500, 500, places=3), st.sampled_from(TOLERANCE.rows))))
def test_energy_is_conserved_and_no_more_is_traded_than_must_be(days):
    carried, put_in, taken = D(0), Fraction(0), Fraction(0)
    for nomination, load, adjustment, row in days:
        day = one_day(nomination, load, carried, adjustment, row.pipeline)
        put_in += Fraction(nomination + adjustment + day.sale)
        taken += Fraction(load) * Fraction(10109, 10000) + Fraction(day.purchase)
        carried = day.closing
        assert put_in - taken == Fraction(carried)
        assert day.zone_low <= carried <= day.zone_high
        assert not day.purchase or carried == day.zone_high
        assert not day.sale or carried == day.zone_low


@given(st.decimals(-(10**6), 10**6, places=6), st.lists(gas, min_size=1, max_size=31).filter(any))
def test_shares_add_up_and_stay_in_proportion(total, weights):
    parts = shares(total, weights)
    assert sum(parts) == total
    assert all(
        abs(part - total * w / sum(weights)) <= D("0.031") for part, w in zip(parts, weights, strict=True)
    )
