"""Layouts go out as a workbook, and come back corrected."""

from contextlib import contextmanager
from datetime import date

import openpyxl
import pytest

from gateway.instance.configuration import Configuration
from tests.layouts import adopt_rulebook
from tests.support import run


@contextmanager
def correcting(home):
    """The exported workbook, saved again at the end."""
    run("config", "export", home / "layouts.xlsx", "--home", home)
    book = openpyxl.load_workbook(home / "layouts.xlsx")
    yield book
    book.save(home / "layouts.xlsx")


def imported(home, *more, expect=0):
    return run("config", "import", home / "layouts.xlsx", "--home", home, *more, expect=expect)


def row_of(sheet, *wanted):
    return next(row for row in sheet.iter_rows() if set(wanted) <= {cell.value for cell in row})


@pytest.mark.parametrize("profile", ["electricity", "gas"])
def test_a_rulebook_comes_through_a_workbook_exactly(tmp_path, profile):
    theirs, ours = tmp_path / "theirs", tmp_path / "ours"
    adopt_rulebook(theirs)
    odd = 'fields.odd = { type = "text", default = " 007 ", about = "=SUM(A1), é\\n\\"q\\"" }'
    (theirs / "config/markets/common/odd.toml").write_text(odd, "utf-8")
    run("config", "export", tmp_path / "layouts.xlsx", "--home", theirs, "--profile", profile)
    cells = [
        cell for sheet in openpyxl.load_workbook(tmp_path / "layouts.xlsx") for row in sheet for cell in row
    ]
    assert {(cell.data_type, cell.number_format) for cell in cells if cell.value} == {("s", "@")}
    for home in (theirs, ours):
        report = run(
            "config", "import", tmp_path / "layouts.xlsx", "--home", home, "--profile", profile, "--json"
        )
        assert bool(report.json["written"]) == (home == ours)
    given, got = (Configuration(home).profile(profile) for home in (theirs, ours))
    assert (got.conventions, got.fields, got.codes) == (given.conventions, given.fields, given.codes)
    assert {name: repr(each) for name, each in got.layouts.items()} == {
        name: repr(each) for name, each in given.layouts.items()
    }


def test_only_the_files_that_were_corrected_become_copies_and_a_version_may_be_dated(tmp_path):
    with correcting(tmp_path) as book:
        sheet = book["Layouts"]
        below = row_of(sheet, "TBF", "SH", "site_id")[0].row + 1
        sheet.insert_rows(below, 3)
        for line, cells in (
            (below, [" TBF", "SH ", "total", "No"]),
            (below + 2, ["TBF", "SH", "(fixed)", "", "007"]),
        ):
            for column, text in enumerate(cells, 1):
                sheet.cell(line, column, text)
        sheet.insert_rows(1)
        sheet["A1"] = "Checked against the rule"
    imported(tmp_path, "--from", "2030-01-01")
    config = Configuration(tmp_path)
    assert list(config.copies()) == ["markets/from-2030-01-01/common/billing.toml"]
    for day, last in ((date(2029, 12, 31), ["type", "site_id"]), (date(2030, 1, 1), ["total", "=007"])):
        record = config.profile("electricity", day).layout("TBF").records["SH"]
        assert [item.written for item in record.fields[-2:]] == last


@pytest.mark.parametrize(
    ("sheet", "row", "column", "value", "said"),
    [
        ("Codes", ["success"], 2, 0, "may have lost zeros"),
        ("Codes", ["success"], 0, "../../settings", "is not common/NAME"),
        ("Codes", ["field_count"], 1, "success", "is already on row"),
        ("Fields", ["price"], 2, "money", "sheet Fields, row"),
        ("Layouts", ["SH", "site_id"], 1, "SX", "'TBF SX' is not on the sheet Records"),
        ("Layouts", ["SH", "site_id"], 2, "consent", "record SH, field consent"),
        ("Layouts", ["SH", "site_id"], 3, "perhaps", "optional"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_imported(tmp_path, sheet, row, column, value, said):
    with correcting(tmp_path) as book:
        row_of(book[sheet], *row)[column].value = value
    assert said in imported(tmp_path, expect=1).err
    assert Configuration(tmp_path).copies() == {}


def test_a_file_that_is_no_workbook_is_refused(tmp_path):
    (tmp_path / "layouts.xlsx").write_text("transaction,field\n")
    assert "save it as .xlsx" in imported(tmp_path, expect=1).err
