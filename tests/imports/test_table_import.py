from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from functools import partial
from typing import NamedTuple

import pytest

from gateway.errors import Refused
from gateway.imports.importing import ImportRefused, Report
from gateway.imports.readers import choice_reader, read_name, read_quantity
from gateway.imports.source import Source
from gateway.imports.table_import import NO_FACTS, TableImport
from gateway.store import counters
from transactions.cells import yes_or_no
from transactions.errors import Unreadable


class Delivery(NamedTuple):
    point: str
    date_: date
    kind: str = "firm"
    facts: Mapping[str, object] = NO_FACTS


@pytest.fixture
def opened(tmp_path):
    def open_table(text, date_order=None, **options):
        (tmp_path / "table.csv").write_text(text)
        source = Source(tmp_path / "table.csv", date_order)
        return TableImport(source, Delivery, facts=["peak", "heated"], **options)

    return open_table


def readers(file):
    return {
        "point": read_name,
        "date": file.spelling.day,
        "kind": choice_reader(["firm", "off-peak"]),
        "peak": partial(read_quantity, file.spelling),
        "heated": yes_or_no,
    }


def test_rows_come_typed_with_their_lines_defaults_and_facts(opened):
    file = opened(
        "Date,peak,Point,kind,colour,heated\n01/02/2025,0,A,,red,no\n\n03/02/2025,,B,Off Peak,,\n", "dmy"
    )
    assert list(file.rows(readers(file))) == [
        (2, Delivery("A", date(2025, 2, 1), "firm", {"peak": Decimal(0), "heated": False})),
        (4, Delivery("B", date(2025, 2, 3), "off-peak", {})),
    ]
    assert file.report.warnings == ["the column 'colour' is not known and was ignored"]


def test_every_fault_is_listed_on_every_line_that_has_it(opened):
    file = opened("point,date,peak\nA,soon,-1\n,soon,1\nB,2025-01-01,1\nC,2025-01-01,1,2\n")
    assert [line for line, _ in file.rows(readers(file))] == [4]
    with pytest.raises(ImportRefused) as refusal:
        file.problems.check()
    assert refusal.value.problems == [
        (2, "date: 'soon' is not a date; write it as 2025-01-31"),
        (2, "peak: '-1' is negative"),
        (3, "date: 'soon' is not a date; write it as 2025-01-31"),
        (3, "point: a value is required"),
        (5, "4 cells under a header of 3; quote any comma in a cell"),
    ]


def test_a_repeated_cell_is_read_once_in_each_batch_and_progress_is_told(opened):
    told, asked = [], []
    file = opened("point,date\n" + "A,2025-01-01\n" * 3, progress=lambda *done: told.append(done))
    batches = file.batches(readers(file) | {"point": asked.append}, size=2)
    assert [len(batch) for batch in batches] == [2, 1]
    assert asked == ["A", "A"]
    assert told == [(3, 4), (4, 4)]


def test_a_caller_may_demand_an_optional_column_or_supply_a_required_one(opened):
    with pytest.raises(Unreadable, match="has the column kind; it needs point, date, kind"):
        opened("point,date\nA,2025-01-01\n", headed=["kind"])
    file = opened("date\n2025-01-01\n", defaults={"point": "Z"})
    assert list(file.rows(readers(file))) == [(2, Delivery("Z", date(2025, 1, 1)))]


def test_one_refused_row_undoes_what_the_others_stored(opened, market):
    file = opened("point,date\nA,2025-01-01\nB,2025-01-01\nC,2025-01-01\nB,2025-01-02\n")

    def store():
        with file.write(market.instance) as db:
            for line, row in file.rows(readers(file)):
                with file.problems.at(line):
                    if row.point == "B":
                        raise Refused("B is shut")
                    counters.take(db, "deliveries")

    with pytest.raises(
        ImportRefused, match="line 3: B is shut\nline 5: B is shut\n2 errors; nothing was imported"
    ):
        store()
    with market.instance.database.read() as db:
        assert counters.get(db, "deliveries") == 0


def test_a_report_counts_a_value_against_the_one_held():
    report = Report()
    assert [report.count(old, 1) for old in (None, 0, 2, 1)] == [True, True, True, False]
    assert (report.added, report.changed, report.unchanged) == (1, 2, 1)
