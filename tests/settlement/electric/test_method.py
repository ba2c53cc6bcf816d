from datetime import date, timedelta
from decimal import Decimal as D

import pytest

from gateway.settlement import site_results
from tests.layouts import editing
from tests.settlement.zone import HOUR, hours, jan, span
from tests.support import A, B

DEFAULT = "000000000"
TERMS = "distributors/equs/settlement.toml"


def assert_refused(zone, *words, last=None):
    refusal = zone.settle(jan(1), last or jan(4), expect=1).err
    assert all(word in refusal for word in words), refusal
    assert zone.run("settle", "runs", "--json").json == [] and zone.sent(A) == zone.sent(B) == []


def test_the_manuals_worked_hour(each_zone):
    zone = each_zone
    plant, home = zone.add(1, loss_class="SEC"), zone.add(2, B, loss_class="sec")
    first, second, *rest = hours(jan(1))
    zone.table("loss-factors", "loss_class,start,end,percent", "Sec,2025-01-01,,3%")
    zone.intervals(plant, {first: 10, second: 20, **dict.fromkeys(rest, 0)})
    zone.read(home, jan(1), jan(1), 90)
    zone.system({first: "50.3", second: "80.6", **dict.fromkeys(rest, 0)})
    zone.settle(jan(1), jan(1))
    found = zone.shown(jan(1), jan(1))
    assert list(found[A, first].values()) == [10, D("0.3"), D("0.6348"), 0]
    assert list(found[B, first].values()) == [36, D("1.08"), D("2.2852"), 0]
    assert found[B, second]["load"] == 54
    with zone.instance.database.read() as db:
        count, sites = site_results.sites_of_hour(zone.instance, db, int(first.timestamp()))
    assert count == 2
    assert [(s.site_id, s.profile, s.load) for s in sites] == [(home, "NSLS", 36), (plant, "INTERVAL", 10)]
    zone.run("audit")


def test_unread_days_are_estimated_for_the_run_only(zone):
    home = zone.add(1)
    zone.read(home, jan(1), jan(10), 240)
    zone.flat(jan(1), jan(13), 2)
    zone.amend(home, jan(12), "--to", jan(12), "--energized", "no")
    zone.settle(jan(10), jan(13))
    days = zone.run("settle", "show", "--from", jan(10), "--to", jan(13), "--site", home, "--json").json
    assert [(D(day["load"]), day["estimated"]) for day in days] == [
        (24, False),
        (24, True),
        (0, False),
        (24, True),
    ]
    assert zone.shown(jan(12), jan(12))[DEFAULT, hours(jan(12))[0]]["ufe"] == 2
    assert D(zone.run("usage", home, "--from", jan(1), "--to", jan(13), "--json").json["usage"]) == 240


def test_unread_hours_of_an_interval_site_outside_the_run_are_taken_from_net_load(zone):
    plant, home = zone.add(1), zone.add(2, B)
    zone.intervals(plant, dict.fromkeys(hours(jan(1), jan(20)), 4))
    zone.read(home, jan(20), jan(21), 240)
    zone.flat(jan(20), jan(21), 10)
    zone.settle(jan(20), jan(20))
    assert zone.daily(home, jan(20), jan(20)) == [120]


def test_a_site_with_no_history_is_named_and_left_to_ufe(zone):
    zone.two_sites()
    new = zone.add(3)
    assert f"too little history for an estimate, have no load: {new}" in zone.settle(jan(1), jan(4)).err
    assert zone.daily(new, jan(1), jan(1)) == [0]


def test_a_read_is_cut_at_each_gap_in_system_load(zone):
    home = zone.add(1)
    zone.read(home, jan(1), jan(5), 500)
    zone.flat(jan(1), jan(1), 1)
    zone.flat(jan(2), jan(2), 3)
    zone.system(dict.fromkeys(hours(jan(3))[:23], 50))
    zone.flat(jan(4), jan(5), 100)
    zone.settle(jan(1), jan(2))
    assert zone.daily(home, jan(1), jan(2)) == [50, 150]
    with editing(zone.market, TERMS) as terms:
        terms["electricity"]["unknown_system_load"] = "refuse"
    assert "beyond 2025-01-01 to 2025-01-02" in zone.settle(jan(1), jan(2), "interim", expect=1).err


def test_negative_net_system_load_weighs_nothing_and_is_reported(zone):
    zone.two_sites(jan(1))
    low = hours(jan(1))[5]
    zone.system({low: 1})
    assert "negative in the hour from 2025-01-01T05:00:00-07:00" in zone.settle(jan(1), jan(1)).err
    found = zone.shown(jan(1), jan(1))
    assert (found[B, low]["load"], found[A, low]["ufe"]) == (0, -3)
    with editing(zone.market, TERMS) as terms:
        terms["electricity"]["negative_net_load"] = "refuse"
    assert "negative" in zone.settle(jan(1), jan(1), "interim", expect=1).err


def test_a_read_whose_hours_all_weigh_nothing_is_spread_evenly(zone):
    zone.two_sites(jan(1), load=3)
    zone.settle(jan(1), jan(1))
    assert {row["load"] for (who, _), row in zone.shown(jan(1), jan(1)).items() if who == B} == {5}


def test_a_read_that_starts_within_an_hour_has_only_its_part_of_it(zone):
    home = zone.add(1)
    zone.table("reads", "site_id,start,end,usage", f"{home},2025-01-01T00:00,2025-01-02T10:30,69")
    zone.table("reads", "site_id,start,end,usage", f"{home},2025-01-02T10:30,2025-01-04T00:00,150")
    zone.flat(jan(1), jan(3), 9)
    zone.settle(jan(2), jan(2))
    assert [row["load"] for row in zone.shown(jan(2), jan(2)).values()][9:12] == [2, 3, 4]


def test_a_read_falls_on_the_days_of_its_rates_season(zone):
    name, rate = next((name, rate) for name, rate in zone.instance.tariff.rates.items() if rate.season)
    opens = date.fromisoformat(f"2025-{rate.season.start}")
    first, last = opens - timedelta(2), opens + timedelta(1)
    zone.clock("2025-07-01T09:00")
    pump = zone.add(1, rate=name)
    zone.read(pump, first, last, 100)
    zone.flat(first, last, 9)
    zone.settle(first, last)
    assert zone.daily(pump, first, last) == [0, 0, 50, 50]


def test_a_change_of_profile_class_cuts_a_read_by_days(zone):
    home = zone.add(1, profile_class="Res")
    zone.read(home, jan(1), jan(4), 400)
    for day, load in enumerate((1, 3, 5, 9), 1):
        zone.flat(jan(day), jan(day), 10 * load)
    zone.amend(home, jan(3), "--profile-class", "FLAT")
    zone.settle(jan(1), jan(4))
    assert zone.daily(home, jan(1), jan(4)) == [50, 150, 100, 100]


def test_an_unmetered_site_with_no_shape_draws_its_watts_all_day(zone):
    zone.two_sites(jan(1))
    lights = zone.add(3, rate="700")
    assert_refused(zone, lights, "fixtures and watts", last=jan(1))
    zone.table("sites", "site_id,rate,fixtures", f"{lights},700,10")
    zone.settle(jan(1), jan(1))
    assert zone.daily(lights, jan(1), jan(1)) == [12]


def test_a_loss_class_with_no_percentage_is_named_with_its_days(zone):
    plant, _ = zone.two_sites()
    zone.amend(plant, jan(2), "--loss-class", "PRI")
    zone.table("loss-factors", "loss_class,start,end,percent", "PRI,2025-01-01,2025-01-02,0.1")
    assert_refused(zone, "loss class PRI", "2025-01-03 to 2025-01-04")
    # The home's read needs the plant's loss on those days too.
    assert_refused(zone, "loss class PRI", last=jan(1))


def test_a_missing_profile_or_weight_is_named(zone):
    zone.two_sites()
    zone.read(zone.add(3, profile_class="LIGHT"), jan(1), jan(4), 9)
    assert_refused(zone, "no profile LIGHT")
    lit = [f"LIGHT,{span(hour)},1" for hour in hours(jan(1), jan(4))]
    zone.table("profiles", "profile_class,start,end,weight", *lit[:30], *lit[31:])
    assert_refused(zone, "profile LIGHT has no weight for the hour from 2025-01-02T06:00:00-07:00")


@pytest.mark.parametrize("silent", [slice(30, 31), slice(72, 96)])
def test_an_hour_that_one_point_lacks_is_missing(zone, silent):
    zone.two_sites()
    given = hours(jan(1), jan(4))
    del given[silent]
    zone.system(dict.fromkeys(given, 1), point="East")
    assert_refused(zone, "point EAST", "2025-01-02T06:00" if silent.start == 30 else "2025-01-04T00:00")
    zone.system({hours(jan(1), jan(4))[silent.start]: 0}, point="East")
    zone.settle(jan(1), jan(4))


def test_part_of_an_hour_is_not_an_hour(zone):
    zone.two_sites()
    zone.table("system-load", "start,end,energy", f"{span(hours(jan(3))[0], HOUR / 4)},2")
    assert_refused(zone, "2025-01-03T00:00:00-07:00")


def test_sites_need_a_zone_only_where_there_are_several(zone):
    zone.read(zone.add(1), jan(1), jan(1), 24)
    zone.flat(jan(1), jan(1), 1, zone="North")
    assert (
        zone.settle(jan(1), jan(1), "initial", "--dry-run", "--json").json["retailers"][0]["load"]
        == "24.0000"
    )
    zone.flat(jan(1), jan(1), 1, zone="South")
    assert_refused(zone, "have no zone", "NORTH, SOUTH", last=jan(1))
    zone.table("sites", "site_id,rate,zone", f"{zone.site(1)},1137,West")
    assert_refused(zone, "zone WEST", last=jan(1))
