"""A small rehearsal agrees with the gateway, and stops agreeing when a fault of any kind is planted."""

import ast
import copy
import sqlite3
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pytest

from tests.rehearsal import run
from tests.rehearsal.scenario import APEX, EQUS, RETAILERS, month_start
from tests.rehearsal.year import Rehearsal

ASPEN = 0


class Files:
    """Keeps the last file of each kind that Aspen collected, to be given to a tally again."""

    def __init__(self, tally):
        self.last = {}
        self._receive = tally.receive

    def receive(self, retailer, name, content):
        if retailer == ASPEN:
            self.last[name.partition("_")[0]] = content.decode(errors="replace")
        self._receive(retailer, name, content)


def played(rehearsal, months):
    for month in range(1, months + 1):
        rehearsal.play(month)
        assert rehearsal.disagreements(month) == []
    assert rehearsal.staff.audit() == []
    return {what for what, count in rehearsal.tally.happened.items() if count}


@pytest.mark.timeout(900)
def test_electricity_through_every_stage_and_a_default(tmp_path):
    with Rehearsal(tmp_path, EQUS, sites=60, months=6, seed=1, in_process=True).serving() as rehearsal:
        assert played(rehearsal, 6) >= {
            *(f"{stage} settlements" for stage in ("daily", "initial", "interim", "final", "adjustment")),
            *("switches", "falls to default supply", "disconnects refused for winter", "homes cut off"),
            *("late reads", "corrected reads", "meter exchanges", "reads compared with their settlement"),
            *("cancelled bills", "disputes", "payments", "late charges", "draws", "discontinuances"),
        }


@pytest.mark.timeout(900)
def test_gas_and_then_each_planted_fault(tmp_path, monkeypatch):
    with Rehearsal(tmp_path, APEX, sites=60, months=2, seed=1, in_process=True).serving() as rehearsal:
        staff, files = rehearsal.staff, Files(rehearsal.tally)
        monkeypatch.setattr(rehearsal.tally, "receive", files.receive)
        assert played(rehearsal, 2) >= {"initial settlements", "reads compared with their settlement"}
        monkeypatch.undo()
        books = staff.books(month_start(3) - 1)

        def found(kind, text, retailer=ASPEN):
            tally = copy.deepcopy(rehearsal.tally)
            tally.receive(retailer, f"{kind}_planted.CSV", text.encode())
            return "\n".join(tally.disagreements(2, books))

        home = next(row["site_id"] for row in books.sites if row["residential"] == "yes")
        assert "have no retailer, or several" in found("SRN", files.last["SRN"], retailer=1)
        assert "billed or cancelled twice" in found("TBF", files.last["TBF"])
        assert "billed to another retailer" in found("TBF", files.last["TBF"], retailer=1)
        one_more = "".join(f"DCM,1,,,,,{row['site_id']},,1,,,,,,,,ME,\r\n" for row in books.sites)
        assert "sent other usage than was read" in found("DCM", one_more)
        assert "homes cut off in winter" in found("DEC", f"DEC,1,,,,,{home},20250210133000,1")
        assert "not settled as read" in found("WSD", f"WSD,1,,,,R,99,,20250101,{home},,,99,0,0,0,ME\r\n")
        assert "settled to another retailer" in found("WSD", files.last["WSD"], retailer=1)
        assert "do not make its" in found("WSI", files.last["WSI"])

        staff.run("ledger", "pay", RETAILERS[ASPEN].id, "--amount", "0.01", "--reference", "PLANTED")
        [disagreement] = rehearsal.disagreements(2)
        assert disagreement.startswith(f"ledger: {RETAILERS[ASPEN].id} owes")

        [database] = rehearsal.market.home.glob("*.db")
        with closing(sqlite3.connect(database, timeout=60)) as db, db:
            db.execute("UPDATE bill_lines SET amount = amount + 1 WHERE bill_id = 1")
        assert staff.audit()


@pytest.mark.parametrize("measure", ["seconds", "cpu_seconds", "megabytes"])
def test_the_last_month_may_take_half_as_much_again_as_the_second(measure):
    usual = {"seconds": 10, "cpu_seconds": 10, "megabytes": 10}

    def has_kept_pace(figure):
        costs = {2: SimpleNamespace(**usual), 3: SimpleNamespace(**usual | {measure: figure})}
        return run.has_kept_pace(costs, 3, print)

    assert has_kept_pace(15) and not has_kept_pace(15.1)


def test_the_tally_imports_nothing_of_the_product():
    folder = Path(__file__).parent
    imported = set()
    for path in [*folder.glob("tally/*.py"), folder / "scenario.py"]:
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                imported.add(node.module.partition(".")[0])
            elif isinstance(node, ast.Import):
                imported.update(name.name.partition(".")[0] for name in node.names)
    assert "numpy" in imported and not imported & {"gateway", "rating", "transactions", "certs"}
