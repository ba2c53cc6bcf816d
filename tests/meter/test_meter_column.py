"""Period reads and intervals that name their meter."""

from datetime import datetime, timedelta

from gateway.meter.totals import peaks
from tests.meter.support import doubts, fitted, held, periods


def load(life, site, *lines, expect=0):
    text = "site_id,meter,start,end,usage,peak_kw\n" + "".join(f"{site},{line}\n" for line in lines)
    return life.load("reads", text, expect=expect)


def hours(meter, first, count, peak=""):
    marks = [datetime.fromisoformat(first) + timedelta(hours=n) for n in range(count + 1)]
    return [f"{meter},{marks[n]},{marks[n + 1]},1,{peak}" for n in range(count)]


def test_period_reads_of_an_exchange_and_a_refit(each):
    each.clock("2025-05-05T09:00")
    site = each.add()
    load(each, site, "A,2025-01-21,2025-01-31,7,1", "A,2025-01-01,2025-01-10,40,3")
    # The day of the exchange is counted for both.
    load(each, site, "B,2025-01-10,2025-01-20,25,9")
    assert fitted(each, site) == [("A", "01-01", "01-11"), ("B", "01-10", "01-21"), ("A", "01-21", None)]
    assert (periods(each, site), doubts(each)) == ([("01-01", "02-01", 72)], "")
    assert peaks(held(each, site)) == {"peak_kw": 9}
    assert "of meter A" in load(each, site, "A,2025-01-05,2025-01-09,1,", expect=1).err
    each.run("audit")


def test_two_interval_meters_add_their_usage_and_their_coincident_peaks(spring):
    site = spring.add()
    load(spring, site, *hours("A", "2025-01-01", 48, 2), *hours("B", "2025-01-01", 24, 3))
    assert periods(spring, site) == [("01-01", "01-03", 72, "B")]
    load(spring, site, *hours("B", "2025-01-02", 24))
    assert periods(spring, site) == [("01-01", "01-03", 96)]
    assert peaks(held(spring, site)) == {"peak_kw": 5}


def test_an_interval_meter_exchanged_at_noon_leaves_no_gap(spring):
    site = spring.add()
    load(spring, site, *hours("A", "2025-01-01", 36), *hours("B", "2025-01-02 12:00", 36))
    assert (periods(spring, site), doubts(spring)) == ([("01-01", "01-04", 72)], "")


def test_a_mistyped_meter_of_a_period_read_is_renamed(spring):
    site = spring.add()
    load(spring, site, "M1,2025-01-01,2025-01-31,40,", "MI,2025-02-01,2025-02-28,50,")
    spring.run("meter", "rename", site, "MI", "M1")
    assert fitted(spring, site) == [("M1", "01-01", None)]
    assert [(read.meter, read.usage) for read in held(spring, site)] == [("M1", "40"), ("M1", "50")]
