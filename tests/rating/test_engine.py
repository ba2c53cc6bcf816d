from decimal import Decimal

import pytest

from rating.engine import Line, Period, Rater
from rating.errors import RatingError
from rating.quantities import MissingFact
from tests.rating.small_tariff import charge, day, numbers, price, tariff

D = Decimal
PEAK = {"peak": {"unit": "kW"}}
LATE_JANUARY = {"from": "01-22", "through": "01-31"}


def period(usage=100, first=1, end=32, facts=None, **more):
    return Period(day(first), day(end), None if usage is None else D(usage), facts or {}, **more)


def amounts(rules, *args, supplied=None, **more):
    return [str(line.amount) for line in Rater(rules, supplied).rate("1", period(*args, **more)).lines]


def working(rules, *args, **more):
    return [(line.quantity, line.rule) for line in Rater(rules).rate("1", period(*args, **more)).lines]


def test_each_kind_of_charge_shows_its_working():
    charges = {
        "d": charge("daily", 2, section="Own section"),
        "m": charge("monthly", 3, quantity="peak", component="demand"),
        "u": charge("usage", "0.5"),
        "p": charge("percent", 10, of=["delivery", "demand"], component="rider"),
    }
    rated = Rater(tariff(charges, facts=PEAK)).rate("1", period(facts=numbers(peak=4)))
    days = day(1), day(32)
    base = "the delivery and demand charges"
    assert rated.lines == [
        Line(
            "d",
            "delivery",
            "A daily charge",
            *days,
            1,
            "site",
            31,
            2,
            "site-day",
            62,
            "one site",
            "Own section",
        ),
        Line("m", "demand", "A monthly charge", *days, 4, "kW", 31, 3, "kW-month", 12, "peak", "Rate 1"),
        Line(
            "u", "delivery", "A usage charge", *days, 100, "kWh", 31, D("0.5"), "kWh", 50, "usage", "Rate 1"
        ),
        Line(
            "p", "rider", "A percent charge", *days, 124, "$", 31, 10, "percent", D("12.40"), base, "Rate 1"
        ),
    ]
    assert (str(rated.subtotal), rated.warnings) == ("136.40", [])


def test_what_cannot_be_rated_is_refused():
    rules = tariff({"u": charge("usage", 1)})
    with pytest.raises(RatingError, match="no rate 9"):
        Rater(rules).rate("9", period())
    with pytest.raises(RatingError, match="ends before"):
        amounts(rules, end=1)
    with pytest.raises(MissingFact, match="usage is needed"):
        amounts(rules, None)
    with pytest.raises(RatingError, match="no price for rate 1 u from 2024-12-31"):
        amounts(rules, first=0)
    assert str(Rater(tariff()).rate("1", period()).subtotal) == "0.00"


def test_a_price_change_shares_usage_by_days_or_by_intervals():
    rules = tariff({"u": charge("usage", price(1), price(2, 5))})
    assert working(rules, 100, 2, 12) == [(30, "usage, 3 of 10 days"), (70, "usage, 7 of 10 days")]
    daily = [D(n) for n in (10, 20, 30, 40)]
    by = "usage, by its intervals"
    assert working(rules, 100, 3, 7, daily=daily) == [(30, by), (70, by)]
    assert amounts(rules, 0, 3, 7, daily=[D(0)] * 4) == ["0.00", "0.00"]
    summer_only = tariff(
        {"u": charge("usage", price(1), price(2, 5), season={"from": "01-05", "through": "01-05"})}
    )
    assert working(summer_only, 100, 3, 7, daily=[*daily[:2], D(0), D(0)]) == [(0, by)]


def test_fixed_and_percent_charges_split_at_a_price_change():
    charges = {
        "m": charge("monthly", price(31), price(62, 11)),
        "other": charge("daily", 1, component="other"),
        "p": charge("percent", price(31), price(62, 11), of=["delivery"]),
    }
    assert amounts(tariff(charges)) == ["10.00", "42.00", "31.00", "5.20", "21.84"]


def test_blocks_are_a_months_and_an_empty_one_is_left_out():
    charges = {
        "a": charge("usage", 1, up_to=31),
        "b": charge("usage", 1, above=31, up_to=62),
        "c": charge("usage", 1, above=62),
    }
    rules = tariff(charges)
    assert working(rules) == [(31, "usage up to 31"), (31, "usage above 31 up to 62"), (38, "usage above 62")]
    assert amounts(rules, 0) == ["0.00"]
    assert amounts(rules, 100, 1, 11) == ["10.00", "10.00", "80.00"]
    assert working(rules, 1, 1, 11) == [(1, "usage up to 31, for 0.3226 months")]


def test_the_parts_of_a_prorated_read_share_one_month():
    rules = tariff({"m": charge("monthly", 60)}, {"proration": {"days": 30, "least": 24, "most": 36}})
    assert amounts(rules, end=26) == ["60.00"]
    assert amounts(rules, end=16) == ["30.00"]
    assert amounts(rules, end=6, whole=(day(1), day(26))) == ["12.00"]


def test_a_tariff_may_price_a_whole_read_by_its_last_day():
    rules = tariff({"u": charge("usage", price(1), price(2, 20), price(3, 21))}, priced_by_last_day=True)
    assert amounts(rules, end=21) == ["200.00"]
    assert amounts(rules, end=5, whole=(day(1), day(22))) == ["300.00"]
    with pytest.raises(RatingError, match="no price for rate 1 u"):
        amounts(rules, first=-5, end=0)


@pytest.mark.parametrize("by_last_day", [False, True])
def test_a_supplied_price_comes_from_the_site_or_an_import(by_last_day):
    rules = tariff({"u": charge("usage", supplied=["gas"])}, priced_by_last_day=by_last_day)
    assert amounts(rules, supplied={"gas": [price(2)]}) == ["200.00"]
    assert amounts(rules, supplied={"gas": [price(2)]}, facts=numbers(gas=3)) == ["300.00"]


def test_a_rates_season_limits_only_its_daily_charges():
    charges = {
        "d": charge("daily", 1),
        "all": charge("daily", 1, all_year=True),
        "m": charge("monthly", 31),
        "own": charge("monthly", 31, season=LATE_JANUARY),
    }
    rules = tariff(charges, {"season": LATE_JANUARY})
    assert amounts(rules) == ["10.00", "31.00", "31.00", "10.00"]
    assert amounts(rules, end=11) == ["10.00", "10.00"]


def test_a_disconnected_site_pays_idle_charges_percentages_and_what_it_used():
    charges = {
        "d": charge("daily", 2),
        "idle": charge("daily", 1, idle=True),
        "u": charge("usage", 1),
        "p": charge("percent", 10, of=["delivery"]),
    }
    assert amounts(tariff(charges), 0, energized=False) == ["31.00", "3.10"]
    assert amounts(tariff(charges), 9, energized=False) == ["31.00", "9.00", "4.00"]


def test_conditions_choose_charges():
    facts = {
        "on": {"type": "flag", "default": False},
        "zone": {"type": "choice", "choices": ["n", "s"]},
        **PEAK,
    }
    charges = {
        "on": charge("monthly", 1, when={"on": True}),
        "north": charge("monthly", 2, when={"zone": ["n"]}),
        "big": charge("monthly", 3, when={"peak": {"above": 5}}),
    }
    rules = tariff(charges, facts=facts)
    assert amounts(rules, facts={"on": True, "zone": "n", "peak": D(6)}) == ["1.00", "2.00", "3.00"]
    assert amounts(rules, facts={"zone": "s", "peak": D(5)}) == []
    with pytest.raises(MissingFact, match="zone is needed"):
        amounts(rules)


def test_a_usage_charge_may_be_on_a_quantity_worked_out_from_usage():
    loss = {"unit": "lost kWh", "first_of": [{"of": "usage", "times": ["peak"], "rule": "losses"}]}
    rules = tariff({"u": charge("usage", 2, quantity="loss")}, quantities={"loss": loss}, facts=PEAK)
    [line] = Rater(rules).rate("1", period(facts=numbers(peak="0.1"))).lines
    assert (line.quantity, line.unit, line.per, line.rule, line.amount) == (
        10,
        "lost kWh",
        "lost kWh",
        "losses",
        20,
    )


def test_a_percentage_counts_usage_at_a_deemed_price():
    rules = tariff({"m": charge("monthly", 50), "p": charge("percent", 10, of=["delivery"], deemed="gas")})
    supplied = {"gas": [price(1), price(2, 31), price(9, 32)]}
    assert amounts(rules) == ["50.00", "5.00"]
    assert amounts(rules, supplied=supplied) == ["50.00", "15.32"]
    assert amounts(rules, None, supplied=supplied) == ["50.00", "5.00"]
    assert working(rules, facts=numbers(gas=3))[1] == (350, "the delivery charges, and usage deemed at 3")


def test_stacked_rates_name_their_lines():
    second = {"name": "Two", "section": "Rate 2", "charges": {"u": charge("usage", 2)}}
    rules = tariff(
        {"u": charge("usage", 1)},
        others={"2": second},
        facts={"firm": {}, "extra": {}},
        stacking={"volume": "firm", "tiers": [{"rate": "2", "volume": "extra"}]},
    )
    lines = Rater(rules).rate("1", period(100, 1, 11, numbers(firm=3, extra=1))).lines
    assert [(line.charge, line.amount) for line in lines] == [("u", 30), ("rate_2_u", 140)]


def test_a_site_outside_its_rates_size_is_warned_of():
    rater = Rater(tariff(rate={"limit": {"of": "peak", "below": 50}}, facts=PEAK))
    warnings = [
        rater.rate("1", period(facts=f)).warnings for f in (numbers(peak=50), numbers(peak=49), numbers(x=1))
    ]
    assert warnings == [["50.0 kW is outside the size that rate 1 is meant for"], [], []]


def test_a_fee_is_the_tariffs_or_the_operators():
    rater = Rater(
        tariff(fees={"f": {"name": "Visit", "section": "S", "unit": "hour", "prices": [price(40, 5)]}})
    )
    assert rater.fee("f", day(5), quantity=D("1.5")) == Line(
        "f", "fee", "Visit", day(5), day(6), D("1.5"), "hour", 1, 40, "hour", 60, "the tariff's fee", "S"
    )
    own = rater.fee("f", day(1), D(7))
    assert (own.amount, own.rule) == (7, "the operator's figure")
    with pytest.raises(RatingError, match="the operator must"):
        rater.fee("f", day(4))
    with pytest.raises(RatingError, match="no fee g"):
        rater.fee("g", day(5))


def test_each_tax_is_rounded_apart():
    rater = Rater(tariff(taxes=[{"name": "GST", "percent": 5}, {"name": "QST", "percent": "9.975"}]))
    assert rater.taxes(D("100.10")) == {"GST": D("5.01"), "QST": D("9.98")}


def test_a_default_alone_draws_no_warning():
    rules = tariff(rate={"limit": {"of": "peak", "below": 50}}, facts={"peak": {"default": 60}})
    assert Rater(rules).rate("1", period()).warnings == []


def test_a_site_between_two_conditions_is_not_let_off():
    low = charge("daily", 1, when={"peak": {"at_most": 1}})
    high = charge("daily", 2, when={"peak": {"above": 2}})
    rules = tariff({"low": low, "high": high}, facts=PEAK)
    assert amounts(rules, facts=numbers(peak=3)) == ["62.00"]
    with pytest.raises(RatingError, match="none of low, high applies where peak is above 1 and at most 2"):
        amounts(rules, facts=numbers(peak=2))
