"""A file of dial readings too large for one step. `progress` is where these tests act, once all is staged."""

import signal
import subprocess
import sys
from dataclasses import replace

import pytest

from gateway.imports.importing import ImportRefused
from gateway.imports.source import Source
from gateway.meter import dial_import, fittings, heat_import
from gateway.store import dials as stored
from gateway.store import meters, unbilled
from tests.meter.support import dials, fitted, held
from tests.meter.test_dials import heat
from tests.meter.test_staged_import import left_over
from tests.support import A, B

KILLED = """
import os, sys
from pathlib import Path
from gateway.imports.source import Source
from gateway.instance.home import Instance
from gateway.meter import dial_import

def progress(done, total):
    if done == total:
        os.kill(os.getpid(), 9)

dial_import.ROWS_A_STEP = 2
dial_import.import_dials(Instance.open(Path(sys.argv[1])), Source(Path(sys.argv[2])), "", progress=progress)
"""
HEAT_KILLED = """
import os, sys
from dataclasses import replace
from pathlib import Path
from gateway.imports.source import Source
from gateway.instance.home import Instance
from gateway.meter import heat_import
from gateway.store import import_steps

remove = import_steps.remove
import_steps.remove = lambda db, kind, number: os.kill(os.getpid(), 9) if number else remove(db, kind, number)
heat_import.CORRECTIONS = replace(heat_import.CORRECTIONS, rows_a_step=2)
heat_import.import_heating_values(Instance.open(Path(sys.argv[1])), Source(Path(sys.argv[2])), "")
"""
TWO = ("M,2025-01-01,100", "M,2025-01-11,300")


@pytest.fixture(autouse=True)
def short_steps(monkeypatch):
    monkeypatch.setattr(dial_import, "ROWS_A_STEP", 2)
    monkeypatch.setattr(dial_import, "SITES_A_PAGE", 2)
    monkeypatch.setattr(dial_import, "ROWS_A_PAGE", 4)


def route(life, sites, lines=TWO):
    """Day by day, so that no site's rows are together."""
    return life.file(
        "site_id,meter,date,reading\n" + "".join(f"{s},{line}\n" for line in lines for s in sites)
    )


def import_while(life, path, meanwhile):
    """`meanwhile` happens during the first attempt. Also returns how often all was staged."""
    attempts = []

    def progress(done, total):
        if done == total:
            attempts.append(done)
            if len(attempts) == 1:
                meanwhile()

    return dial_import.import_dials(life.instance, Source(path), "staff", progress=progress), len(attempts)


def readings(life, site):
    with life.instance.database.read() as db:
        return [reading.reading for reading in stored.every(db, [site]).get(site, [])]


def last_read(life, site):
    with life.instance.database.read() as db:
        return [(meter.meter, f"{meter.last_read:%m-%d}") for meter in meters.of_site(db, site)]


def usages(life, site):
    return [read.usage for read in held(life, site)]


def test_nothing_shows_until_the_end_and_an_enrolment_goes_ahead(each):
    sites = each.add_sites(3)

    def meanwhile():
        assert left_over(each)[0] == 3
        assert (readings(each, sites[0]), held(each, sites[0]), each.collect(A)) == ([], [], {})
        each.send(B, "SRR", each.srr(B, sites[0]))

    report, attempts = import_while(each, route(each, sites), meanwhile)
    assert (report.added, attempts, left_over(each)) == (3, 1, [3, 0, 0, 0])
    assert (readings(each, sites[2]), fitted(each, sites[2])) == (["100", "300"], [("M", "01-01", None)])
    assert each.sent_reads() == [("0101", "0111", "200", "ME")] * 3
    each.run("audit")


def test_a_killed_import_changes_nothing_and_is_cleared(each):
    sites = each.add_sites(3)
    path = route(each, sites)
    assert subprocess.run([sys.executable, "-c", KILLED, each.home, path]).returncode == -signal.SIGKILL
    assert left_over(each)[0] == 3
    assert (readings(each, sites[0]), held(each, sites[0]), each.collect(A)) == ([], [], {})
    each.run_jobs()
    assert left_over(each) == [0, 0, 0, 0]
    assert "3 added" in each.run("import", "dials", path).out


@pytest.mark.parametrize(("lines", "expected"), [(TWO, ["50", "150"]), (TWO[:1], ["50"])])
def test_a_reading_that_comes_meanwhile_is_taken_into_account(each, lines, expected):
    sites = each.add_sites(3)
    path = route(each, sites, lines)
    _, attempts = import_while(each, path, lambda: dials(each, sites[2], "M,2025-01-05,150"))
    assert (attempts, usages(each, sites[2])) == (2, expected)
    assert fitted(each, sites[0]) == [("M", "01-01", None)]
    each.run("audit")


def test_a_reading_that_comes_meanwhile_may_refuse_the_file(each):
    sites = each.add_sites(3)
    with pytest.raises(ImportRefused, match="goes back from 400"):
        import_while(each, route(each, sites), lambda: dials(each, sites[2], "M,2025-01-05,400"))
    assert (readings(each, sites[0]), left_over(each)) == ([], [0, 0, 0, 0])


def test_a_heating_value_that_changes_meanwhile_is_used(apex):
    sites = [apex.add() for _ in range(2)]
    heat(apex, "2025-01-01,2025-01-31,40")
    import_while(apex, route(apex, sites), lambda: heat(apex, "2025-01-01,2025-01-31,38"))
    assert usages(apex, sites[0]) == ["7.6"]


def test_a_read_that_the_last_step_withdraws_is_in_the_same_file(equs):
    sites = equs.add_sites(2)
    equs.run("retailer", "format", A, "--encoding", "xml")
    dials(equs, sites[0], "M,2025-01-01,0", "M,2025-01-03,10", "M,2025-01-06,10")
    equs.collect(A)
    path = route(equs, sites, ("N,2025-01-03,0", "N,2025-01-06,7"))
    import_while(equs, path, lambda: None)
    assert (usages(equs, sites[0]), usages(equs, sites[1])) == (["10", "7"], ["7"])
    [content] = equs.collect(A, "DCM").values()
    assert content.count(b"<DCM>") == 3
    equs.run("audit")


@pytest.mark.parametrize(
    ("meter", "attempts", "expected"),
    [(None, 1, [("M", "01-08")]), ("M", 1, [("M", "01-14")]), ("N", 2, [("M", "01-08"), ("N", "01-14")])],
)
def test_a_routine_reading_dates_its_meter_whatever_is_read_later(each, meter, attempts, expected):
    sites = each.add_sites(3)
    each.run("import", "dials", route(each, sites, ("M,2025-01-01,0", "M,2025-01-04,10")))

    def meanwhile():
        assert last_read(each, sites[0]) == [("M", "01-04")]
        if meter:
            each.read(sites[2], "2025-01-12", "2025-01-13", 5, meter=meter)

    assert import_while(each, route(each, sites, ["M,2025-01-08,30"]), meanwhile)[1] == attempts
    assert (last_read(each, sites[0]), last_read(each, sites[2])) == ([("M", "01-08")], expected)
    each.run("import", "dials", route(each, sites, ["M,2025-01-08,35"]))
    assert (readings(each, sites[0]), usages(each, sites[0])) == (["0", "10", "35"], ["10", "25"])


def test_a_first_reading_that_is_corrected_meanwhile_is_used(each):
    sites = each.add_sites(3)
    each.run("import", "dials", route(each, sites, TWO[:1]))
    import_while(each, route(each, sites, TWO[1:]), lambda: dials(each, sites[2], "M,2025-01-01,120"))
    assert usages(each, sites[2]) == ["180"]


def test_meters_worked_out_ahead_are_those_that_one_write_finds(start, monkeypatch):
    routes = [
        ["M,2025-01-02,0"],
        ["M,2025-01-05,30"],
        ["M,2025-01-05,35"],
        ["M,2025-01-01,0"],
        ["M,2025-01-09,50", "N,2025-01-09,0"],
        ["N,2025-01-12,9"],
    ]
    staged, plain = start(), start()
    sites = staged.add_sites(3)
    plain.add_sites(3)
    for lines in routes:
        found = []
        for life, rows_a_step in ((staged, 2), (plain, 100)):
            monkeypatch.setattr(dial_import, "ROWS_A_STEP", rows_a_step)
            report = life.run("import", "dials", route(life, sites, lines), "--json").json
            with life.instance.database.write() as db:
                queued = unbilled.page(db, "", 9)
                found.append((meters.of_sites(db, sites), queued, sorted(report["warnings"])))
                unbilled.settle(db, [row._replace(from_at=1 << 40) for row in queued])
        assert found[0] == found[1]


def test_the_last_step_works_out_no_lone_meter(each, monkeypatch):
    sites = each.add_sites(3)
    refitted = []
    refit = fittings.refit
    monkeypatch.setattr(fittings, "refit", lambda *args: refitted.extend(args[2]) or refit(*args))
    for line in ("M,2025-01-02,0", "M,2025-01-05,30", "M,2025-01-05,35"):
        each.run("import", "dials", route(each, sites, [line]))
    assert (refitted, last_read(each, sites[2])) == ([], [("M", "01-05")])


def test_a_corrected_heating_value_cut_short_is_finished_once(apex, monkeypatch):
    monkeypatch.setattr(heat_import, "CORRECTIONS", replace(heat_import.CORRECTIONS, rows_a_step=2))
    sites = [apex.add() for _ in range(3)]
    heat(apex, "2025-01-01,2025-01-31,40")
    apex.run("import", "dials", route(apex, sites))
    apex.sent_reads()
    path = apex.file("start,end,heating_value\n2025-01-01,2025-01-05,38\n2025-01-20,2025-01-21,38")
    assert subprocess.run([sys.executable, "-c", HEAT_KILLED, apex.home, path]).returncode == -signal.SIGKILL
    assert [usages(apex, site) for site in sites] == [["7.8"], ["7.8"], ["8"]]
    assert "heating values is accepted, and partly stored" in apex.attention()
    apex.run_jobs()
    assert sorted(read[2:] for read in apex.sent_reads()) == [("7.8", "ME")] * 3 + [("8", "CA")] * 3
    assert "5 changed" in heat(apex, "2025-01-01,2025-01-05,40").out
    assert [usages(apex, site) for site in sites] == [["8"]] * 3
    apex.run("audit")
