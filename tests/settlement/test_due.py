from datetime import date
from unittest import mock

from gateway.settlement import due, runs
from tests.layouts import editing
from tests.settlement.zone import Zone, jan
from tests.support import A, B, wait_for


def made(zone):
    return [
        (run["stage"], run["from"][5:], run["to"][5:]) for run in zone.run("settle", "runs", "--json").json
    ]


def go(zone, time):
    zone.clock(time)
    zone.run_jobs()


def test_an_instance_with_no_system_load_reports_nothing(zone):
    zone.read(zone.add(1, loss_class="SEC", profile_class="LIGHT"), jan(1), jan(31), 600)
    go(zone, "2025-07-01T09:00")
    assert "settle" not in zone.attention() and made(zone) == []
    assert zone.run("settle", "calendar", "--json").json == []


def test_a_day_is_settled_three_business_days_later_and_a_late_one_waits(market):
    zone = Zone(market)
    home = zone.add(1)
    zone.read(home, jan(1), jan(14), 336)
    zone.flat(jan(9), jan(10), 1)
    zone.run_jobs()
    # The 10th is a Friday, and this is Wednesday the 15th.
    assert made(zone) == [("daily", "01-09", "01-10")]
    assert (
        "daily settlement of 2025-01-11 to 2025-01-12 is waiting: there is no system load" in zone.attention()
    )
    zone.flat(jan(11), jan(14), 1)
    zone.run_jobs()
    assert made(zone)[-1] == ("daily", "01-11", "01-12") and "waiting" not in zone.attention()
    dates = {(row["stage"], row["from"]): row["due"] for row in zone.run("settle", "calendar", "--json").json}
    assert dates["daily", "2025-01-13"] == "2025-01-16"
    months = [dates[stage, "2025-01-09"] for stage in ("initial", "interim", "final")]
    assert months == ["2025-02-28", "2025-03-31", "2025-05-31"]


def test_a_day_that_cannot_be_settled_does_not_hold_up_those_due_with_it(market):
    zone = Zone(market)
    zone.read(zone.add(1, loss_class="SEC"), jan(1), jan(14), 336)
    zone.table("loss-factors", "loss_class,start,end,percent", "SEC,2025-01-01,2025-01-08,0")
    zone.flat(jan(7), jan(10), 1)
    zone.run_jobs()
    assert made(zone) == [("daily", "01-07", "01-07"), ("daily", "01-08", "01-08")]
    assert "2025-01-09 to 2025-01-12 is waiting: loss class SEC" in zone.attention()
    zone.table("loss-factors", "loss_class,start,end,percent", "SEC,2025-01-09,,0")
    zone.run_jobs()
    assert made(zone)[2:] == [("daily", "01-09", "01-10")] and "loss class" not in zone.attention()


def test_a_months_stages_run_in_turn_and_a_later_correction_is_listed(each_zone):
    zone = each_zone
    home = zone.add(1, loss_class="SEC")
    zone.read(home, jan(30), jan(31), 48)
    zone.flat(jan(30), jan(31), 1)
    go(zone, "2025-02-28T09:00")
    assert (
        made(zone) == []
        and "initial settlement of 2025-01-30 to 2025-01-31 is waiting: loss class SEC" in zone.attention()
    )
    zone.table("loss-factors", "loss_class,start,end,percent", "SEC,2025-01-01,,0")
    zone.run_jobs()
    assert made(zone) == [("initial", "01-30", "01-31")]
    go(zone, "2025-05-31T09:00")
    assert [stage for stage, _, _ in made(zone)] == ["initial", "interim", "final"]
    assert "adjustment" not in zone.attention()
    zone.sent(A)
    zone.amend(home, jan(31), "--retailer", B)
    go(zone, "2025-05-31T10:00")
    assert "needs an adjustment: 1 site by switch" in zone.attention() and zone.sent(A) == []
    zone.settle(jan(31), jan(31), "adjustment")
    go(zone, "2025-05-31T11:00")
    assert "adjustment" not in zone.attention()


def test_a_final_month_is_worked_out_again_only_for_a_change_that_reaches_it(each_zone):
    zone = each_zone
    home, farm = zone.add(1), zone.add(2)
    zone.read(home, jan(30), jan(31), 48)
    zone.clock("2025-05-31T08:00")
    zone.read(farm, jan(30), date(2025, 3, 1), 744)
    zone.flat(jan(30), jan(31), 2)
    go(zone, "2025-05-31T09:00")
    with mock.patch("gateway.settlement.runs.compare_with_final", wraps=runs.compare_with_final) as compare:
        zone.read(home, date(2025, 5, 10), date(2025, 5, 20), 100)
        zone.flat(date(2025, 5, 30), date(2025, 5, 30), 1)
        go(zone, "2025-06-01T10:00")
        assert not compare.called
        # February's system load shapes the farm's read, and so its days of January.
        zone.flat(date(2025, 2, 1), date(2025, 2, 1), 500)
        go(zone, "2025-06-02T11:00")
        assert compare.call_count == 1
        # Like days for a gap in that read's last days could be as late as this.
        zone.read(home, date(2025, 4, 25), date(2025, 4, 26), 10)
        go(zone, "2025-06-03T12:00")
        assert compare.call_count == 2


def test_an_idle_daemon_does_not_go_through_what_there_is_to_settle(zone):
    zone.two_sites()
    zone.run_jobs()
    with mock.patch("gateway.settlement.schedule.method_of") as method_of:
        due.run_due(zone.market.instance)
    assert not method_of.called


def test_the_calendar_can_be_turned_off(zone):
    zone.two_sites()
    with editing(zone.market, "distributors/equs/settlement.toml") as terms:
        terms["calendar"]["automatic"] = False
    zone.run_jobs()
    assert made(zone) == []


def test_an_unusual_share_of_ufe_is_raised_until_a_later_run_mends_it(zone):
    _, home = zone.two_sites()
    zone.settle(jan(1), jan(4))
    assert "Unaccounted-for energy is 10.0% of the load" in zone.attention()
    zone.read(home, jan(1), jan(4), 530)
    zone.settle(jan(1), jan(4), "interim")
    assert "Unaccounted" not in zone.attention()


def test_the_daemon_settles_and_a_run_under_way_holds_up_no_other_work(zone):
    plant, _ = zone.two_sites(jan(1))
    zone.read(plant, jan(2), jan(31), 3000)
    zone.send(B, "SRR", zone.srr(B, plant))
    turn = zone.instance.database.one_at_a_time("settlement run", wait=True)
    with zone.serving() as daemon:
        with turn:
            wait_for(lambda: (zone.home / "gateway.db-settlement-calendar").exists())
            zone.clock("2025-02-11T09:00")
            # Dated work estimates a read at the switch.
            wait_for(
                lambda: zone.run(
                    "usage", plant, "--from", date(2025, 2, 10), "--to", date(2025, 2, 10), "--json"
                ).json["complete"]
            )
            assert made(zone) == []
        wait_for(lambda: made(zone))
    assert made(zone) == [("daily", "01-01", "01-01")], daemon.log
