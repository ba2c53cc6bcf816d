"""Exchanges, several meters at once, and meters in doubt."""

from datetime import date
from itertools import permutations

import pytest

from gateway.meter.usage import reads_between
from gateway.store import security_sites
from tests.meter.support import dials, doubts, fitted, periods, usage, used

EXCHANGE = ("OLD,2025-01-01,1000", "OLD,2025-01-16,1080", "NEW,2025-01-16,0", "NEW,2025-02-01,92")


def test_an_exchange_is_one_period_in_whatever_order_its_readings_come(spring):
    for order in list(permutations(EXCHANGE))[::5]:
        site = spring.add()
        for reading in order:
            dials(spring, site, reading)
        assert fitted(spring, site) == [("OLD", "01-01", "01-16"), ("NEW", "01-16", None)], order
        assert periods(spring, site) == [("01-01", "02-01", 172)], order
    assert doubts(spring) == ""


def test_an_exchange_on_a_regular_reading_day_joins_nothing_and_warns_of_nothing(each):
    each.clock("2025-05-05T09:00")
    site = each.add()
    lines = "A,2025-01-01,0", "A,2025-02-01,100", "B,2025-02-01,0", "B,2025-03-01,90"
    assert dials(each, site, *lines).err == ""
    dials(each, site, "B,2025-04-01,200")
    assert periods(each, site) == [("01-01", "02-01", 100), ("02-01", "03-01", 90), ("03-01", "04-01", 110)]
    assert each.run("meter", "list", site, "--json").json == [
        {"meter": "A", "installed": "2025-01-01", "removed": "2025-02-01", "last_read": "2025-02-01"},
        {"meter": "B", "installed": "2025-02-01", "removed": None, "last_read": "2025-04-01"},
    ]
    assert "in doubt" not in each.attention()
    each.run("audit")


def test_meters_read_on_different_days_add_up_in_the_first_ones_periods(spring):
    site = spring.add()
    dials(spring, site, "A,2025-01-01,0", "A,2025-02-01,100", "A,2025-03-01,300")
    dials(spring, site, "B,2025-01-15,0", "B,2025-02-15,31")
    assert periods(spring, site) == [("01-01", "02-01", 117), ("02-01", "03-01", 214, "B")]
    assert not usage(spring, site, "02-01", "02-28")["complete"]
    dials(spring, site, "B,2025-03-15,87", "A,2025-03-10,310", "C,2025-03-10,0", "C,2025-04-01,20")
    dials(spring, site, "B,2025-04-15,87")
    assert periods(spring, site)[1:3] == [("02-01", "03-01", 242), ("03-01", "04-01", 58)]
    assert doubts(spring) == ""
    spring.run("audit")


def test_a_meter_left_out_of_a_months_readings_is_pointed_out_and_can_be_estimated(spring):
    site = spring.add()
    dials(spring, site, "A,2025-01-01,0", "B,2025-01-01,0", "A,2025-02-01,620", "B,2025-02-01,31")
    assert "meter B has no read after 2025-02-01" in dials(spring, site, "A,2025-03-01,1000").err
    assert periods(spring, site)[1] == ("02-01", "03-01", 380, "B")
    spring.run("meter", "estimate", "--through", "2025-02-28")
    assert periods(spring, site)[1] == ("02-01", "03-01", 408)
    dials(spring, site, "B,2025-03-01,41")
    assert (periods(spring, site)[1], doubts(spring)) == (("02-01", "03-01", 390), "")


def test_a_mistyped_meter_is_pointed_out_everywhere_until_it_is_renamed(each):
    each.clock("2025-02-03T09:00")
    site = each.add()
    dials(each, site, "M501,2025-01-01,100,10", header="meter,date,reading,multiplier")
    said = dials(each, site, "M510,2025-01-30,490", "M777,2025-01-30,0", "M777,2025-02-01,100").err
    for text in (said, doubts(each)):
        assert "M501 has no read after 2025-01-01" in text and "M510 has only one reading" in text
    assert "Meters in doubt: 2" in each.attention()
    assert periods(each, site) == [("01-30", "02-01", 100, "M501", "M510")]
    each.run("meter", "rename", site, "m510", "M501")
    assert (periods(each, site), doubts(each)) == ([("01-01", "02-01", 4000)], "")
    assert "has no meter M510" in each.run("meter", "rename", site, "M510", "M501", expect=1).err


def test_a_meter_that_vanishes_holds_its_days_until_it_is_removed_and_estimated(spring):
    site = spring.add()
    dials(spring, site, "A,2025-01-01,0", "A,2025-02-01,310")
    assert "A has no read after 2025-02-01" in dials(spring, site, "B,2025-02-11,0", "B,2025-03-01,50").err
    assert periods(spring, site)[1] == ("02-11", "03-01", 50, "A")
    assert "runs past" in spring.run("meter", "remove", site, "A", "--on", "2025-01-20", expect=1).err
    spring.run("meter", "remove", site, "A", "--on", "2025-02-11")
    assert doubts(spring) == "no read covers 2025-02-01 to 2025-02-10"
    spring.run("meter", "estimate", "--through", "2025-02-28")
    assert (periods(spring, site)[1], doubts(spring)) == (("02-01", "03-01", 150), "")


def test_an_estimate_gives_a_vanished_meter_no_usage_beside_the_next_and_leaves_the_doubt(spring):
    site = spring.add()
    dials(spring, site, "A,2025-01-01,0", "A,2025-02-01,310", "B,2025-02-11,0", "B,2025-03-01,50")
    for _ in range(2):
        spring.run("meter", "estimate", "--through", "2025-02-28")
    assert used(spring, site, "02-01", "02-28") == 150
    assert "A has no closing read" in doubts(spring)


@pytest.mark.parametrize("back_at", [140, 0])
def test_a_refitted_meter_is_no_overlap(spring, back_at):
    site = spring.add()
    dials(spring, site, "A,2025-01-01,100", "A,2025-01-10,140", "B,2025-01-10,0", "B,2025-01-20,25")
    dials(spring, site, f"A,2025-01-20,{back_at}", f"A,2025-02-01,{back_at + 7}")
    assert fitted(spring, site) == [("A", "01-01", "01-10"), ("B", "01-10", "01-20"), ("A", "01-20", None)]
    assert (periods(spring, site), doubts(spring)) == ([("01-01", "02-01", 72)], "")


def test_what_a_meter_counted_while_it_was_away_is_dropped_once_its_removal_is_stated(spring):
    site = spring.add()
    dials(spring, site, "A,2025-01-01,100", "A,2025-01-10,140", "B,2025-01-10,0", "B,2025-01-20,25")
    dials(spring, site, "A,2025-01-20,145", "A,2025-02-01,152")
    assert periods(spring, site)[-1][-1] == "B"
    spring.run("meter", "remove", site, "A", "--on", "2025-01-10")
    assert periods(spring, site) == [("01-01", "02-01", 72)]
    spring.run("meter", "remove", site, "A", "--on", "2025-01-10", "--undo")
    assert used(spring, site, "01-01", "01-31") == 77


def test_a_stated_installation_is_an_addition_and_not_an_exchange(spring):
    site = spring.add()
    dials(spring, site, "A,2025-01-01,0", "A,2025-02-01,100", "B,2025-02-01,0", "B,2025-03-01,9")
    spring.run("meter", "install", site, "B", "--on", "2025-02-01")
    assert periods(spring, site)[1] == ("02-01", "03-01", 9, "A")
    assert "read before" in spring.run("meter", "install", site, "A", "--on", "2025-01-05", expect=1).err


def test_one_meters_reads_are_cancelled_alone(spring):
    site = spring.add()
    dials(spring, site, "A,2025-01-01,0", "B,2025-01-01,0", "A,2025-02-01,620", "B,2025-02-01,31")
    assert "overlaps the read of meter" in spring.read(site, "2025-01-01", "2025-01-31", 651, expect=1).err
    spring.run("meter", "cancel", site, "--from", "2025-01-01", "--to", "2025-01-31", "--meter", "b")
    assert periods(spring, site) == [("01-01", "02-01", 620, "B")]


def test_the_security_projection_and_a_usage_history_add_the_meters_up(spring):
    site = spring.add()
    dials(spring, site, "A,2025-01-01,0", "A,2025-01-21,200", "C,2025-01-21,0", "C,2025-02-01,110")
    dials(spring, site, "B,2025-01-01,0", "B,2025-02-01,31")
    with spring.instance.database.read() as db:
        found = security_sites.latest_usage(db, [site], spring.instance.now(db))[site]
        history = reads_between(spring.instance, db, site, date(2025, 1, 1), date(2025, 2, 1))
    assert (found.scaled, found.seconds) == (341 * security_sites.USAGE_SCALE, 31 * 86_400)
    assert [read.usage for read in history] == ["220", "121"]
