"""Intervals, checks, estimates, and cancel and replace."""

from datetime import UTC, datetime, timedelta

import openpyxl
import pytest

from tests.life import der
from tests.support import A, B


@pytest.mark.parametrize(
    ("day", "hours", "endings"),
    [
        ("2025-03-09", 23, ["01", "02", "04", "05"]),
        ("2025-11-02", 25, ["01", "02", "02*", "03"]),
        ("2026-11-01", 24, ["01", "02", "03", "04"]),
    ],
)
def test_a_clock_change_loses_no_hour(start, day, hours, endings):
    life = start(time="2026-12-01T09:00")
    site = life.add()
    midnight = datetime.fromisoformat(day).replace(tzinfo=UTC)
    marks = [(midnight + timedelta(hours=n)).isoformat() for n in range(49)]
    life.load(
        "reads",
        "site_id,start,end,usage\n" + "".join(f"{site},{marks[n]},{marks[n + 1]},1\n" for n in range(48)),
    )
    assert life.run("usage", site, "--from", day, "--to", day, "--json").json["usage"] == str(hours)
    sent = [record["hour_ending"] for record in life.records(A, "DIM")]
    of_day = sent[sent.index("01") : sent.index("24", sent.index("01")) + 1]
    assert (len(of_day), of_day[:4]) == (hours, endings)


def test_each_retailer_gets_only_its_own_intervals_and_a_correction_cancels(equs):
    site = equs.add()
    equs.send(B, "SRR", equs.srr(B, site))
    equs.clock("2025-01-17T09:00")
    equs.read(site, "2025-01-15 23:45", "2025-01-16 00:00", 1, peak_kw=4)
    equs.read(site, "2025-01-16 00:00", "2025-01-16 00:15", 2)
    assert [(r["usage"], r["demand"], r["minutes"], r["hour_ending"]) for r in equs.records(A, "DIM")] == [
        ("1", "4", "15", "24")
    ]
    equs.read(site, "2025-01-16 00:00", "2025-01-16 00:15", 3)
    assert [r["usage"] for r in equs.records(B, "DIM")] == ["2", "3"]
    assert (equs.sent_reads(A), equs.sent_reads(B)) == ([], [("0116", "0116", "2", "CA")])


def test_gaps_and_implausible_use_warn_and_are_kept(start):
    life = start(time="2025-06-01T09:00")
    site = life.add()
    assert life.read(site, "2025-01-01", "2025-01-31", 600).err == ""
    assert "no read covers 2025-02-01 to 2025-02-02" in life.read(site, "2025-02-03", "2025-02-28", 600).err
    assert "over 10 times" in life.read(site, "2025-03-01", "2025-03-31", 9000).err
    assert "more than 2000 a day" in life.read(site, "2025-04-01", "2025-04-30", 60_001).err
    assert life.read(site, "2025-02-01", "2025-02-02", 40).out.startswith("Reads: 1 added")
    assert len(life.run("meter", "check", "--from", "2025-01-01", "--json").json) == 2


def test_a_files_rows_may_come_in_any_order_and_mix_corrections_with_new_reads(each):
    site = each.add()
    each.clock("2025-05-01T09:00")
    each.read(site, "2025-01-01", "2025-01-31", 600)
    months = ("2025-04-01,2025-04-30,630", "2025-01-01,2025-01-31,605", "2025-02-01,2025-02-28,610")
    rows = "".join(f"{site},{month}\n" for month in (*months, "2025-03-01,2025-03-31,620", months[0]))
    result = each.load("reads", "site_id,start,end,usage\n" + rows)
    assert result.out.startswith("Reads: 3 added, 1 changed, 1 unchanged")
    assert result.err == ""
    assert [r["usage"] for r in each.records(A, "DCM")] == ["600", "600", "630", "605", "610", "620"]


def test_an_overlap_is_refused_unless_it_is_to_replace(each):
    site = each.add()
    each.read(site, "2025-01-01", "2025-01-10", 100)
    assert "--replace" in each.read(site, "2025-01-01", "2025-01-12", 120, expect=1).err
    assert "stands" in each.read(site, "2025-01-01", "2025-01-10", 7, estimated="yes").err
    each.read(site, "2025-01-01", "2025-01-12", 120, "--replace")
    each.bill("2025-01-14")
    assert (
        "cancelled whole"
        in each.run("meter", "cancel", site, "--from", "2025-01-01", "--to", "2025-01-10", expect=1).err
    )
    each.run("meter", "cancel", site, "--from", "2025-01-01", "--to", "2025-01-12")
    assert [read[2:] for read in each.sent_reads()] == [
        ("100", "ME"),
        ("100", "CA"),
        ("120", "ME"),
        ("120", "CA"),
    ]
    run = each.bill("2025-01-14")
    assert (run["bills"], run["cancels"]) == (0, 1)
    each.run("audit")


def test_a_switch_is_estimated_once_and_the_actual_read_replaces_it(each):
    known, new = each.add(), each.add()
    each.read(known, "2025-01-01", "2025-01-10", 200)
    each.sent_reads()
    each.send(B, "SRR", each.srr(B, known) + each.srr(B, new))
    each.run_jobs()
    assert each.sent_reads() == []
    each.go("2025-01-20T09:00")
    each.go("2025-02-01T09:00")
    assert (each.sent_reads(A), each.sent_reads(B)) == ([("0111", "0116", "100", "ES")], [])
    each.read(known, "2025-01-11", "2025-01-31", 210)
    assert each.sent_reads(A) == [("0111", "0116", "100", "CA"), ("0111", "0116", "50", "ES")]
    assert each.sent_reads(B) == [("0116", "0201", "160", "ES")]


def test_an_estimate_prefers_last_years_days_and_gives_way_in_part(start):
    life = start("apex", "2025-02-01T09:00")
    site, bare = life.add(), life.add()
    life.read(site, "2024-01-01", "2024-01-31", 31)
    life.read(site, "2024-02-01", "2024-12-31", 33)
    assert (
        life.run("meter", "estimate", "--through", "2025-01-20", "--dry-run", "--json").json["estimates"] == 1
    )
    assert life.sent_reads() == []
    assert life.run("meter", "estimate", "--through", "2025-01-20", "--json").json["without_history"] == [
        bare
    ]
    assert life.run("meter", "estimate", "--through", "2025-01-20", "--json").json["estimates"] == 0
    life.read(site, "2025-01-01", "2025-01-05", 9)
    assert life.sent_reads() == [
        ("0101", "0121", "20", "ES"),
        ("0101", "0121", "20", "CA"),
        ("0101", "0106", "9", "ME"),
        ("0106", "0121", "15", "ES"),
    ]
    assert "a year before" in life.run("meter", "show", site).out


def test_days_disconnected_are_not_estimated(equs):
    site = equs.add()
    equs.read(site, "2025-01-01", "2025-01-10", 200)
    equs.ask(der(A, site, "IDLE"))
    equs.complete()
    equs.clock("2025-02-01T09:00")
    equs.run("meter", "estimate", "--through", "2025-01-31")
    assert equs.sent_reads()[1:] == [("0111", "0116", "100", "ES")]


def test_midnight_in_a_workbook_of_intervals_is_not_a_whole_day(each):
    site, book = each.add(), openpyxl.Workbook()
    marks = [datetime(2025, 1, 5) + timedelta(hours=n) for n in range(25)]
    book.active.append(["site_id", "start", "end", "usage"])
    for n in range(24):
        book.active.append([site, marks[n], marks[n + 1], 1])
    book.save(each.folder / "hours.xlsx")
    each.run("import", "reads", each.folder / "hours.xlsx")
    assert [record["minutes"] for record in each.records(A, "DIM")] == ["60"] * 24
