"""Zips, workbooks and files that are too large or too wrong."""

import io
import zipfile

import pytest

from gateway.errors import Refused
from tests.imports.files import taken, workbook
from transactions import archive, green_button_entries
from transactions.errors import Unreadable

TABLE = "start,end,usage\n2025-01-01,2025-01-31,620\n"


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as made:
        for name, text in files.items():
            made.writestr(name, text)
    return content.getvalue()


def open_document(padding=""):
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    rows = "".join(
        f"<table:table-row>{''.join(map(cell.format, line.split(',')))}</table:table-row>"
        for line in TABLE.split()
    )
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": f'<office:spreadsheet><table:table table:name="S">{rows}{padding}</table:table>'
            "</office:spreadsheet>",
        }
    )


def test_a_table_in_a_zip_or_another_kind_of_workbook(equs):
    download = zipped({"a/readme.txt": "Your data", "a/usage.csv": TABLE, "__MACOSX/._usage.csv": b"\0\5"})
    assert taken(equs, download) == taken(equs, open_document()) == taken(equs, TABLE) != []
    with pytest.raises(Unreadable, match="all have these columns"):
        taken(equs, zipped({"a.csv": TABLE, "b.csv": TABLE}))
    with pytest.raises(Unreadable, match="damaged or cut short"):
        taken(equs, download[:-30])


def test_a_far_cell_is_named_or_refused_without_a_crash(equs):
    path = workbook(equs, *(line.split(",") for line in TABLE.split()), cells={"XFD1048576": "note"})
    with pytest.raises(Refused, match="line 1048576: 'note' is in a column with no header"):
        taken(equs, path)
    far = (
        '<table:table-row table:number-rows-repeated="9000"><table:table-cell/></table:table-row>'
        '<table:table-row><table:table-cell table:number-columns-repeated="9000"/>'
        '<table:table-cell office:value-type="float" office:value="1"/></table:table-row>'
    )
    with pytest.raises(Unreadable, match="too far apart"):
        taken(equs, open_document(far))


def test_past_a_limit_a_file_is_refused(equs, monkeypatch):
    monkeypatch.setattr(archive, "MAX_UNPACKED_BYTES", 10)
    with pytest.raises(Unreadable, match="unpacks to more than"):
        taken(equs, zipped({"a.csv": TABLE}))
    monkeypatch.setattr(green_button_entries, "MAX_ENTRIES", 10)
    with pytest.raises(Unreadable, match="more than 10 entries"):
        taken(equs, f"<feed>{'<entry/>' * 11}</feed>")
    with pytest.raises(Unreadable, match="longer than 1 MiB"):
        taken(equs, f"<feed><!--{'x' * (2 << 20)}--></feed>")


def test_the_first_errors_are_listed_and_the_rest_counted(equs):
    with pytest.raises(Refused, match="12000 errors, of which these are the first 1000") as refusal:
        taken(equs, "start,end,usage\n" + "x,2025-01-01,1\n1,2,3,4\n" * 6000)
    assert [line for line, _ in refusal.value.problems] == list(range(2, 1002))
