"""`gateway security` with no instance, and the arithmetic behind it."""

from datetime import date, timedelta
from decimal import Decimal

import pytest

from gateway.instance.configuration import SHIPPED
from rating.errors import RatingError
from rating.security import average_test, interest
from rating.security_grades import grade
from tests.support import run

D = Decimal


@pytest.fixture(autouse=True)
def nowhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("GATEWAY_HOME", raising=False)


def quote(distributor, charges, *ratings, carbon=None, expect=0):
    more = [f"--rating={rating}" for rating in ratings] + [f"--daily-carbon={carbon}"] * (carbon is not None)
    return run(
        "security", "--distributor", distributor, "--daily-charges", charges, *more, "--json", expect=expect
    )


@pytest.mark.parametrize(
    ("distributor", "charges", "carbon", "ratings", "required"),
    [
        ("equs", 1000, None, [], "45000.00"),
        ("equs", 1000, None, ["sp:BBB-"], "0.00"),
        ("equs", 1000, None, ["sp:A", "sp:BB+"], "45000.00"),
        ("apex", 1000, 200, [], "74000.00"),
        ("apex", 1000, 200, ["sp:BBB-"], "29000.00"),
        ("apex", 1000, 200, ["dbrs:A", "moodys:Ba1"], "74000.00"),
        # 30 days of $1M, less each band's limit at both its ends.
        ("equs", 10**6, None, ["moodys:Baa3"], "20000000.00"),
        ("equs", 10**6, None, ["dbrs:BBB (high)"], "20000000.00"),
        ("equs", 10**6, None, ["sp:A-"], "15000000.00"),
        ("equs", 10**6, None, ["moodys:A1"], "15000000.00"),
        ("equs", 10**6, None, ["dbrs:AA (low)"], "10000000.00"),
        ("equs", 10**6, None, ["sp:AA+", "moodys:Aaa"], "10000000.00"),
        ("equs", 10**6, None, ["sp:AAA"], "5000000.00"),
        # 45M - 15M + 20M + 4.5M
        ("apex", 10**6, 10**5, ["sp:A"], "54500000.00"),
        ("apex", "0.333", None, [], "21.65"),
        ("apex", 0, None, [], "0.00"),
    ],
)
def test_worked_figures(tmp_path, distributor, charges, carbon, ratings, required):
    quoted = quote(distributor, charges, *ratings, carbon=carbon).json
    assert quoted["required"] == required
    assert sum(D(term["amount"]) for term in quoted["working"]) == D(required)
    assert list(tmp_path.iterdir()) == []


def test_the_three_scales_agree_step_by_step():
    sp = "AAA AA+ AA AA- A+ A A- BBB+ BBB BBB- BB+ BB BB- B+ B B- CCC+ CCC CCC- CC C"
    moodys = "Aaa Aa1 Aa2 Aa3 A1 A2 A3 Baa1 Baa2 Baa3 Ba1 Ba2 Ba3 B1 B2 B3 Caa1 Caa2 Caa3 Ca C"
    dbrs = sp.replace("+", "(high)").replace("-", "(low)")
    for agency, scale in (("sp", sp), ("moodys", moodys), ("dbrs", dbrs)):
        assert [grade(agency, symbol).rank for symbol in scale.split()] == list(range(21))


@pytest.mark.parametrize(
    "typed", ["S&P: bbb\u2212", "Moody's:BAA3", "DBRS:BBB(low)", "dbrs:bbb low", "dbrs:BBBL"]
)
def test_a_rating_is_read_as_people_type_it(typed):
    assert quote("equs", "1,000.00", typed).json["required"] == "0.00"


@pytest.mark.parametrize(
    ("args", "named"),
    [
        (("apex", 1000, "sp:Baa3"), "'Baa3' is not a rating of S&P"),
        (("apex", 1000, "sp:A", "fitch:A"), "'fitch' is not a rating agency"),
        (("apex", 1000, "BBB"), "such as sp:BBB-"),
        (("apex", 1000, "sp:"), "'' is not a rating"),
        (("apex", -5), "negative"),
        (("apex", "9" * 14), "too large"),
        (("enbridge", 1000), "no security terms"),
        (("nobody", 1000), "choose from"),
    ],
)
def test_bad_input_is_named(args, named):
    assert named in quote(*args, expect=1).err


@pytest.mark.parametrize(
    "args", [["--distributor", "apex"], ["--distributor", "apex", "--daily-charges", "NaN"]]
)
def test_wrong_usage(args):
    run("security", *args, expect=2)


def test_an_operators_shorter_billing_span_wins(tmp_path):
    copy = tmp_path / "gateway-home/config/distributors/apex/security.toml"
    copy.parent.mkdir(parents=True)
    shipped = (SHIPPED / "distributors/apex/security.toml").read_text()
    copy.write_text(shipped.replace("days_between_bills = 30", "days_between_bills = 1"))
    assert D(quote("apex", 1000, carbon=200).json["required"]) == 42 * 1200 + 20 * 1000


def test_the_average_test_trips_at_exactly_ten_percent_and_names_a_missing_day():
    today = date(2025, 6, 1)
    history = {today - timedelta(n): (D(1000 + 200 * (n % 2)), D(1000)) for n in range(1, 91)}
    assert average_test(history, today, 90, D(10), D(1000)) == (1100, 1000, True)
    assert not average_test(history, today, 90, D(10), D(1001)).exceeded
    history[date(2025, 5, 31)] = D("1199.99"), D(1000)
    assert not average_test(history, today, 90, D(10), D(1000)).exceeded
    del history[date(2025, 4, 7)]
    with pytest.raises(RatingError, match="no figures for 2025-04-07"):
        average_test(history, today, 90, D(10), D(1000))


def test_interest_runs_by_the_day_and_a_missing_rate_is_named():
    moves = [(date(2023, 5, 1), D(100_000)), (date(2024, 7, 2), D(-50_000))]
    # 183 days of each balance in a year of 366.
    assert interest(moves, 2024, date(2025, 3, 1), {2024: D("1.6")}) == D("1200.00")
    with pytest.raises(RatingError, match="for 2023"):
        interest(moves, 2023, date(2025, 3, 1), {2024: D("1.6")})
