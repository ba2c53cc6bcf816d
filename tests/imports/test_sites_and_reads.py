"""Importing sites and reads from CSV and Excel."""

from datetime import date

import openpyxl
import pytest

from gateway.sites.timeline import timeline_of
from tests.support import A, B


def usage(market, site, first="2024-12-01", last="2024-12-31"):
    return market.run("usage", site, "--from", first, "--to", last, "--json").json


def test_an_import_with_errors_lists_them_all_and_changes_nothing(each_market):
    market = each_market
    one, two, three = (market.site(n) for n in (1, 2, 3))
    lines = [
        f"{one},1137,{A},",
        f"{two},9999,999999999,",
        "9.9E+11,1137,,",
        f"{one},1137,,",
        f"{three},,,never",
    ]
    error = market.load("sites", "site_id,rate,retailer_id,since\n" + "\n".join(lines), expect=1).err
    for expected in (
        "line 3: rate: '9999' is not a rate",
        "line 3: retailer_id: there is no retailer 999999999",
        "line 4: site_id: '9.9E+11' is in scientific notation",
        f"line 5: site {one} is also on line 2",
        "line 6: since: 'never' is not a date",
        "line 6: rate: a value is required",
        "6 errors; nothing was imported",
    ):
        assert expected in error
    assert market.run("status", "--json").json["sites"] == 0


def test_bad_reads_are_all_listed_and_none_is_stored_or_sent(each_market):
    market = each_market
    [site] = market.add_sites(1, since="2024-01-01")
    lines = [
        f"{site},2024-12-01,2024-12-31,500",
        f"{site},2024-12-31,2025-01-10,10",
        f"{market.site(7)},2024-12-01,2024-12-31,5",
        f"{site},2024-11-30,2024-11-01,5",
        f"{site},2024-10-01,2024-10-31,-5",
        f"{site},2025-01-11,2025-02-10,5",
        f"{site},2024-09-01,2024-09-30,1,234",
    ]
    error = market.load("reads", "site_id,start,end,usage\n" + "\n".join(lines), expect=1).err
    causes = ("overlaps", "not in the catalogue", "ends before", "negative", "after today", "5 cells")
    for line, (reported, cause) in enumerate(zip(error.splitlines(), causes, strict=False), 3):
        assert reported.startswith(f"line {line}:")
        assert cause in reported
    assert "6 errors" in error
    assert usage(market, site)["usage"] == "0"
    assert market.collect(A) == {}


def test_importing_the_same_files_again_changes_nothing(each_market):
    market = each_market
    site = market.site(1)
    catalogue = f"site_id,rate,retailer_id,since,contract_demand\n{site},4167,{A},2024-12-01,40.0\n"
    reads = f"site_id,start,end,usage,peak_kva\n{site},2024-12-01,2024-12-31,500.50,12\n"
    market.load("sites", catalogue)
    market.load("reads", reads)
    market.send(B, "SRR", market.srr(B, site))
    assert market.load("sites", catalogue, "--json").json["unchanged"] == 1
    assert market.load("reads", reads, "--json").json["unchanged"] == 1
    assert [(read["usage"], read["peak_kva"]) for read in market.records(A, "DCM")] == [("500.5", "12")]


def test_an_import_cannot_switch_a_site(market):
    [site] = market.add_sites(1)
    assert (
        "cannot switch" in market.load("sites", f"site_id,rate,retailer_id\n{site},1137,{B}\n", expect=1).err
    )


def test_a_billed_sites_new_rate_needs_its_date(market):
    [site] = market.add_sites(1, since="2024-12-01")
    market.load("reads", f"site_id,start,end,usage\n{site},2024-12-01,2024-12-31,500\n")
    market.run("bill", "--through", "2024-12-31")
    change = f"site_id,rate\n{site},4167\n"
    assert "--from" in market.load("sites", change, expect=1).err
    market.load("sites", change, "--from", "2025-01-10")
    with market.instance.database.read() as db:
        timeline = timeline_of(db, site)
    assert [timeline.state_on(date(2025, 1, day)).rate for day in (9, 10)] == ["1137", "4167"]


def test_a_listed_site_is_valid_whatever_its_check_digit(market):
    odd = market.site(1)[:-1] + "0"
    assert "fails its check digit" in market.load("sites", f"site_id,rate\n{odd},1137\n").err
    market.send(B, "SRR", market.srr(B, odd))
    assert market.records(B, "SRN")[0]["status"] == "0000"


def test_reads_from_before_since_are_kept_but_neither_sent_nor_billed(market):
    [site] = market.add_sites(1, since="2025-01-01")
    market.load("reads", f"site_id,start,end,usage\n{site},2024-12-01,2024-12-31,500\n")
    market.run("bill", "--through", "2024-12-31")
    assert usage(market, site)["usage"] == "500"
    assert market.collect(A) == {}


def test_a_workbook_with_a_title_numeric_ids_and_real_dates(market):
    site, book = market.site(1), openpyxl.Workbook()
    book.active.append(["Notes for the meter shop"])
    catalogue, reads = book.create_sheet("Sites"), book.create_sheet("Reads")
    for row in (
        ["Site list"],
        [],
        ["Site ID", "Rate", "Retailer ID", "Residential"],
        [int(site), 1137, int(A), True],
    ):
        catalogue.append(row)
    reads.append(["SITE_ID", "Start", "End", "Usage"])
    reads.append([int(site), date(2024, 12, 1), date(2024, 12, 31), 0.1 + 0.2])
    book.save(market.folder / "book.xlsx")
    market.run("import", "sites", market.folder / "book.xlsx")
    market.run("import", "reads", market.folder / "book.xlsx")
    assert usage(market, site)["usage"] == "0.3"


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (
            "Relevés\r\n\r\nSite ID;Start;End;Usage\r\n{};01/12/2024;31/12/2024;1234,5\r\n;;;\r\n",
            "cp1252",
        ),
        ('usage\tend\tstart\tsiteId\n"1,234.5"\tDec 31, 2024\tDec 1, 2024\t {} \n', "utf-16"),
    ],
)
def test_reads_as_a_spreadsheet_saves_them(market, text, encoding):
    [site] = market.add_sites(1)
    market.load("reads", text.format(site.lstrip("0")).encode(encoding))
    assert usage(market, site) | {"usage": "1234.5", "complete": True} == usage(market, site)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "no header row"),
        (b"site_id,tariff\n1,2\n", "column rate"),
        (b"site_id,rate,rate\n", "appears twice"),
        (b"PK\x03\x04 not really", "cannot be opened"),
        (
            b'site_id,rate,address\n0990000000018,1137,"12 Main\n0990000000021,1137,14 Main\n',
            "quotation mark",
        ),
        pytest.param(b"site_id,rate\n" + b"9" * 50_000, "longer than", id="long"),
    ],
)
def test_a_table_that_cannot_be_read_says_why(market, content, cause):
    assert cause in market.load("sites", content, expect=1).err
