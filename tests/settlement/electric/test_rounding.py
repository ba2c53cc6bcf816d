import numpy as np
import pytest

from gateway.settlement.electric.rounding import Carry, apportioned, nearest


def test_a_half_rounds_up_whichever_side_float_error_leaves_it():
    assert nearest(np.array([0.4999999, 0.5000001, 0.49, -0.5, -0.51])).tolist() == [1, 1, 0, 0, -1]


def test_the_largest_remainders_round_up_and_the_first_among_equals():
    assert apportioned(np.array([0.2, 2.9999999, 0.4, 0.4, 0]), 4).tolist() == [0, 3, 1, 0, 0]
    assert apportioned(np.array([-1.25, -2.75, 0]), -4).tolist() == [-1, -3, 0]


@pytest.mark.parametrize("most", [1, 10**9])
def test_groups_add_up_across_pages_and_whole_figures_stay(most):
    dice = np.random.default_rng(1)
    groups = dice.integers(0, 50, 100_000)
    exact = dice.uniform(0, most, len(groups))
    exact[::7] = np.floor(exact[::7])
    totals = np.bincount(groups, exact)
    carry = Carry(totals, nearest(totals))
    given = np.empty(len(exact), np.int64)
    for page in np.array_split(np.arange(len(exact)), 20):
        rows = page[np.argsort(groups[page], kind="stable")]
        given[rows] = carry.rounded(exact[rows], groups[rows])
    assert (np.bincount(groups, given) == nearest(totals)).all()
    assert abs(given - exact).max() <= 1 and (given[::7] == exact[::7]).all()
