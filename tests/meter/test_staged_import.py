"""A file too large for one step. `progress` is where these tests act, once all is staged."""

import signal
import subprocess
import sys
from datetime import date, timedelta

import pytest
import sqlalchemy as sa

from gateway.imports.source import Source
from gateway.meter import site_runs
from gateway.meter.file_import import import_reads
from tests.meter.support import fitted, held, usage
from tests.meter.test_intervals import HEADER, days, load, rows
from tests.support import A, B

KILLED = """
import os, sys
from pathlib import Path
from gateway.imports.source import Source
from gateway.instance.home import Instance
from gateway.meter.file_import import import_reads

def progress(done, total):
    if done == total:
        os.kill(os.getpid(), 9)

import_reads(Instance.open(Path(sys.argv[1])), Source(Path(sys.argv[2])), "staff", progress=progress)
"""


@pytest.fixture(autouse=True)
def small_pages(monkeypatch):
    monkeypatch.setattr(site_runs, "_INTERVALS_A_PAGE", 1000)


def ten_days(sites, kwh=1):
    """Hour by hour, so that no site's rows are together."""
    each_site = [rows(site, "01-01T00:00", [kwh] * 240).splitlines(keepends=True) for site in sites]
    return "".join(line for hour in zip(*each_site, strict=True) for line in hour)


def import_while(life, sites, meanwhile):
    attempts = []

    def progress(done, total):
        if done == total:
            attempts.append(done)
            meanwhile(len(attempts))

    path = life.file(f"{HEADER}\n{ten_days(sites)}")
    return import_reads(life.instance, Source(path), "staff", progress=progress), len(attempts)


def left_over(life):
    queries = ("reads", "mailbox WHERE name IS NULL", "blobs WHERE sha256 IS NULL", "staged_import")
    with life.instance.database.read() as db:
        return [db.scalar(sa.text(f"SELECT count(*) FROM {query}")) for query in queries]


def test_nothing_shows_until_the_end_and_an_enrolment_goes_ahead(each):
    sites = each.add_sites(12)
    each.run("retailer", "format", A, "--encoding", "xml")

    def meanwhile(_):
        assert left_over(each)[0] == 120
        assert usage(each, sites[0], "01-01", "01-10")["reads"] == 0
        assert not each.collect(A, "DIM")
        each.send(B, "SRR", each.srr(B, sites[0]))

    report, attempts = import_while(each, sites, meanwhile)
    assert (report.added, attempts, left_over(each)) == (2880, 1, [120, 0, 0, 0])
    assert days(each, sites[-1]) == [(24, "24", False)] * 10
    [(name, content)] = each.collect(A, "DIM").items()
    assert name.endswith(".XML") and content.count(b"<DIM>") == 2880
    each.run("audit")


@pytest.mark.parametrize("times", [1, 2])
def test_it_is_checked_again_against_what_changed_meanwhile(each, times):
    sites = each.add_sites(12)

    def meanwhile(attempt):
        if attempt <= times:
            load(each, rows(sites[attempt], "01-02T00:00", [7]))

    report, _ = import_while(each, sites, meanwhile)
    assert (report.added, report.changed) == (2880 - times, times)
    assert days(each, sites[1]) == [(24, "24", False)] * 10
    assert len(each.records(A, "DIM")) == 2880 + times
    each.run("audit")


def test_days_that_change_hands_meanwhile_go_to_their_new_retailer(equs):
    sites = equs.add_sites(12)

    def meanwhile(attempt):
        if attempt == 1:
            equs.run("site", "amend", sites[3], "--from", "2025-01-09", "--retailer", B, "--reason", "Test")

    import_while(equs, sites, meanwhile)
    assert [len(equs.records(each, "DIM")) for each in (A, B)] == [2880 - 48, 48]


def test_a_killed_import_changes_nothing_and_is_cleared(each):
    sites = each.add_sites(12)
    load(each, rows(sites[0], "01-01T00:00", [7] * 24))
    each.collect(A)
    path = each.file(f"{HEADER}\n{ten_days(sites)}")
    assert subprocess.run([sys.executable, "-c", KILLED, each.home, path]).returncode == -signal.SIGKILL
    assert left_over(each)[0] == 121
    assert (days(each, sites[0]), held(each, sites[1]), each.collect(A)) == ([(24, "168", False)], [], {})
    each.run("audit")
    each.run_jobs()
    assert left_over(each) == [1, 0, 0, 0]
    assert load(each, ten_days(sites)) == (2856, 24, 0)
    assert load(each, ten_days(sites)) == (0, 0, 2880)


def test_a_file_of_daily_reads_is_staged_with_its_meters(start):
    life = start(time="2025-04-15T09:00")
    sites = life.add_sites(30)
    dates = [date(2025, 1, 1) + timedelta(n) for n in range(90)]
    text = "".join(f"{site},{day},{day},3,M{1 + (day.month > 1)}\n" for day in dates for site in sites)
    assert load(life, text, columns=",meter") == (2700, 0, 0)
    for site in (sites[0], sites[-1]):
        assert fitted(life, site) == [("M1", "01-01", "02-01"), ("M2", "02-01", None)]
    assert len(life.records(A, "DCM")) == 2700


def test_a_fault_at_the_last_site_keeps_nothing_and_names_its_line(equs):
    sites = equs.add_sites(12)
    refusal = equs.load(
        "reads", f"{HEADER}\n{ten_days(sites)}{rows(sites[-1], '01-05T07:00', [2])}", expect=1
    )
    assert "line 2882: it overlaps the read in this file" in refusal.err
    assert left_over(equs) == [0, 0, 0, 0]


def test_staged_reads_are_billed_though_a_run_came_between(equs):
    sites = equs.add_sites(12)
    equs.load("reads", f"{HEADER}\n{ten_days(sites, 2)}")
    import_while(equs, sites, lambda _: equs.bill("2025-01-10"))
    equs.collect(A)
    equs.bill("2025-01-10")
    billed = [r["usage"] for r in equs.records(A, "TBF") if r["type"] == "DU"]
    assert sorted(billed) == ["-480"] * 12 + ["240"] * 12
