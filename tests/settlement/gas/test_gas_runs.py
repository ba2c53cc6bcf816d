from datetime import date
from decimal import Decimal
from unittest import mock

import pytest

from gateway.meter import dial_import
from gateway.meter.weather.models import Models
from gateway.settlement import due
from gateway.settlement.stages import FINAL, Asked
from tests.meter.weather.climate import days, months, use
from tests.settlement.gas.town import SettlingTown
from tests.support import A, B

JANUARY = days("2025-01-01", "2025-01-31")


def test_a_backcast_follows_the_weather_and_bears_rider_h(each_town):
    each_town.mean("2025-01-01", -30)
    each_town.mean("2025-01-01", 5, "yes")
    each_town.settle("2025-01-01", "2025-01-01", "daily")
    first, second = each_town.shown("2025-01-01", "2025-01-01")
    assert (first["retailer_id"], first["start"]) == (A, "2025-01-01T08:00:00-07:00")
    assert (Decimal(first["load"]), Decimal(first["ufe"])) == (Decimal("1.06"), Decimal("0.011554"))
    assert Decimal(second["load"]) == Decimal("0.78")
    assert [row["site_id"] for row in each_town.records(A, "WSD")] == [each_town.homes[0]]


def test_a_large_instance_sends_backcasts_by_retailer_only(town):
    town.set_terms("weather", "backcast_by_site_up_to = 1\n")
    town.settle("2025-01-02", "2025-01-02", "daily")
    assert [Decimal(row["settled_load"]) for row in town.records(A, "WSI")] == [use(JANUARY[1:2])]
    assert not town.records(A, "WSD")


def test_a_backcast_takes_a_daily_meters_read_and_no_monthly_one(town):
    town.read(town.homes[0], "2025-01-02", "2025-01-02", "7.5")
    town.read(town.homes[1], "2025-01-01", "2025-01-31", 90)
    town.settle("2025-01-01", "2025-01-02", "daily")
    assert town.loads("2025-01-01", "2025-01-02") == {
        "2025-01-01": use(JANUARY[:1]),
        "2025-01-02": Decimal("7.5"),
    }
    assert town.loads("2025-01-02", "2025-01-02", retailer=B) == {
        "2025-01-02": use(JANUARY[1:2], "0.3", "0.01")
    }


def test_days_backcast_together_are_fitted_again_only_as_a_read_ends(town):
    town.read(town.homes[0], "2025-01-01", "2025-01-10", 90)
    with mock.patch.object(Models, "fit", autospec=True, side_effect=Models.fit) as fit:
        town.settle("2025-01-09", "2025-01-12", "daily")
    assert [call.args[3].day for call in fit.call_args_list] == [9, 11, 9]
    together = town.loads("2025-01-09", "2025-01-12")
    assert together["2025-01-10"] == use(JANUARY[9:10]) and together["2025-01-11"] > use(JANUARY[10:11])
    town.settle("2025-01-12", "2025-01-12", "daily")
    assert len(town.run("settle", "runs", "--json").json) == 1


def test_hours_belong_to_the_gas_day_that_begins_at_eight(town):
    hours = ("2025-01-02T07:00,2025-01-02T08:00,3", "2025-01-02T08:00,2025-01-02T09:00,5")
    town.load("reads", "site_id,start,end,usage\n" + "".join(f"{town.homes[0]},{hour}\n" for hour in hours))
    town.settle("2025-01-01", "2025-01-02", "daily")
    found = town.loads("2025-01-01", "2025-01-02")
    assert abs(found["2025-01-01"] - 3 - use(JANUARY[:1]) * 23 / 24) < Decimal("0.000001")
    assert 5 < found["2025-01-02"] < 6


def test_a_read_adds_up_across_runs_though_later_reads_change_the_fit(town):
    site = town.homes[0]
    town.read(site, "2025-01-01", "2025-01-20", "17.123457")
    town.settle("2025-01-01", "2025-01-09", "S1")
    town.read(site, "2025-01-21", "2025-01-31", 80)
    town.settle("2025-01-10", "2025-01-31", "S1")
    assert sum(town.loads("2025-01-01", "2025-01-20").values()) == Decimal("17.123457")
    assert sum(town.loads("2025-01-21", "2025-01-31", "--site", site).values()) == 80
    town.run("audit")


def test_gas_burned_while_disconnected_is_not_lost(town):
    town.disconnect(town.homes[0], "2025-01-01", "2025-01-10")
    town.read(town.homes[0], "2025-01-01", "2025-01-04", 2)
    town.settle("2025-01-01", "2025-01-10", "S1")
    assert town.loads("2025-01-01", "2025-01-10") == dict.fromkeys(map(str, JANUARY[:4]), Decimal("0.5"))


def test_a_meter_that_is_unread_beside_another_is_modelled_on_its_own_reads(town):
    site, text = town.home_of(3, B), "site_id,meter,start,end,usage\n"
    for month in months("2024-01-01", "2024-12-31"):
        text += f"{site},M1,{month[0]},{month[-1]},{use(month)}\n"
        text += f"{site},M2,{month[0]},{month[-1]},{use(month, '2', '0')}\n"
    town.load("reads", text + f"{site},M1,2025-01-01,2025-01-31,30\n")
    town.settle("2025-01-01", "2025-01-31", "S1")
    assert sum(town.loads("2025-01-01", "2025-01-31", "--site", site, retailer=B).values()) == 30 + 2 * 31


@pytest.mark.parametrize("by_dials", [True, False])
def test_a_site_has_the_temperature_of_its_heat_zone(town, by_dials):
    site = town.home_of(3, A, since="2025-01-01")
    town.load("sites", f"site_id,rate,zone\n{site},11,{'South' if by_dials else 'North'}\n")
    if by_dials:
        town.load("dials", f"site_id,meter,date,reading,heat_zone\n{site},M1,2025-01-01,0,North\n")
    town.mean("2025-01-02", -40, zone="north")
    town.settle("2025-01-01", "2025-01-02", "daily")
    assert town.loads("2025-01-01", "2025-01-02", "--site", site) == {
        "2025-01-01": use(JANUARY[:1], "0.2", "0.015"),
        "2025-01-02": Decimal("0.2") + Decimal("0.015") * 58,
    }


@pytest.mark.parametrize("rows_a_step", [1000, 0], ids=["one write", "staged"])
def test_a_later_heat_zone_reaches_a_month_that_is_long_settled(each_town, monkeypatch, rows_a_step):
    town, january = each_town, Asked(FINAL, date(2025, 1, 1), date(2025, 2, 1))
    monkeypatch.setattr(dial_import, "ROWS_A_STEP", rows_a_step)
    town.mean("2025-01-02", -40, zone="north")
    town.clock("2025-09-05T13:00")
    town.load("heating-values", "start,end,heating_value,heat_zone\n2025-08-01,2025-09-04,38,North\n")

    def changes_reaching():
        with town.instance.database.read() as db:
            return due._changes_before(town.instance, db, due._horizon(town.instance, db, january))

    def read(day, reading):
        header = "site_id,meter,date,reading,heat_zone\n"
        town.load("dials", f"{header}{town.homes[0]},M1,{day},{reading},North\n")

    before = changes_reaching()
    read("2025-08-01", 0)
    moved = changes_reaching()
    read("2025-09-01", 50)
    assert before < moved == changes_reaching()


@pytest.mark.parametrize("stage", ["daily", "S1"])
def test_a_missing_temperature_is_named_and_nothing_is_stored_or_sent(town, stage):
    town.clock("2025-02-05T13:00")
    town.mean("2025-02-01", -5, "yes")
    town.mean("2025-02-02", -5, zone="north")
    assert "no temperature for 2025-02-01;" in town.settle("2025-01-31", "2025-02-02", stage, expect=1).err
    assert "no temperature for 2025-02-02," in town.settle("2025-02-02", "2025-02-02", stage, expect=1).err
    assert not town.run("settle", "runs", "--json").json and not town.collect(A, "WS")


def test_a_read_needs_the_temperatures_of_its_days_outside_the_run(town):
    town.clock("2025-02-05T13:00")
    town.read(town.homes[0], "2025-01-01", "2025-02-03", 30)
    refusal = town.settle("2025-01-01", "2025-01-31", "S1", expect=1).err
    assert "2025-02-01 to 2025-02-03" in refusal and town.homes[0] in refusal


def test_a_later_stage_says_whether_a_read_a_switch_or_the_weather_changed_a_site(town):
    moved = town.home_of(3, A)
    town.settle("2025-01-01", "2025-01-31", "S1")
    town.read(town.homes[0], "2025-01-01", "2025-01-31", 30)
    town.switch(moved, "2025-01-20", B)
    town.mean("2025-01-05", -40)
    town.settle("2025-01-01", "2025-01-31", "S2")
    found = town.run("settle", "changes", 2, "--json").json["sites"]
    causes = {town.homes[0]: "read", town.homes[1]: "weather", moved: "switch"}
    assert {site["site_id"]: site["cause"] for site in found} == causes


@pytest.mark.parametrize("distributor", ["altagas", "gazifere", "enbridge"])
def test_terms_with_no_balancing_settle_when_asked_and_never_unasked(tmp_path, distributor):
    town = SettlingTown(tmp_path, time="2025-06-01T13:00", distributor=distributor)
    assert "no temperature for 2025-01-01" in town.settle("2025-01-01", "2025-01-01", "daily", expect=1).err
    town.monthly_reads(town.home_of(1, rate=next(iter(town.instance.tariff.rates))), base="1", slope="0.5")
    town.weather("2024-01-01", "2025-05-31")
    town.run_jobs()
    assert not town.run("settle", "runs", "--json").json and "backcast" not in town.attention()
    assert "`ufe` is 0" in town.settle("2025-01-01", "2025-01-01", "S1").err
    (row,) = town.shown("2025-01-01", "2025-01-01")
    assert (Decimal(row["load"]), Decimal(row["ufe"])) == (use([date(2025, 1, 1)], "1", "0.5"), 0)
    town.instance.database.close()
