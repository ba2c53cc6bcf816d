"""The first release kept lines as JSON. Each must come through as it was."""

import json
import sqlite3
import zipfile
from contextlib import closing

import pytest
import sqlalchemy as sa

from gateway.store import bill_lines, schema
from gateway.store.database import Database
from gateway.tariffs.charges import shown
from tests.support import ROOT

LINE = [
    "energy",
    "delivery",
    'Fée "A"\t',
    "2025-01-01",
    "2025-01-31",
    "280.5",
    "kWh",
    31,
    "0.0300",
    "kWh",
    "8.42",
    "usage",
    "§ 2",
]
CREDIT = [*LINE[:5], "-0.000001", *LINE[6:10], "-0.05", *LINE[11:]]
CHEAPER = [*LINE[:8], "0.03", "kWh", "0.00", *LINE[11:]]


def as_arrays(lines):
    return {owner: [list(shown(line).values()) for line in own] for owner, own in lines.items()}


def test_lines_with_and_without_tabs_become_rows(tmp_path, database_url):
    tabbed = json.dumps([LINE, CHEAPER]).replace('"280.5"', '\t"280.5"\t').replace('"8.42"', '\t"8.42"\t')
    texts = {1: tabbed, 2: json.dumps([CREDIT, LINE]), 3: "[]"}
    texts |= {number: json.dumps([LINE]) for number in range(10, 2_020)}
    with closing(Database(database_url or f"sqlite:///{tmp_path}/old.db")) as database:
        with database.write() as db:
            schema.upgrade(db, "0001")
            add_bill = """INSERT INTO bills (id, site_id, retailer_id, start, "end", rate, estimated, facts, lines,
                subtotal, invoice_number) VALUES (:id, 's', 'r', '2025-01-01', '2025-02-01', '1', false, '', :lines, 842, 1)"""  # noqa: E501
            db.execute(sa.text(add_bill), [{"id": number, "lines": text} for number, text in texts.items()])
        schema.bring_up_to_date(database)
        with database.write() as db:
            lines = bill_lines.of_bills(db, list(texts))
            assert as_arrays(lines) == {number: json.loads(text) for number, text in texts.items()}
            assert sorted(bill_lines.bills_unlike_their_lines(db)) == [2, 3]
            assert db.scalar(sa.text("SELECT sum(amount) FROM bill_lines WHERE bill_id = 2")) == 837
            # A new line finds the wording that the migration stored, and a new wording gets a free ID.
            reworded = lines[1][0]._replace(wording=lines[1][0].wording._replace(days=30))
            bill_lines.add_to_bills(db, {4: [*lines[1], reworded]})
            assert db.scalar(sa.text("SELECT count(*) FROM wordings")) == 3


@pytest.mark.parametrize("saved", sorted(ROOT.glob("tests/releases/0.1.0-*.zip")), ids=lambda path: path.stem)
def test_every_released_line_is_as_it_was(tmp_path, saved):
    with zipfile.ZipFile(saved) as archive:
        path = archive.extract("gateway.db", tmp_path)
    with closing(sqlite3.connect(path)) as old:
        billed = {number: json.loads(text) for number, text in old.execute("SELECT id, lines FROM bills")}
        charged = {n: json.loads(text) for n, text in old.execute("SELECT id, line FROM one_time_charges")}
    with closing(Database(f"sqlite:///{path}")) as database:
        schema.bring_up_to_date(database)
        with database.read() as db:
            assert billed and as_arrays(bill_lines.of_bills(db, list(billed))) == billed
            assert as_arrays(bill_lines.of_charges(db, list(charged))) == charged
