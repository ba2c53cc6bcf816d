import re
import subprocess
import sys
import threading

import pytest

from gateway.imports.source import Source
from gateway.imports.steps import Steps
from gateway.instance.home import Instance
from gateway.market import site_import, site_steps
from gateway.store import import_steps, sites
from gateway.store.rehearsal import rehearsal
from tests.support import ROOT, A, B

KILLED = """
import os, signal, sys
from pathlib import Path
from gateway.imports.source import Source
from gateway.instance.home import Instance
from gateway.market import site_import
from gateway.store import import_steps

home, file, name = sys.argv[1:]
real = getattr(import_steps, name)

def dying(db, kind, number, *more):
    if number == 1:
        os.kill(os.getpid(), signal.SIGKILL)
    real(db, kind, number, *more)

setattr(import_steps, name, dying)
site_import.SITES_A_STEP = 2
site_import.import_sites(Instance.open(Path(home)), Source(Path(file)), "test")
"""


@pytest.fixture(autouse=True)
def short_steps(monkeypatch):
    monkeypatch.setattr(site_import, "SITES_A_STEP", 2)


def catalogue(life, rate="1137", count=5):
    rows = "".join(f"{life.site(n)},{rate},{A},2025-01-01,Rue {n} é\n" for n in range(1, count + 1))
    return "site_id,rate,retailer_id,since,address\n" + rows


def stored(life):
    """How many sites there are, and whether any step is left."""
    with life.instance.database.read() as db:
        return sites.count(db), import_steps.has_steps(db, "sites")


def rates(life, serial):
    with life.instance.database.read() as db:
        return [state.rate for state in sites.states_of(db, [life.site(serial)])[life.site(serial)]]


def other_rates(life):
    return [code for code, rate in life.instance.tariff.rates.items() if code != "1137" and not rate.retired]


def kill(life, tmp_path, at, rate="1137"):
    (tmp_path / "big.csv").write_text(catalogue(life, rate), encoding="utf-8")
    done = subprocess.run([sys.executable, "-c", KILLED, life.home, tmp_path / "big.csv", at], check=False)
    assert done.returncode == -9


def test_an_error_on_the_last_line_keeps_nothing(each):
    each.load("sites", f"site_id,rate,retailer_id\n{each.site(5)},1137,{B}\n")
    assert "line 6" in each.load("sites", catalogue(each), expect=1).err
    assert stored(each) == (1, False)


def test_killed_before_it_is_accepted_it_leaves_nothing(each, tmp_path):
    each.load("sites", catalogue(each, count=3).replace(each.site(1), each.site(9)))
    kill(each, tmp_path, "add")
    assert stored(each) == (3, True)
    each.run_jobs()
    assert stored(each) == (3, False)


@pytest.mark.parametrize("by_job", [True, False])
def test_killed_after_it_is_accepted_it_is_finished(each, tmp_path, by_job):
    kill(each, tmp_path, "remove")
    assert stored(each) == (2, True) and "partly stored" in each.attention()
    if by_job:
        each.run_jobs()
    else:
        assert (
            "0 added, 0 changed, 1 unchanged"
            in each.load("sites", f"site_id,rate\n{each.site(5)},1137\n").out
        )
    assert stored(each) == (5, False) and "partly stored" not in each.attention()
    assert "5 unchanged" in each.load("sites", catalogue(each)).out
    each.run("audit")


@pytest.mark.parametrize("removed", ["2657", "4567"])
def test_a_rate_that_leaves_the_tariff_after_a_kill_does_not_stall_the_steps(equs, tmp_path, removed):
    equs.load("sites", catalogue(equs, "4567"))
    equs.run("site", "amend", equs.site(5), "--retailer", B, "--from", "2025-01-05", "--reason", "Test")
    equs.read(equs.site(5), "2025-01-01", "2025-01-10", 100)
    kill(equs, tmp_path, "remove", "2657")
    tables = re.split(r"(?m)^(?=\[)", (ROOT / "config/tariffs/equs.toml").read_text("utf-8"))
    kept = "".join(table for table in tables if not table.startswith(f"[rates.{removed}"))
    (equs.home / "config/tariffs").mkdir(parents=True)
    (equs.home / "config/tariffs/equs.toml").write_text(kept.replace(f'"{removed}"', '"1137"'), "utf-8")
    restarted = Instance.open(equs.home)
    assert removed not in restarted.tariff.rates
    site_steps.STEPS.settle_abandoned(restarted)
    restarted.database.close()
    assert stored(equs) == (5, False) and rates(equs, 5) == ["2657"]


def test_what_changes_between_the_check_and_a_step_stands(each, monkeypatch):
    each.load("sites", catalogue(each))
    corrected, later = other_rates(each)[:2]

    finish = Steps.finish

    def overtaken(*args):
        each.send(B, "SRR", each.srr(B, each.site(5)))
        each.run("site", "amend", each.site(5), "--rate", later, "--from", "2025-01-10", "--reason", "Test")
        return finish(*args)

    monkeypatch.setattr(Steps, "finish", overtaken)
    assert "5 changed" in each.load("sites", catalogue(each, corrected)).out
    assert rates(each, 4) == [corrected] and rates(each, 5) == [corrected, later]
    assert [retailer for _, retailer in each.service(each.site(5))] == [A, B]
    each.run("audit")


def test_dated_changes_are_counted_before_they_are_stored(each):
    each.load("sites", catalogue(each, count=4))
    rate = other_rates(each)[0]
    text = catalogue(each, rate).replace(rate + ",", "1137,", 1)
    assert "1 added, 3 changed, 1 unchanged" in each.load("sites", text, "--from", "2025-01-10").out
    assert [rates(each, n) for n in (1, 4, 5)] == [["1137"], ["1137", rate], [rate]]


def test_a_preview_keeps_nothing_and_waits_for_no_lock(each, tmp_path):
    (tmp_path / "big.csv").write_text(catalogue(each), encoding="utf-8")
    reports = []

    def preview():
        stand_in = Instance(each.instance.home, each.instance.settings)
        with rehearsal(each.instance.database) as stand_in.database:
            reports.append(site_import.import_sites(stand_in, Source(tmp_path / "big.csv"), "test"))

    with site_steps.STEPS.turn(each.instance) as stage:
        thread = threading.Thread(target=preview)
        with stage.step():
            thread.start()
            thread.join(60)
        assert [report.added for report in reports] == [5]
        assert stored(each) == (0, False)
