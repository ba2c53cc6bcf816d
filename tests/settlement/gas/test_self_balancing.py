from decimal import Decimal

import pytest

from tests.meter.weather.climate import days, use
from tests.support import A, B, wait_for

JANUARY = days("2025-01-01", "2025-01-31")
WITH_RIDER = Decimal("1.0109")


def nominate(town):
    for retailer in (A, B):
        town.give("nominations", "2025-01-01", "2025-01-31", "0.7", retailer=retailer)


def balanced(town):
    nominate(town)
    town.settle("2025-01-01", "2025-01-31", "daily")
    town.run("balance", "run")


def made_good(town):
    return sum(Decimal(row["adjustment"]) for row in town.table("SETTLEMENT"))


def import_settlement(town, run, load):
    town.load("settlements", f"retailer_id,month,run,load\n{A},2025-01,{run},{load}\n")


def test_the_daemon_forecasts_backcasts_balances_and_settles_from_reads_temperatures_and_nominations(town):
    nominate(town)
    town.mean("2025-02-02", -30, "yes")
    with town.serving():
        wait_for(lambda: len(town.days()) == 31)
        assert [Decimal(day["load"]) for day in town.days().values()] == [use([day]) for day in JANUARY]
        assert wait_for(lambda: town.table("FORECAST")) == [{"day": "2025-02-02", "forecast": "1.06"}]
        assert len(town.records(A, "WSI")) == 31
        town.read(town.homes[0], "2025-01-01", "2025-01-31", 30)
        town.clock("2025-02-28T13:00")
        parts = wait_for(lambda: town.table("SETTLEMENT"), 120)
    assert {(part["run"], part["settled_load"], part["day"][:7]) for part in parts} == {
        ("S1", "30", "2025-03")
    }
    assert sum(Decimal(part["adjustment"]) for part in parts) == (use(JANUARY) - 30) * WITH_RIDER
    assert "No backcast for 2025-02-01 to 2025-02-27" in town.attention()
    town.run("audit")


@pytest.mark.parametrize("imported_first", [True, False])
def test_an_imported_backcast_and_forecast_win_whichever_came_first(each_town, imported_first):
    town = each_town

    def give():
        town.give("backcasts", "2025-01-05", "2025-01-05", 4)
        town.give("load-forecasts", "2025-02-02", "2025-02-02", 5)

    nominate(town)
    town.mean("2025-02-02", -30, "yes")
    for step in (give, town.run_jobs) if imported_first else (town.run_jobs, give):
        step()
    town.mean("2025-01-05", -41)
    town.mean("2025-02-02", -31, "yes")
    town.settle("2025-01-05", "2025-01-05", "daily")
    town.run_jobs()
    assert Decimal(town.days()["2025-01-05"]["load"]) == 4
    assert Decimal(town.days(B)["2025-01-05"]["load"]) == Decimal("0.89")
    assert town.table("FORECAST")[-1]["forecast"] == "5"
    assert town.table("FORECAST", B)[-1]["forecast"] == "0.79"
    assert "--correct" in town.give("backcasts", "2025-01-05", "2025-01-05", 3, expect=1).err
    town.run("audit")


@pytest.mark.parametrize("imported_first", [True, False])
def test_an_imported_settlement_wins_whichever_came_first(town, imported_first):
    balanced(town)
    town.read(town.homes[0], "2025-01-01", "2025-01-31", 30)
    steps = [lambda: import_settlement(town, "S1", 40), lambda: town.settle("2025-01-01", "2025-01-31", "S1")]
    for step in steps if imported_first else reversed(steps):
        step()
    town.run("balance", "run")
    assert made_good(town) == (use(JANUARY) - 40) * WITH_RIDER
    town.settle("2025-01-01", "2025-01-31", "S2")
    assert made_good(town) == 10 * WITH_RIDER
    town.run("audit")


def test_a_run_imported_after_a_later_computed_one_is_kept_and_moves_no_gas(town):
    balanced(town)
    town.read(town.homes[0], "2025-01-01", "2025-01-31", 30)
    town.settle("2025-01-01", "2025-01-31", "S2")
    import_settlement(town, "S1", 40)
    town.settle("2025-01-01", "2025-01-31", "S2")
    assert made_good(town) == (use(JANUARY) - 30) * WITH_RIDER
    again = f"retailer_id,month,run,load\n{A},2025-01,S1,41\n"
    assert "was 40" in town.load("settlements", again, expect=1).err
    import_settlement(town, "S2", 35)
    assert made_good(town) == -5 * WITH_RIDER
    assert "already has the later run S2" in town.load("settlements", again, "--correct", expect=1).err
    town.run("audit")


def test_a_backcast_imported_after_a_computed_settlement_is_made_good_again(town):
    balanced(town)
    town.settle("2025-01-01", "2025-01-31", "S1")
    assert made_good(town) == 0
    town.give("backcasts", "2025-01-05", "2025-01-05", use(JANUARY[4:5]) + 2)
    assert made_good(town) == 2 * WITH_RIDER
    town.run("audit")


def test_a_settlement_waits_for_the_whole_month_and_for_its_balancing(town):
    town.read(town.homes[0], "2025-01-01", "2025-01-31", 30)
    town.settle("2025-01-20", "2025-01-31", "S1")
    balanced(town)
    assert not town.table("SETTLEMENT")
    town.settle("2025-01-01", "2025-01-19", "S1")
    assert made_good(town) == (use(JANUARY) - 30) * WITH_RIDER


def test_days_before_balancing_began_are_neither_balanced_nor_made_good(town):
    town.settle("2025-01-01", "2025-01-31", "daily")
    town.settle("2025-01-01", "2025-01-31", "S1")
    for retailer in (A, B):
        town.give("nominations", "2025-01-15", "2025-01-31", "0.7", retailer=retailer)
    town.run("balance", "run")
    assert min(town.days()) == "2025-01-15"
    assert {(part["settled_load"], part["adjustment"]) for part in town.table("SETTLEMENT")} == {
        (f"{use(JANUARY[14:]).normalize():f}", "0")
    }


def test_only_a_day_that_trades_waits_for_a_price(town):
    nominate(town)
    town.give("nominations", "2025-01-10", "2025-01-10", 500)
    town.run_jobs()
    assert max(town.days()) == "2025-01-09" and "2025-01-10 is outside its tolerance zone" in town.attention()
    town.prices("2025-01-01", "2025-01-31")
    town.run_jobs()
    assert len(town.days()) == 31 and Decimal(town.days()["2025-01-10"]["price"]) == 2


def test_a_retailer_whose_last_site_leaves_comes_to_rest(town):
    town.switch(town.homes[0], "2025-01-10", B)
    town.give("nominations", "2025-01-01", "2025-01-09", "0.7")
    town.give("nominations", "2025-01-01", "2025-01-31", "1", retailer=B)
    town.prices("2025-01-01", "2025-01-31")
    town.run_jobs()
    assert max(town.days()) == "2025-01-10" and "held up" not in town.attention()
    assert Decimal(town.days(B)["2025-01-10"]["load"]) == use(JANUARY[9:10], "0.4", "0.03")


def test_a_retailer_whose_sites_are_not_here_is_left_to_its_imports(town):
    town.switch(town.homes[0], "2025-01-01", B)
    nominate(town)
    town.prices("2025-01-01", "2025-01-31")
    town.give("backcasts", "2025-01-01", "2025-01-30", 9)
    town.run_jobs()
    assert max(town.days()) == "2025-01-30"
    town.give("backcasts", "2025-01-31", "2025-01-31", 9)
    town.settle("2025-01-01", "2025-01-31", "S1")
    town.run("balance", "run")
    assert town.table("SETTLEMENT", B) and not town.table("SETTLEMENT", A)


def test_a_gap_in_past_temperatures_is_reported(town):
    town.clock("2025-02-05T13:00")
    town.mean("2025-02-03", 0)
    assert "no temperature for 2025-02-01 to 2025-02-02, so weather models" in town.attention()


def test_the_daemon_backcasts_again_until_the_day_is_balanced(town):
    balanced(town)
    town.give("nominations", "2025-02-01", "2025-02-01", 1)
    town.clock("2025-02-02T09:00")
    for mean, load in ((30, "0.1"), (-30, "1.06")):
        town.mean("2025-02-01", mean)
        town.run_jobs()
        assert town.loads("2025-02-01", "2025-02-01") == {"2025-02-01": Decimal(load)}
    town.read(town.homes[0], "2025-02-01", "2025-02-01", 2)
    town.clock("2025-02-02T12:00")
    town.run_jobs()
    town.mean("2025-02-01", -20)
    town.run_jobs()
    assert Decimal(town.days()["2025-02-01"]["load"]) == 2
    assert town.loads("2025-02-01", "2025-02-01", retailer=B) == {"2025-02-01": Decimal("0.78")}


def test_a_site_with_nothing_to_go_by_holds_its_days_and_is_named(town):
    nominate(town)
    site = town.home_of(3, rate="12", since="2025-01-20")
    town.run_jobs()
    assert max(town.days()) == "2025-01-19" and f"site {site} has no read" in town.attention()
    town.read(site, "2025-01-20", "2025-01-25", 6)
    town.run_jobs()
    town.run_jobs()
    assert len(town.days()) == 31 and "no read" not in town.attention()
