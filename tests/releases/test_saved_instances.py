"""Every release must open these whole. They are never remade: tools/save_release.py adds a release's own."""

import sqlite3
import zipfile
from collections import Counter
from contextlib import closing
from pathlib import Path

import pytest

from tests.support import run

SAVED = sorted(Path(__file__).parent.glob("*.zip"))


def test_the_first_release_is_kept():
    assert {path.stem for path in SAVED} >= {"0.1.0-equs", "0.1.0-apex", "0.1.0-gazifere"}


@pytest.mark.parametrize("saved", SAVED, ids=lambda path: path.stem)
def test_every_saved_row_survives(tmp_path, saved):
    for name in ("saved", "opened"):
        with zipfile.ZipFile(saved) as archive:
            archive.extractall(tmp_path / name)
    run("audit", "--home", tmp_path / "opened")
    with (
        closing(sqlite3.connect(tmp_path / "saved/gateway.db")) as old,
        closing(sqlite3.connect(tmp_path / "opened/gateway.db")) as new,
    ):
        tables = old.execute(
            "SELECT name FROM sqlite_schema WHERE type = 'table' AND name != 'alembic_version'"
        )
        for (table,) in tables.fetchall():
            columns = ", ".join(f"[{row[1]}]" for row in old.execute(f"PRAGMA table_info({table})"))
            kept, found = (Counter(db.execute(f"SELECT {columns} FROM {table}")) for db in (old, new))
            assert not kept - found, table


@pytest.mark.parametrize("saved", SAVED, ids=lambda path: path.stem)
def test_a_saved_instance_restores_and_its_bills_still_stand(tmp_path, saved, database_url):
    home = "--home", tmp_path / "home"
    run("restore", saved, "--database", database_url, *home)
    assert run("status", "--json", *home).json["distributor"]
    assert run("bill", "explain", 1, *home).out
    compared = run("tariff", "compare", "--from", "2020-01-01", "--to", "2030-01-01", "--json", *home).json
    assert compared["bills"] and {bill["change"] for bill in compared["bills"]} == {"0.00"}
