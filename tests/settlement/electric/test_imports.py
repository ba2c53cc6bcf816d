from datetime import date

import pytest

from gateway.store import settlement_inputs
from tests.settlement.zone import HOUR, hours, jan, span


def flows(zone):
    with zone.instance.database.read() as db:
        return [(flow.start_at, flow.energy) for flow in settlement_inputs.flows(db, 0, 2**40)]


def counts(result):
    return [result.json[name] for name in ("added", "changed", "unchanged")]


def test_system_load_takes_other_headers_and_units(zone):
    hour = hours(jan(1))[0]
    more = ("--column", "start=From", "--column", "end=To", "--column", "energy=Load (MWh)")
    zone.table("system-load", "From,To,Load (MWh)", f"{span(hour)},-1.5", more=more)
    zone.table("system-load", "start,end,energy,unit", f"{span(hour + HOUR)},250,Wh")
    assert [energy for _, energy in flows(zone)] == ["-1500", "0.25"]


@pytest.mark.parametrize("form", ["hour ending", "wall clock"])
def test_the_repeated_hour_is_placed_by_its_days_other_rows(zone, form):
    day = date(2024, 11, 3)
    if form == "hour ending":
        endings = ["1", "2", "2*", *map(str, range(3, 25))]
        zone.table(
            "system-load", "date,hour_ending,energy", *(f"{day},{e},{n}" for n, e in enumerate(endings))
        )
    else:
        starts = [0, 1, *range(1, 24)]
        zone.table("system-load", "start,energy", *(f"{day} {h:02}:00,{n}" for n, h in enumerate(starts)))
    assert flows(zone) == [(int(hour.timestamp()), str(n)) for n, hour in enumerate(hours(day))]


def test_a_row_replaces_those_that_it_overlaps(each_zone):
    first = hours(jan(1))[0]
    quarters = [f"{span(first + HOUR / 4 * n, HOUR / 4)},1" for n in range(8)]
    header, more = "start,end,energy", ["--json"]
    assert counts(each_zone.table("system-load", header, *quarters, more=more)) == [8, 0, 0]
    again = each_zone.table("system-load", header, f"{span(first)},9", quarters[4], more=more)
    assert counts(again) == [0, 1, 1]
    assert [energy for _, energy in flows(each_zone)] == ["9", "1", "1", "1", "1"]


@pytest.mark.parametrize(
    ("what", "lines", "cause"),
    [
        ("system-load", ["start,end,energy", "2025-01-01,2025-01-01,5"], "within one hour"),
        ("system-load", ["start,end,energy", "2025-01-01T00:30,2025-01-01T01:30,5"], "within one hour"),
        ("system-load", ["start,end,energy", "2025-01-01T09:00,2025-01-01T08:00,5"], "does not end after"),
        (
            "system-load",
            ["start,end,energy", *(f"2025-01-01T08:00,2025-01-01T09:00,{n}" for n in (1, 2))],
            "overlaps line 2",
        ),
        ("system-load", ["start,end,energy", "2025-01-01T08:00,2025-01-01T09:00,"], "a value is required"),
        ("profiles", ["profile_class,start,end,weight", "flat,2025-01-01,2025-01-01,1"], "built in"),
        ("profiles", ["profile_class,start,end,weight", "L,2025-01-01,2025-01-01,-1"], "negative"),
        ("loss-factors", ["loss_class,start,end,percent", "S,2025-01-01,2025-01-31,103"], "not a percentage"),
        (
            "loss-factors",
            ["loss_class,start,end,percent", "S,2025-01-01,,3", "S,2025-02-01,2025-02-09,2"],
            "overlaps",
        ),
    ],
)
def test_a_bad_row_is_refused_with_its_cause(zone, what, lines, cause):
    assert cause in zone.table(what, *lines, expect=1).err


def test_a_loss_factor_lies_over_an_earlier_one_for_its_own_days(each_zone):
    header = "loss_class,start,end,percent"
    each_zone.table("loss-factors", header, "SEC,2025-01-01,2025-12-31,3")
    later = each_zone.table(
        "loss-factors",
        header,
        "SEC,2025-01-10,2025-01-19,2",
        "SEC,2025-01-20,2025-01-20,3.0",
        more=["--json"],
    )
    assert counts(later) == [0, 1, 1]
    with each_zone.instance.database.read() as db:
        held = [(f.start.day, f.end.day, f.percent) for f in settlement_inputs.every_loss_factor(db)]
    assert held == [(1, 10, "3"), (10, 20, "2"), (20, 21, "3"), (21, 1, "3")]


def test_a_profiles_weight_is_that_of_each_hour_in_its_row(each_zone):
    zone = each_zone
    zone.read(zone.add(1, profile_class="LIGHT"), jan(1), jan(1), 30)
    zone.flat(jan(1), jan(1), 5)
    header = "profile_class,start,end,weight"
    zone.table("profiles", header, "LIGHT,2025-01-01,2025-01-01,1")
    zone.table("profiles", header, "LIGHT,2025-01-01T07:30,2025-01-01T16:30,0")
    # As a spreadsheet saves midnight.
    zone.table("profiles", header, "LIGHT,2024-12-31T17:00,2025-01-01,9")
    zone.settle(jan(1), jan(1))
    assert [row["load"] for row in zone.shown(jan(1), jan(1)).values() if row["load"]] == [2] * 7 + [1, 1] + [
        2
    ] * 7


def test_a_gas_distributor_takes_no_system_load(apex):
    assert "settles gas" in apex.load("system-load", "start,end,energy\n", expect=1).err
