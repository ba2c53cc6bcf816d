from datetime import date, timedelta
from decimal import Decimal

import pytest

from rating.errors import RatingError
from rating.security import Credit, Formula, average_test, dollars, exceeds, interest, requirement
from rating.security_grades import parse

TODAY = date(2025, 3, 10)


def credit(acts_as="reduction", verified=True, **amounts):
    return Credit(
        section="3", acts_as=acts_as, verified=verified, amounts=amounts or {"BBB-": 1000, "A-": 9000}
    )


def working(*ratings, charges="100", levy="0", **terms):
    formula = Formula(**{"section": "4", "days": 45, "credit": credit(), **terms})
    found = requirement(formula, Decimal(charges), Decimal(levy), map(parse, ratings))
    assert found.required == sum(term.amount for term in found.working)
    return found


def test_a_band_begins_at_its_lowest_rating():
    allowed = [credit().allowed(parse(f"sp:{symbol}")) for symbol in ("BB+", "BBB-", "BBB+", "A-", "AAA")]
    assert allowed == [0, 1000, 1000, 9000, 9000]
    assert credit(AA=1, AAA=2).allowed(parse("sp:AAA")) == 2
    assert credit().allowed(None) == 0


@pytest.mark.parametrize("amounts", [{"Baa3": 1}, {"A": -1}])
def test_a_band_is_an_sp_rating_with_an_amount(amounts):
    with pytest.raises(ValueError, match="not an S&P rating"):
        credit(**amounts)


def test_without_credit_all_the_days_are_secured():
    assert working(charges="100.0049", credit=credit("limit")).working == [
        ("45 days of charges at $100.00", Decimal("4500.22"), "4"),
        ("no credit for an unrated retailer", 0, "3"),
    ]
    assert working("sp:BB").working[1].what == "no credit for S&P BB"
    assert working(charges="0").required == 0


def test_the_billing_span_counts_only_if_it_is_shorter():
    spans = ({"lead_days": 1, "days_between_bills": 30, "days_to_pay": days} for days in (10, 21))
    assert [working(or_if_shorter=span).required for span in spans] == [4100, 4500]


def test_the_lowest_rating_reduces_it_and_a_limit_also_shortens_it():
    found = working("sp:AA", "moodys:Baa3")
    assert (found.required, found.grade, found.credit) == (3500, parse("moodys:Baa3"), 1000)
    assert found.working[1] == ("less the reduction for Moody's Baa3, up to $1,000.00", -1000, "3")
    assert working("sp:BBB", credit=credit("limit", verified=False)).working == [
        ("30 days of charges at $100.00", 3000, "4"),
        ("less the credit limit for S&P BBB, up to $1,000.00 (unverified)", -1000, "3"),
    ]


def test_balancing_and_carbon_are_never_reduced():
    terms = {"balancing_days": 20, "balancing_section": "5", "carbon": ["carbon"], "carbon_section": "6"}
    found = working("sp:A", levy="2", **terms)
    assert found.required == 2090
    assert found.working[2:] == [
        ("20 days of charges for load balancing at $100.00", 2000, "5"),
        ("45 days of carbon charges at $2.00", 90, "6"),
    ]
    assert working(levy="2").working[2] == ("45 days of carbon charges at $2.00", 90, "4")


@pytest.mark.parametrize(("name", "told"), [("charges", "charges"), ("levy", "carbon charges")])
def test_negative_charges_are_refused(name, told):
    with pytest.raises(RatingError, match=f"daily {told} of -0.01 are negative"):
        working(**{name: "-0.01"})


def averaged(days, limit=0):
    history = {TODAY - timedelta(n): (Decimal(owed), Decimal(held)) for n, (owed, held) in days.items()}
    return average_test(history, TODAY, 3, Decimal(10), Decimal(limit))


def test_the_average_is_of_the_days_before_today_against_the_higher_limit():
    days = {0: (999, 0), 1: (100, 100), 2: (110, 80), 3: (120, 120), 4: (999, 0)}
    assert averaged(days) == (110, 100, True)
    assert averaged(days, limit=101) == (110, 101, False)


@pytest.mark.parametrize(
    ("known", "told"),
    [([1, 3], "2025-03-08"), ([2], "2025-03-07 and 1 more days, the last 2025-03-09"),
     ([], "2025-03-07 and 2 more days, the last 2025-03-09")],
)  # fmt: skip
def test_a_missing_day_is_not_taken_as_zero(known, told):
    with pytest.raises(RatingError, match=f"no figures for {told}$"):
        averaged(dict.fromkeys(known, (1, 1)))


@pytest.mark.parametrize(
    ("amount", "limit", "over"),
    [("110", 100, True), ("109.99", 100, False), ("0", 0, False), ("0.01", 0, True)],
)
def test_a_tenth_over_is_exceeded(amount, limit, over):
    assert exceeds(Decimal(amount), Decimal(limit), Decimal(10)) is over


def test_interest_runs_on_each_days_balance_within_the_year():
    moves = [(date(2023, 5, 1), Decimal(36600)), (date(2024, 12, 22), Decimal(-18300))]
    percents = {2024: Decimal(2)}
    assert interest(moves, 2024, date(2024, 1, 11), percents) == 20
    assert interest(moves, 2024, date(2026, 1, 1), percents) == 2 * 356 + 10
    assert interest(moves, 2022, date(2026, 1, 1), percents) == 0
    with pytest.raises(RatingError, match="2025"):
        interest(moves, 2025, date(2025, 1, 2), percents)


def test_dollars():
    shown = [dollars(Decimal(amount)) for amount in ("-1234.5", "0", "0.005")]
    assert shown == ["-$1,234.50", "$0.00", "$0.01"]
