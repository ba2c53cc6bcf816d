"""A large CSV is split into coded columns, which must say just what its rows do."""

import random

import pyarrow as pa
import pytest

from transactions import grids
from transactions.columns import Coded, coded, distinct, each_distinct, only
from transactions.headers import Naming
from transactions.table import Table

PLAIN = [f"{n},2025-01-{n % 9 + 1:02},{n % 24}" for n in range(60)]


@pytest.fixture(autouse=True)
def small_passages(monkeypatch):
    monkeypatch.setattr(grids, "_FEWEST_TO_SPLIT", 10)
    monkeypatch.setattr(grids, "_SPLIT_AT_ONCE", 200)


def both_ways(path):
    """Whether each batch was coded."""
    by_row, by_column = (Table(path, ["a", "at"], naming=Naming(given={"at": "b+c"})) for _ in range(2))
    batches = list(by_column.column_batches(1000))
    found = [
        (line, cells) for lines, columns in batches for line, *cells in zip(lines, *columns, strict=True)
    ]
    assert found == list(by_row.rows())
    assert by_column.problems == by_row.problems
    return [isinstance(columns[0], Coded) for _, columns in batches]


@pytest.mark.parametrize(
    ("odd", "stays_coded"),
    [
        ("", True),
        (",,", True),
        ("a,b,c", True),
        (" é ,\xa0x,\t7", True),
        ('"1"," 2 ",""', True),
        ("NA,null,NaN", True),
        ("1,2", False),
        ("1,2,3,", False),
        ("1,2,3,4", False),
        ('"1,5",2,3', False),
        ('"1,5",2', False),
        ('"say ""x""",2,3', False),
        ('1, "2",3', False),
        ('1,2,"two\nlines"', False),
    ],
)
@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8-sig", "\n"), ("utf-16", "\r\n"), ("cp1252", "\r\n")]
)
def test_an_odd_line_is_read_as_it_is_in_a_small_file(tmp_path, odd, stays_coded, encoding, newline):
    path = tmp_path / "table.csv"
    path.write_text("\n".join(["A title", "a,b,c", *PLAIN, odd, *PLAIN]), encoding, newline=newline)
    first, *_, last = both_ways(path)
    assert (first, last) == (True, stays_coded)


def test_a_passage_may_begin_and_end_with_empty_lines(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("a,b,c\n\n" + "\n\n".join(PLAIN) + "\n" * 500 + "\n".join(PLAIN) + "\n\n")
    both_ways(path)


def test_coded_columns_give_what_lists_do_and_work_once_for_like_rows():
    chance = random.Random(1)
    lists = [chance.choices(values, k=500) for values in ("abc", "x", "12345")]
    columns = [coded(pa.array(values)) for values in lists]
    asked = []

    def together(*values):
        asked.append(values)
        return "".join(values)

    found = each_distinct(together, *columns)
    assert len(asked) == 15
    assert list(found) == each_distinct(together, *lists)
    kept = [text.startswith("a") for text in found]
    assert list(only(found, kept)) == only(list(found), kept)
    assert sorted(distinct(only(found, kept))) == [f"ax{n}" for n in range(1, 6)]
    assert (found[7], list(found[3:9])) == (list(found)[7], list(found)[3:9])
