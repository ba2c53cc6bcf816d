"""Nominations that a retailer sends itself, the forecasts that it is sent, and Rider H running out."""

from itertools import count

from tests.support import A, B, rows

_ids = count(1)


def nominate(market, *days, retailer=A):
    """Each day is a date and a quantity. Gives the name of each answer's status."""
    lines = (f"NOM,{next(_ids)},20250115090000,{retailer},0990,{day},{gj}\r\n" for day, gj in days)
    market.send(retailer, "NOM", "".join(lines))
    names = {code.code: name for name, code in market.instance.profile.codes.items()}
    market.answers = market.records(retailer, "NOA")
    return [names[answer["status"]] for answer in market.answers]


def test_a_retailers_latest_nomination_is_balanced_and_draws_no_notice(each_apex):
    apex = each_apex
    apex.steady("2025-01-13", "2025-01-14")
    assert nominate(apex, ("20250115", 1000), ("20250115", "2021.8")) == ["success", "success"]
    assert (apex.answers[1]["gas_day"], apex.answers[1]["nominated"]) == ("20250115", "2021.8")
    apex.give("backcasts", "2025-01-15", "", 2000)
    apex.prices("2025-01-15", "")
    apex.clock("2025-01-16T12:05")
    apex.run_jobs()
    assert (apex.days()["2025-01-15"]["closing"], apex.notices()) == ("0", "")
    apex.run("audit")


def test_each_refusal_has_its_code_and_changes_nothing(apex):
    apex.steady("2025-01-13", "2025-01-13")
    refused = ("20250113", 5), ("20250319", 5), ("20250116", -5), ("20250116", "x"), ("20250116", 10**10)
    assert nominate(apex, *refused) == ["nomination_late", "nomination_early", *["field_invalid"] * 3]
    assert nominate(apex, ("20250116", 5), retailer=B) == ["no_gas_account"]
    apex.run("balance", "resolve", A, "2025-01-14", "closed")
    assert nominate(apex, ("20250114", 5)) == ["gas_account_closed"]
    apex.give("load-forecasts", "2025-01-14", "2025-01-16", 2000)
    apex.run("balance", "run", "--through", "2025-01-13")
    assert [day["nomination"] for day in apex.run("balance", "outlook", A, "--json").json] == [None] * 3


def test_the_closing_day_is_open_until_it_is_balanced(apex):
    apex.add_sites(1, rate="11")
    assert nominate(apex, ("20250114", 2000), ("20250318", 1)) == ["success", "success"]
    apex.give("backcasts", "2025-01-14", "", 2000)
    apex.prices("2025-01-14", "")
    apex.run("balance", "run")
    assert nominate(apex, ("20250114", 3000)) == ["nomination_late"]
    apex.clock("2025-01-16T12:05")
    assert nominate(apex, ("20250115", 3000), ("20250116", 3000)) == ["nomination_late", "success"]


def test_a_distributor_with_no_gas_accounts_says_so(market):
    assert nominate(market, ("20250116", 5)) == ["no_gas_account"]


def test_a_forecast_is_sent_once_and_again_when_it_changes(each_apex):
    apex = each_apex
    apex.give("load-forecasts", "2025-01-14", "2025-01-15", 876)
    [sent] = apex.collect(A, "FORECAST").values()
    assert (rows(sent), apex.collect(B)) == ([["day", "forecast"], ["2025-01-15", "876"]], {})
    assert (
        f"Gas day 2025-01-16 begins at 2025-01-16 08:00, and has no load forecast for {A}" in apex.attention()
    )
    apex.run_jobs()
    apex.give("load-forecasts", "2025-01-15", "", 876)
    assert apex.collect(A, "FORECAST") == {}
    apex.give("load-forecasts", "2025-01-15", "2025-01-16", 900)
    [sent] = apex.collect(A, "FORECAST").values()
    assert rows(sent)[1:] == [["2025-01-15", "900"], ["2025-01-16", "900"]]
    assert "no load forecast" not in apex.attention()


def test_rider_h_is_flagged_before_it_runs_out_and_then_goes_on(apex):
    apex.clock("2024-09-01T09:00")
    apex.steady("2024-10-31", "2024-11-01")
    assert "Rider H" not in apex.attention()
    apex.clock("2024-09-02T09:00")
    assert "(Rider H), 1.09%, runs out after 2024-10-31" in apex.attention()
    apex.clock("2024-11-02T09:00")
    assert apex.run("balance", "run", "--through", "2024-10-31").err == ""
    assert "ran out after 2024-10-31; its last value, 1.09%, is still used" in apex.run("balance", "run").err
    assert apex.days()["2024-11-01"]["unaccounted"] == "21.8"
    assert "is still used" in apex.attention()
