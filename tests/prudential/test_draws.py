from decimal import Decimal

import pytest

from gateway.prudential import draws
from gateway.prudential import steps as s
from tests.prudential.facts import EQUS, assessed, debt, holding, step


def test_cash_goes_first_then_each_kind_oldest_first():
    held = [
        holding(50, 1, "guarantee"),
        holding(50, 5, "bond"),
        holding(50, 2, "bond"),
        holding(50, 3, "letter-of-credit", counts=Decimal(0)),
        holding(30, 4),
    ]
    taken = draws.sources(held, Decimal(100))
    assert [(item.number, part) for item, part in taken.items()] == [(4, 30), (2, 50), (5, 20)]


def test_the_groups_oldest_debt_is_paid_first():
    found = assessed(overdue=[debt(10, 9, "B"), debt(20, 8, "A"), debt(40, 7, "B")])
    assert draws.payments(found, Decimal(35)) == {"A": 20, "B": 15}
    assert draws.payments(found, Decimal(5)) == {"B": 5}


def test_no_cent_is_taken_from_nowhere_or_paid_to_nothing():
    with pytest.raises(AssertionError):
        draws.sources([holding(1)], Decimal("1.01"))
    with pytest.raises(AssertionError):
        draws.payments(assessed(overdue=[debt(1)]), Decimal("1.01"))


@pytest.mark.parametrize(
    ("before", "after", "errors", "owed"),
    [
        (4500, 3500, [], 1000),
        (2000, 1000, [], 1000),
        (5499, 4499, [], 1),
        (5500, 4500, [], None),
        (5500, 4500, ["no price"], 1000),
        (1000, 1000, [], None),
    ],
)
def test_what_was_drawn_is_replenished_as_far_as_it_is_needed(before, after, errors, owed):
    within, reason = EQUS.deadlines.replenishment, "$1,000.00 of your security was drawn"
    call = draws.replenishment(step(s.DRAW, amount=1000), assessed(before), assessed(after, errors=errors))
    assert call == (
        owed and s.Open(s.REPLENISHMENT, "step 1", reason, within.section, owed, after + owed, within)
    )
