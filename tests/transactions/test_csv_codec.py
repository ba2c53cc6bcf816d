"""Transaction files as people save them, and as `gateway validate` reports them."""

import io
from datetime import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.instance.configuration import Configuration
from tests.support import run
from transactions.errors import Unreadable
from transactions.export import write_csv
from transactions.ids import has_check_digit
from transactions.reader import Reader
from transactions.records import Fault
from transactions.writer import Encoder

PROFILE = Configuration().profile("electricity")
CLEAN = (
    "SRR,1,20250115090000,100000001,RE,0990,0990000000018,,Café 1,\r\n"
    "SRR,2,20250115090000,100000001,RE,0990,0990000000021,,A2,\r\n"
)
HEADER = "Type,Transaction ID,Created At,Retailer ID,Business Function,Distributor ID,Site ID\r\n"


def read(content, kind="SRR"):
    stream = io.BytesIO(content if isinstance(content, bytes) else content.encode())
    return [item for batch in Reader(PROFILE, PROFILE.layout(kind), stream).batches(2) for item in batch]


SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-be"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "LF": CLEAN.replace("\r", ""),
    "CR": CLEAN.replace("\n", ""),
    "no last newline": CLEAN.rstrip(),
    "header": HEADER + CLEAN,
    "title and header": "Enrolments, January 2025\r\n\r\n" + HEADER + CLEAN,
    "blank rows": "\r\n" + CLEAN.replace("\r\n", "\r\n,,,,\r\n \r\n"),
    "padded": CLEAN.replace(",", " , "),
    "quoted": "".join('"' + line.replace(",", '","') + '"\r\n' for line in CLEAN.splitlines()),
    "semicolons": CLEAN.replace(",", ";"),
    "named separator": "sep=;\r\n" + CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "lower case": CLEAN.replace("SRR", "srr"),
    "last field missing": CLEAN.replace(",\r\n", "\r\n"),
    "trailing commas": CLEAN.replace("\r\n", ",,,\r\n"),
    "zeros stripped": CLEAN.replace(",0990", ",990"),
    "IDs as numbers": CLEAN.replace("100000001", "100000001.0"),
    "UTF-8 with a stray byte": b"Relev\xe9\r\n" + CLEAN.encode(),
    "Ctrl-Z": CLEAN + "\x1a",
}


@pytest.mark.parametrize("form", SAVED)
def test_a_saved_file_gives_the_clean_files_records(form):
    clean = read(CLEAN)
    assert (clean[0].account_number, clean[0].created_at) == ("Café 1", datetime(2025, 1, 15, 9))
    assert [record[1:] for record in read(SAVED[form])] == [record[1:] for record in clean]


def test_a_header_in_another_order_is_refused():
    with pytest.raises(Unreadable, match="not in the layout's order"):
        read(HEADER.replace("Retailer ID", "Reference") + CLEAN)


@pytest.mark.parametrize(
    ("first", "field", "reason"),
    [
        ("SRX,1,20250115090000,100000001,RE,0990,0990000000018", "type", "field_invalid"),
        ("SRR,1,20250230090000,100000001,RE,0990,0990000000018", "created_at", "field_invalid"),
        ("SRR,1,2025115090000,100000001,RE,0990,0990000000018", "created_at", "field_invalid"),
        ("SRR,1,20250115090000,100000001,RE,0990,12345", "site_id", "field_invalid"),
        ("SRR,1,20250115090000", "retailer_id", "field_missing"),
        ('SRR,1,"20250115090000,100000001', "", "line_unreadable"),
        pytest.param("SRR," + "x" * 100_000, "", "line_too_long", id="long"),
    ],
)
def test_a_bad_first_line_is_refused_alone_and_not_taken_for_a_heading(first, field, reason):
    fault, *rest = read(f"{first}\r\n{CLEAN}")
    assert (fault.line, fault.field, fault.reason) == (1, field, reason)
    assert [(record.line, record.transaction_id) for record in rest] == [(2, "1"), (3, "2")]


@given(st.text(st.characters(exclude_categories=["C", "Z"]), max_size=30))
def test_any_text_survives_writing_and_reading(text):
    fixed = {"created_at": datetime(2025, 1, 1), "retailer_id": "100000001", "distributor_id": "0990"}
    encoder = Encoder(PROFILE, "SRR", ("account_number",), transaction_id=1, site_id="0990000000018", **fixed)
    assert [record.account_number for record in read(encoder.line(text))] == [text]


@given(st.lists(st.text('SR,"01; x', max_size=30), max_size=8))
def test_no_line_is_lost_silently(lines):
    results = read(CLEAN * 5 + "\r\n".join(lines))
    assert [item.line for item in results[10:]] == [
        n for n, line in enumerate(lines, 11) if line.strip(' ,"')
    ]
    assert all(isinstance(item, Fault) for item in results[10:])


def test_the_check_digit_fits_a_published_site_id():
    assert has_check_digit(PROFILE, "0040592553255")
    assert not has_check_digit(PROFILE, "0040592553254")


def test_validate_names_line_field_and_cause(tmp_path):
    good, bad = tmp_path / "good.csv", tmp_path / "SRR_100000001_0990_20250115090000.CSV"
    good.write_text(CLEAN)
    bad.write_text(
        CLEAN.replace("0990000000021", "9.9E+11") + CLEAN.replace("A2", "A3").replace("1,RE", "2,RE")
    )
    assert "rename the file" in run("validate", good).out
    report = run("validate", good, bad, tmp_path / "absent.csv", "--json", expect=1).json
    assert [file["valid"] for file in report["files"]] == [True, False, False]
    errors = report["files"][1]["errors"]
    assert [(e["line"], e["field"]) for e in errors] == [
        (2, "site_id"),
        (3, "retailer_id"),
        (4, "retailer_id"),
    ]
    assert "scientific notation" in errors[0]["cause"]


def test_a_bill_file_must_be_whole_and_add_up(market):
    [site] = market.add_sites(1, since="2024-12-01")
    market.load("reads", f"site_id,start,end,usage\n{site},2024-12-01,2024-12-31,1009\n")
    market.run("bill", "--through", "2024-12-31")
    [content] = market.collect("100000001", "TBF").values()
    lines = content.splitlines(keepends=True)
    for changed, expected in (
        (content, None),
        (content.replace(b",107.79", b",107.80"), "the charges add up to 107.79"),
        (b"".join(lines[:-1]), "no trailer"),
        (b"".join(lines[:-2] + lines[-1:]), f"the file has {len(lines) - 1}"),
        (content + lines[-2], "data after the trailer"),
    ):
        faults = [item.detail for item in read(changed, "TBF") if isinstance(item, Fault)]
        assert [expected in fault for fault in faults] == ([True] if expected else [])


def test_an_export_keeps_formulas_as_text():
    stream = io.StringIO(newline="")
    write_csv(stream, "abcd", [("=1+1", " @SUM(A1)", "-12.50", "-1+1")])
    assert stream.getvalue().splitlines()[1] == "'=1+1,' @SUM(A1),-12.50,'-1+1"
