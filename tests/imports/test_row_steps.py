"""Large files of field results, visits and payments: all of a file is stored once, or none of it."""

import subprocess
import sys
from dataclasses import replace

import pytest

from gateway.billing import ledger
from gateway.imports.row_steps import RowSteps
from gateway.market.orders import access, field_import
from gateway.store import books, import_steps
from tests.life import der
from tests.support import A

# It dies just before its nth commit.
KILLED = """
import os, signal, sys
from contextlib import contextmanager
from dataclasses import replace
from itertools import count
from pathlib import Path
from gateway.billing import ledger
from gateway.imports.source import Source
from gateway.instance.home import Instance
from gateway.market.orders import field_import

home, kind, file, last = sys.argv[1:]
instance = Instance.open(Path(home))
write, commits = instance.database.write, count(1)

@contextmanager
def dying():
    with write() as db:
        yield db
        if next(commits) == int(last):
            os.kill(os.getpid(), signal.SIGKILL)

instance.database.write = dying
ledger.PAYMENTS = replace(ledger.PAYMENTS, rows_a_step=2)
field_import.RESULTS = replace(field_import.RESULTS, rows_a_step=2)
load = {"payments": ledger.import_payments, "orders": field_import.import_results}[kind]
load(instance, Source(Path(file)), "test")
"""
# Of a file of two steps, the commits take the stage, stage each step, accept the file, and store each step.
ACCEPTING, LAST = 4, 6


@pytest.fixture(autouse=True)
def short_steps(monkeypatch):
    for module, name in ((ledger, "PAYMENTS"), (field_import, "RESULTS"), (access, "VISITS")):
        monkeypatch.setattr(module, name, replace(getattr(module, name), rows_a_step=2))


@pytest.fixture
def life(start):
    return start()


def once_accepted(monkeypatch, happens):
    finish = RowSteps.finish

    def overtaken(*args):
        happens()
        finish(*args)

    monkeypatch.setattr(RowSteps, "finish", overtaken)


def kill(life, kind, text, commit):
    command = [sys.executable, "-c", KILLED, life.home, kind, life.file(text), str(commit)]
    assert subprocess.run(command, check=False).returncode == -9


def payments(*references):
    rows = "".join(f"{A},2025-01-10,10.05,{reference}\n" for reference in references)
    return "retailer_id,date,amount,reference\n" + rows


def paid(life):
    with life.instance.database.read() as db:
        return [(entry.reference, entry.amount) for entry in books.entries(db, retailer_id=A)]


def has_steps(life, kind):
    with life.instance.database.read() as db:
        return import_steps.has_steps(db, kind) or bool(import_steps.accepted(db))


def disconnects(life, count, residential="no"):
    """In summer, with a mild night forecast. Returns the sites, and the file that reports the work done."""
    sites = [life.add(residential) for _ in range(count)]
    life.clock("2025-06-10T09:00")
    life.ask(*(der(A, site) for site in sites))
    life.load("forecasts", "date,low\n2025-06-10,9\n")
    life.clock("2025-06-10T15:00")
    rows = "".join(f"{order['order_id']},done,2025-06-10 14:00\n" for order in life.orders())
    return sites, "order_id,result,completed_at\n" + rows


def cut_off(life):
    return [record["site_id"] for record in life.records(A, "DEC")]


def test_payments_killed_at_each_commit_are_stored_once_or_not_at_all(each):
    expected = []
    for commit in range(2, LAST + 1):
        references = [f"é {commit}-{n}" for n in range(4)]
        kill(each, "payments", payments(*references), commit)
        assert ("partly stored" in each.attention()) == (commit > ACCEPTING)
        each.run_jobs()
        if commit > ACCEPTING:
            expected += [(reference, -1005) for reference in references]
        assert paid(each) == expected and not has_steps(each, "payments")
    each.run("audit")


def test_results_killed_midway_are_finished_and_answered_once(each):
    sites, results = disconnects(each, 4)
    kill(each, "orders", results, ACCEPTING)
    assert len(each.orders()) == 4 and cut_off(each) == []
    # It first drops the two steps that were never accepted.
    kill(each, "orders", results, LAST + 2)
    assert cut_off(each) == sites[:2]
    assert "0 changed, 4 unchanged" in each.load("orders", results).out
    assert cut_off(each) == sites[2:] and each.orders() == []
    each.run("audit")


def test_a_small_file_comes_after_one_that_was_cut_short(life):
    kill(life, "payments", payments("a", "b", "c", "d"), LAST)
    assert "1 added, 0 changed, 1 unchanged" in life.load("payments", payments("d", "e")).out
    assert [reference for reference, _ in paid(life)] == list("abcde")


def test_a_row_that_an_earlier_step_forbids_keeps_the_whole_file_out(each):
    refusal = each.load("payments", payments("a", "b", "c") + f"{A},2025-01-11,7,A\n", expect=1).err
    assert "line 5: the reference 'A' belongs to a payment of 10.05" in refusal
    assert paid(each) == [] and not has_steps(each, "payments")


def test_a_reference_is_not_used_twice_within_a_step(life):
    assert "line 3" in life.load("payments", payments("a") + f"{A},2025-01-11,7,A\n", expect=1).err


def test_a_payment_entered_meanwhile_is_not_doubled_and_a_clash_is_listed(each, monkeypatch):
    def entered():
        each.run("ledger", "pay", A, "--amount", "10.05", "--reference", "a", "--on", "2025-01-10")
        each.run("ledger", "pay", A, "--amount", "99", "--reference", "c", "--on", "2025-01-10")

    once_accepted(monkeypatch, entered)
    assert "line 4: the reference 'c'" in each.load("payments", payments(*"abcd"), expect=1).err
    assert paid(each) == [("a", -1005), ("c", -9900), ("b", -1005), ("d", -1005)]
    assert f"payment 'c' of 10.05 from {A} on 2025-01-10" in each.attention()
    assert "payment 'c'" in each.run("import", "left-out").out
    assert "no row left out" in each.run("import", "left-out", "--dismiss", 2, expect=1).err
    each.run("import", "left-out", "--dismiss", 1)
    assert "Left out" not in each.attention()


def test_a_cold_forecast_that_arrives_meanwhile_protects_the_home(each, monkeypatch):
    sites, results = disconnects(each, 4, residential="yes")
    once_accepted(monkeypatch, lambda: each.load("forecasts", f"date,low,site_id\n2025-06-10,-5,{sites[2]}"))
    assert "line 4: order 3 cannot be completed" in each.load("orders", results, expect=1).err
    assert cut_off(each) == [sites[0], sites[1], sites[3]]
    assert [order["site_id"] for order in each.orders()] == [sites[2]]
    assert "of order 3, because" in each.attention()
    each.run("audit")


def test_a_row_refused_half_way_leaves_no_trace(each, monkeypatch):
    sites, results = disconnects(each, 3)
    charge = field_import.field_work.fees.charge

    def refusing(instance, db, order, *more):
        if order.id == 2:
            raise field_import.Refused("the terms have no fee for this work")
        charge(instance, db, order, *more)

    once_accepted(monkeypatch, lambda: monkeypatch.setattr(field_import.field_work.fees, "charge", refusing))
    each.load("orders", results, expect=1)
    assert cut_off(each) == [sites[0], sites[2]] and len(each.orders()) == 1
    each.run("audit")


def test_visits_count_across_steps_and_within_one(each):
    one, other = each.add(), each.add()
    rows = [f"{site},2025-01-0{day},no" for site, day in ((one, 2), (one, 2), (other, 2), (one, 2), (one, 3))]
    visits = "\n".join(["site_id,date,access", *rows])
    assert "line 7" in each.load("visits", f"{visits}\n{one},2025-02-01,no", expect=1).err
    assert "3 added, 0 changed, 2 unchanged" in each.load("visits", visits).out


def test_a_note_cannot_carry_a_control_character(life):
    visit = f"site_id,date,access,note\n{life.add()},2025-01-02,no,\x1b[32mgate"
    result = "order_id,result,note\n1,failed,\x1b[32mgate"
    for kind, text in (("visits", visit), ("orders", result)):
        assert "holds a control character" in life.load(kind, text, expect=1).err
