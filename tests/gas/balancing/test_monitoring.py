"""Article 13.4: missed nominations."""

import pytest

from tests.support import A


def start(apex):
    """Nominated through January 14, and with a load for a week more."""
    apex.add_sites(2, rate="1")
    apex.give("backcasts", "2025-01-13", "2025-01-21", 2000)
    apex.give("nominations", "2025-01-13", "2025-01-14", "2021.8")
    apex.prices("2025-01-13", "2025-01-21")
    return apex


@pytest.fixture
def silent(apex):
    return start(apex)


def at(apex, time):
    apex.clock(f"2025-01-{time}")
    apex.run_jobs()
    return apex.notices()


def resolve(apex, day, outcome, *more, expect=0):
    return apex.run("balance", "resolve", A, f"2025-01-{day}", outcome, *more, expect=expect)


def missed(apex):
    return [(c["day"][-2:], c["step"], c["outcome"]) for c in apex.run("balance", "missed", "--json").json]


def test_three_days_end_in_default_supply_and_trades_go_on(each_apex):
    apex = start(each_apex)
    assert at(apex, "16T07:50") == ""
    assert "has until" in resolve(apex, 15, "closed", expect=1).err
    assert "no nomination from you for gas day 2025-01-15" in at(apex, "16T08:00")
    assert "step 1 of 3" in apex.attention()
    assert at(apex, "16T08:31") == ""
    resolve(apex, 15, "closed")
    assert "was closed" in apex.give("nominations", "2025-01-15", "", 2000, expect=1).err
    assert "step 2" in at(apex, "17T08:31")
    assert apex.days()["2025-01-15"]["sale"] == "1921.8"

    assert "step 3" in at(apex, "18T08:05")
    assert "has until 2025-01-18T08:30" in resolve(apex, 17, "closed", "--permanently", expect=1).err
    at(apex, "18T08:31")
    assert "close 2025-01-16 first" in resolve(apex, 17, "closed", "--permanently", expect=1).err
    resolve(apex, 16, "closed")
    assert "close your account permanently" in apex.notices()
    assert "--permanently" in resolve(apex, 17, "closed", expect=1).err
    resolve(apex, 17, "closed", "--permanently")
    assert "On 2025-01-19, each site that you still serve falls to default supply" in apex.notices()
    resolve(apex, 17, "closed")
    assert at(apex, "19T13:00") == ""
    assert apex.days()["2025-01-18"]["sale"] == "2021.8"
    assert {r["id"]: r["sites"] for r in apex.run("status", "--json").json["retailers"]}[A] == 0
    assert "is closed from" in apex.give("nominations", "2025-01-20", "", 5, expect=1).err
    apex.run("retailer", "reinstate", A)
    apex.run("retailer", "discontinue", A, "--reason", "another matter")
    apex.give("nominations", "2025-01-20", "", 5)
    apex.run("audit")


def test_nothing_closes_or_is_traded_until_an_operator_says(silent):
    for day in (16, 17, 18, 19):
        at(silent, f"{day}T13:00")
    assert list(silent.days())[-1] == "2025-01-14"
    silent.give("nominations", "2025-01-15", "2025-01-18", "2021.8")
    assert {outcome for _, _, outcome in missed(silent)} == {"nominated"}
    assert "has not supplied" not in silent.attention()
    assert "step 1" in at(silent, "20T08:00")


def test_a_day_authorized_ahead_draws_no_notice_and_breaks_the_count(silent):
    resolve(silent, 16, "authorized")
    at(silent, "16T08:00")
    resolve(silent, 15, "closed")
    silent.notices()
    assert at(silent, "17T08:00") == ""
    at(silent, "18T08:00")
    assert missed(silent) == [("15", 1, "closed"), ("16", 1, "authorized"), ("17", 1, "open")]


@pytest.mark.parametrize(
    ("nomination", "cases"),
    [(1950, [("15", 1, "committed")]), (1900, [("15", 1, "commitment broken"), ("16", 2, "open")])],
)
def test_a_commitment_is_kept_only_inside_the_zone(silent, nomination, cases):
    at(silent, "16T08:10")
    resolve(silent, 15, "committed")
    silent.give("nominations", "2025-01-15", "2025-01-16", nomination)
    at(silent, "17T08:00")
    assert missed(silent) == cases
    assert "has a nomination" in resolve(silent, 16, "closed", expect=1).err
