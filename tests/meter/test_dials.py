import pytest

from tests.meter.support import dials
from tests.support import A


def heat(life, *lines, expect=0):
    return life.load("heating-values", "start,end,heating_value\n" + "\n".join(lines), expect=expect)


def test_rollover_multiplier_and_meter_change(each):
    each.clock("2025-04-02T09:00")
    site = each.add()
    first = dials(each, site, "M1,2025-01-01,99950,5,10", header="meter,date,reading,dials,multiplier")
    assert "no usage yet" in first.err
    dials(each, site, "M2,2025-03-01,400", "M1,2025-02-01,00020", "M1,2025-02-15,50", "M2,2025-02-15,0")
    assert [
        (r["meter"], r["from_dial"], r["to_dial"], r["multiplier"], r["usage"])
        for r in each.records(A, "DCM")
    ] == [("M1", "99950", "20", "10", "700"), ("M1", "20", "50", "10", "300"), ("M2", "0", "400", "1", "400")]
    assert "0 added, 0 changed" in dials(each, site, "M1,2025-02-01,20").out
    assert each.sent_reads() == []


@pytest.mark.parametrize(("count", "reason"), [("", "give `dials`"), ("5", "too far for a rollover")])
def test_a_reading_that_goes_back_is_not_taken_for_a_rollover(equs, count, reason):
    site = equs.add()
    lines = f"M,2025-01-01,5000,{count}", "M,2025-01-10,4990,"
    assert reason in dials(equs, site, *lines, header="meter,date,reading,dials", expect=1).err
    assert "no usage yet" in dials(equs, site, "M,2025-01-12,6000").err


def test_a_corrected_or_late_reading_replaces_the_reads_beside_it(equs):
    site = equs.add()
    dials(equs, site, "M,2025-01-01,0", "M,2025-01-05,40", "M,2025-01-15,140")
    equs.sent_reads()
    dials(equs, site, "M,2025-01-05,50")
    assert equs.sent_reads() == [
        ("0101", "0105", "40", "CA"),
        ("0105", "0115", "100", "CA"),
        ("0101", "0105", "50", "ME"),
        ("0105", "0115", "90", "ME"),
    ]
    dials(equs, site, "M,2025-01-10,70")
    assert equs.sent_reads() == [
        ("0105", "0115", "90", "CA"),
        ("0105", "0110", "20", "ME"),
        ("0110", "0115", "70", "ME"),
    ]
    equs.run("audit")


def test_an_estimated_reading_that_ran_ahead_is_passed_over(equs):
    site = equs.add()
    dials(equs, site, "M,2025-01-01,0,", "M,2025-01-05,90,ES", header="meter,date,reading,estimated")
    dials(equs, site, "M,2025-01-15,70")
    assert equs.sent_reads() == [
        ("0101", "0105", "90", "ES"),
        ("0101", "0105", "90", "CA"),
        ("0101", "0115", "70", "ME"),
    ]


@pytest.mark.parametrize(
    ("distributor", "usage", "corrected"),
    # 1,000 m³ x 1.02, with four days at 38 MJ/m³ and six at 39, and then at 40.
    [("apex", "39.372", "39.984"), ("gazifere", "1039.113222", "1055.265241")],
)
def test_gas_volume_takes_the_pressure_factor_and_each_days_heating_value(
    start, distributor, usage, corrected
):
    life = start(distributor)
    site = life.add()
    lines, header = ("G,2025-01-01,0,1.02", "G,2025-01-11,1000,"), "meter,date,reading,pressure_factor"
    heat(life, "2025-01-01,2025-01-04,38")
    refusal = dials(life, site, *lines, header=header, expect=1).err
    assert "no heating value for 6 days from 2025-01-05 to 2025-01-10" in refusal
    heat(life, "2025-01-05,2025-01-31,39")
    dials(life, site, *lines, header=header)
    heat(life, "2025-01-05,2025-01-31,40")
    assert [read[2:] for read in life.sent_reads()] == [(usage, "ME"), (usage, "CA"), (corrected, "ME")]
    assert "30 to 50" in heat(life, "2025-01-05,2025-01-31,0.039", expect=1).err


def test_bad_rows_are_all_listed(equs):
    site = equs.add()
    lines = "M,2025-01-01,5,", "M,2025-01-01,6,", "M,2026-01-01,7,", "M,2025-01-02,1000,3", ",2025-01-03,x,"
    refusal = dials(equs, site, *lines, header="meter,date,reading,dials", expect=1).err
    for text in (
        "line 3: this file has another",
        "line 4: date",
        "line 5: 1000 does not fit",
        "line 6: meter",
    ):
        assert text in refusal


def test_a_second_meter_never_silently_replaces_the_first(equs):
    site = equs.add()
    dials(equs, site, "M1,2025-01-01,0", "M1,2025-01-10,90")
    dials(equs, site, "M2,2025-01-01,0", "M2,2025-01-10,5")
    assert [(r["meter"], r["usage"], r["cancelled"]) for r in equs.records(A, "DCM")] == [
        ("M1", "90", ""),
        ("M2", "5", ""),
    ]


def test_an_estimate_that_a_correction_no_longer_belies_leaves_no_gap(equs):
    site, header = equs.add(), "meter,date,reading,estimated"
    dials(equs, site, "M,2025-01-01,100,", "M,2025-01-05,300,yes", "M,2025-01-10,250,", header=header)
    assert equs.sent_reads() == [("0101", "0110", "150", "ME")]
    dials(equs, site, "M,2025-01-10,350")
    assert equs.sent_reads() == [
        ("0101", "0110", "150", "CA"),
        ("0101", "0105", "200", "ES"),
        ("0105", "0110", "50", "ES"),
    ]


def test_other_readings_and_heating_values_leave_what_staff_corrected(start):
    apex = start("apex")
    site = apex.add()
    heat(apex, "2025-01-01,2025-01-31,40")
    dials(apex, site, *(f"M,2025-01-0{n},{n}00" for n in range(1, 6)))
    apex.read(site, "2025-01-02", "2025-01-02", 7)
    apex.run("meter", "cancel", site, "--from", "2025-01-03", "--to", "2025-01-03")
    apex.sent_reads()
    heat(apex, "2025-01-02,2025-01-04,38")
    assert apex.sent_reads() == [("0104", "0105", "4", "CA"), ("0104", "0105", "3.8", "ME")]
    dials(apex, site, "M,2025-01-01,150", "M,2025-01-06,600")
    assert sorted(apex.sent_reads()) == [
        ("0101", "0102", "2", "ME"),
        ("0101", "0102", "4", "CA"),
        ("0105", "0106", "4", "ME"),
    ]
