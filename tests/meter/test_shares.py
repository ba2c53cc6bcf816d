"""Which days a read's usage belongs to, and the actual read at a switch."""

import pytest

from tests.life import der
from tests.meter.support import dials, doubts, periods, usage, used
from tests.support import A, B

WHOLE = "2025-01-01", "2025-01-30", 600
TO_THE_SWITCH = "2025-01-01", "2025-01-15", 400


@pytest.fixture
def switched(equs):
    site = equs.add()
    equs.send(B, "SRR", equs.srr(B, site))
    equs.clock("2025-02-03T09:00")
    return site


def halves(life, site):
    return used(life, site, "01-01", "01-15"), used(life, site, "01-16", "01-30")


def test_days_out_of_season_take_no_share(start):
    apex = start("apex", "2025-05-05T12:00")
    site = apex.add(rate="14")
    apex.read(site, "2025-03-02", "2025-04-30", 400)
    assert (used(apex, site, "03-02", "03-31"), used(apex, site, "04-01", "04-15")) == (0, 200)


def test_days_disconnected_take_no_share_and_usage_with_no_other_days_is_kept(equs):
    site = equs.add()
    equs.ask(der(A, site, "IDLE"))
    equs.complete()
    equs.send(B, "SRR", equs.srr(B, site))
    equs.clock("2025-03-03T09:00")
    assert equs.read(site, *WHOLE).err == ""
    assert halves(equs, site) == (600, 0)
    assert [equs.sent_reads(each)[0][2] for each in (A, B)] == ["600", "0"]
    assert "disconnected" in equs.read(site, "2025-01-31", "2025-02-09", 50).err
    assert "disconnected" in doubts(equs)
    found = usage(equs, site, "01-31", "02-04")
    assert (found["usage"], found["stranded"]) == ("25", True)


@pytest.mark.parametrize("order", [(WHOLE, TO_THE_SWITCH), (TO_THE_SWITCH, WHOLE)])
def test_an_actual_read_at_the_switch_leaves_the_remainder_to_the_rest(equs, switched, order):
    for read in order:
        equs.read(switched, *read)
    assert halves(equs, switched) == (400, 200)
    assert equs.sent_reads(B)[-1] == ("0116", "0131", "200", "ME")
    assert periods(equs, switched) == [("01-01", "01-31", 600)]
    for read in order:
        assert "1 unchanged" in equs.read(switched, *read).out
    equs.read(switched, *TO_THE_SWITCH[:2], 410)
    assert halves(equs, switched) == (410, 190)
    equs.read(switched, *WHOLE[:2], 650)
    assert halves(equs, switched) == (410, 240)
    equs.run("audit")


def test_a_part_is_refused_if_it_exceeds_the_whole_or_ends_at_no_switch(equs, switched):
    equs.read(switched, *WHOLE)
    assert "more than the 600" in equs.read(switched, *TO_THE_SWITCH[:2], 601, expect=1).err
    assert "overlaps" in equs.read(switched, "2025-01-01", "2025-01-14", 400, expect=1).err
    assert halves(equs, switched) == (300, 300)


def test_a_dial_reading_at_the_switch_replaces_the_shares(equs, switched):
    dials(equs, switched, "M,2025-01-01,0", "M,2025-01-31,600")
    dials(equs, switched, "M,2025-01-16,400")
    assert [read[2:] for read in equs.sent_reads(B)] == [("300", "ES"), ("300", "CA"), ("200", "ME")]
    assert periods(equs, switched) == [("01-01", "01-31", 600)]
