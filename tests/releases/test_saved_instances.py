"""Every release must open these whole. They are never remade: tools/save_release.py adds a release's own."""

import io
import json
import shutil
import sqlite3
import subprocess
import zipfile
import zlib
from collections import Counter
from contextlib import closing
from datetime import date
from decimal import Decimal
from pathlib import Path

import psycopg
import pytest
import tomlkit

from gateway.exchange.folders import Folders
from gateway.instance.home import Instance
from gateway.runtime import capabilities
from gateway.store import blobs
from rating.periods import DAY
from tests.postgresql import server_programs
from tests.releases.history import DAYS_TO_PAY, DEMAND, THROUGH
from tests.support import A, B, rows, run

DEMOS = sorted(Path(__file__).parent.glob("*.zip"))
HISTORIES = sorted(Path(__file__).parent.glob("*/*.zip"))

# Columns of JSON lines, and the query for the rows that they became.
LINES = {
    (
        "bills",
        "lines",
    ): "SELECT bill_id, {} FROM bill_lines JOIN wordings ON id = wording_id ORDER BY position",
    ("one_time_charges", "line"): "SELECT charge_id, {} FROM charge_lines JOIN wordings ON id = wording_id",
}
LINE = 'charge, component, description, start, "end", quantity, unit, days, price, per, amount, rule, section'


def name_of(path):
    return str(path.relative_to(Path(__file__).parent).with_suffix(""))


def unpacked(saved, folder):
    with zipfile.ZipFile(saved) as archive:
        archive.extractall(folder)
    return folder


def connect(home):
    url = tomlkit.parse((home / "settings.toml").read_text())["database"]
    return closing(psycopg.connect(url) if url else sqlite3.connect(home / "gateway.db"))


def contents(home):
    """Each table's rows, as dictionaries."""
    with connect(home) as db:
        listing = "SELECT tablename FROM pg_tables WHERE schemaname = 'public'"
        if isinstance(db, sqlite3.Connection):
            listing = "SELECT name FROM sqlite_schema WHERE type = 'table'"
        tables = {}
        for (table,) in db.execute(listing).fetchall():
            cursor = db.execute(f'SELECT * FROM "{table}"')
            names = [column[0] for column in cursor.description]
            tables[table] = [dict(zip(names, row, strict=True)) for row in cursor]
    del tables["alembic_version"]
    return tables


def lines_as_released(home, query):
    """The rows of each bill or charge, put back in the form of the first release."""
    found = {}
    with connect(home) as db:
        for owner, *values in db.execute(query.format(LINE)):
            line = dict(zip(LINE.replace('"', "").split(", "), values, strict=True))
            line["start"] = str(line["start"])
            line["end"] = str(date.fromisoformat(str(line["end"])) - DAY)
            line["amount"] = str(Decimal(line["amount"]).scaleb(-2))
            found.setdefault(owner, []).append(list(line.values()))
    return found


def intervals_as_released(read):
    """A row for each, though only the first of a packed day has kept its ID."""
    if not read.get("intervals"):
        return [read | {"id": None} if read["end_at"] - read["start_at"] <= 3600 else read]
    columns = {name: text.split(",") for name, text in json.loads(read["intervals"]).items()}
    usage = columns.pop("usage")
    length = (read["end_at"] - read["start_at"]) // len(usage)
    found = []
    for n, start_at in enumerate(range(read["start_at"], read["end_at"], length)):
        facts = ",".join(f'"{name}":{figures[n]}' for name, figures in columns.items())
        own = {"start_at": start_at, "end_at": start_at + length, "usage": usage[n]}
        found.append(read | own | {"id": None, "facts": facts and f"{{{facts}}}", "intervals": ""})
    return found


def assert_opening_keeps_every_row(home):
    before = contents(home)
    run("audit", "--home", home)
    after = contents(home)
    assert before["bills"]
    for (table, column), query in LINES.items():
        if before[table] and column in before[table][0] and column not in after[table][0]:
            released = {row["id"]: json.loads(row.pop(column)) for row in before[table]}
            assert lines_as_released(home, query) == {key: lines for key, lines in released.items() if lines}
    for tables in (before, after):
        tables["reads"] = [interval for row in tables["reads"] for interval in intervals_as_released(row)]
        for chunk in tables["blob_chunks"]:
            if chunk.pop("deflated", False):
                chunk["data"] = zlib.decompress(chunk["data"])
    for table, saved in before.items():
        if saved:
            kept = Counter(tuple(row.values()) for row in saved)
            found = Counter(tuple(row[column] for column in saved[0]) for row in after[table])
            assert not kept - found, table


def test_the_first_release_is_kept():
    assert set(map(name_of, DEMOS + HISTORIES)) >= {
        *("0.1.0-equs", "0.1.0-apex", "0.1.0-gazifere"),
        *("0.1.0/equs-sqlite", "0.1.0/equs-postgresql", "0.1.0/equs-unedited"),
        *("0.1.0/apex-sqlite", "0.1.0/apex-postgresql"),
    }


@pytest.mark.parametrize("saved", DEMOS + HISTORIES, ids=name_of)
def test_no_private_key_is_kept(saved):
    with zipfile.ZipFile(saved) as archive:
        assert not [name for name in archive.namelist() if b"PRIVATE KEY" in archive.read(name)]


@pytest.mark.parametrize("saved", DEMOS, ids=name_of)
def test_every_row_of_a_demo_survives(tmp_path, saved):
    assert_opening_keeps_every_row(unpacked(saved, tmp_path))


@pytest.mark.parametrize("saved", DEMOS, ids=name_of)
def test_a_demo_restores_and_its_bills_still_stand(tmp_path, saved, database_url):
    home = "--home", tmp_path / "home"
    run("restore", saved, "--database", database_url, *home)
    assert run("status", "--json", *home).json["distributor"]
    assert run("bill", "explain", 1, *home).out
    compared = run("tariff", "compare", "--from", "2020-01-01", "--to", "2030-01-01", "--json", *home).json
    assert compared["bills"] and {bill["change"] for bill in compared["bills"]} == {"0.00"}


class Opened:
    """A saved history in this release's hands, with what its own release said of it."""

    def __init__(self, folder, home):
        self.home = home
        self.said = json.loads((folder / "said.json").read_text())
        self.distributor = tomlkit.parse((home / "settings.toml").read_text())["distributor"]

    def run(self, *args):
        return run("--home", self.home, *args)

    def bill(self):
        return self.run("bill", "--through", THROUGH, "--json").json

    def assert_explains(self, invoices):
        assert invoices
        for number, items in invoices.items():
            explained = self.run("bill", "explain", number, "--json").out.splitlines()
            assert list(map(json.loads, explained)) == items

    def assert_books_are_as_they_were(self):
        self.assert_explains(self.said["explained"])
        assert self.run("ledger", "export").out.splitlines() == self.said["ledger"].splitlines()
        for retailer, statement in self.said["statements"].items():
            assert self.run("ledger", "statement", retailer, "--json").json == statement

    def assert_finishes_the_run_that_was_cut_short(self):
        def figures(run):
            invoices = [{**invoice, "files": len(invoice["files"])} for invoice in run["invoices"]]
            return run["bills"], run["cancels"], invoices

        finished = self.bill()
        assert figures(finished) == figures(self.said["finishing_run"])
        self.assert_explains(self.said["explained_once_finished"])
        for invoice in finished["invoices"]:
            self.assert_bill_file_is_whole(invoice)

    def assert_bill_file_is_whole(self, invoice):
        """One release began it, and another ended it."""
        instance = Instance.open(self.home)
        with closing(instance.database):
            file = Folders(instance, invoice["retailer_id"], "live", "test").find(
                "download", invoice["files"][0]
            )
            with instance.database.read() as db:
                content = b"".join(blobs.chunks(db, file.blob_id))
        records = rows(content)
        assert records[-1][2:] == ["FT", str(len(records)), invoice["subtotal"]]
        path = self.home.parent / file.name
        path.write_bytes(content)
        self.run("validate", path)

    def assert_rebills_nothing_that_was_right(self):
        """Any change to the tariff has every bill checked again. Only a change of price may rebill one."""
        assert self.bill()["invoices"] == []
        tariff = self.home / f"config/tariffs/{self.distributor}.toml"
        unused_fee = '[fees]\nunused = { name = "Unused", section = "None" }\n'
        tariff.write_text(tariff.read_text().replace("[fees]\n", unused_fee))
        checked = self.bill()
        assert (checked["bills"], checked["cancels"], checked["invoices"]) == (0, 0, [])
        self.run("audit")
        price = {"equs": "0.030336", "apex": "3.011"}[self.distributor]
        tariff.write_text(tariff.read_text().replace(f"price = {price} ", "price = 4 "))
        assert self.bill()["cancels"]

    def assert_carries_on(self):
        self.assert_books_are_as_they_were()
        self.assert_finishes_the_run_that_was_cut_short()
        self.assert_rebills_nothing_that_was_right()
        self.run("audit")


def home_of(folder, request):
    """The saved home, pointed at a new database that holds its dump if it has one."""
    home = folder / "home"
    if (folder / "dump.sql").exists():
        url = request.getfixturevalue("cluster").new_database()
        psql = [server_programs() / "psql", "--quiet", "--no-psqlrc", "--set=ON_ERROR_STOP=1"]
        subprocess.run([*psql, "--file", folder / "dump.sql", url], check=True, stdout=subprocess.DEVNULL)
        settings = tomlkit.parse((home / "settings.toml").read_text())
        settings["database"] = url
        (home / "settings.toml").write_text(tomlkit.dumps(settings))
    return home


@pytest.mark.parametrize("saved", HISTORIES, ids=name_of)
def test_an_instance_opens_where_it_is_and_carries_on(tmp_path, saved, request):
    home = home_of(unpacked(saved, tmp_path), request)
    assert_opening_keeps_every_row(home)
    Opened(tmp_path, home).assert_carries_on()


@pytest.mark.parametrize("saved", HISTORIES, ids=name_of)
def test_a_backup_restores_and_carries_on(tmp_path, saved, database_url):
    backup = shutil.make_archive(tmp_path / "backup", "zip", unpacked(saved, tmp_path) / "backup")
    last = max(map(int, json.loads((tmp_path / "said.json").read_text())["explained"]))
    run(
        "restore", backup, "--database", database_url, "--last-invoice", last, "--home", tmp_path / "restored"
    )
    Opened(tmp_path, tmp_path / "restored").assert_carries_on()


@pytest.mark.parametrize("saved", [path for path in HISTORIES if "sqlite" in path.name], ids=name_of)
def test_edited_terms_and_layouts_still_win(tmp_path, saved):
    opened = Opened(tmp_path, unpacked(saved, tmp_path) / "home")
    opened.bill()
    latest = opened.run("ledger", "statement", A, "--json").json[-1]
    assert date.fromisoformat(latest["due"]) - date.fromisoformat(latest["date"]) == DAYS_TO_PAY * DAY

    instance = Instance.open(opened.home)
    with closing(instance.database):
        folders = Folders(instance, B, "live", "test")
        request = f"SRR,77,20250403090000,{B},,0990,{DEMAND},MY-REFERENCE,MY-ACCOUNT,1\r\n"
        folders.accept(f"SRR_{B}_0990_20250403090000.CSV", io.BytesIO(request.encode()))
        capabilities.processor(instance).drain()
        answers = [file for file in folders.listing("download") if file.name.startswith("SRN")]
        with instance.database.read() as db:
            [answer] = rows(b"".join(blobs.chunks(db, max(answers).blob_id)))
    assert answer[10:14] == ["0000", "77", "MY-ACCOUNT", "MY-REFERENCE"]
