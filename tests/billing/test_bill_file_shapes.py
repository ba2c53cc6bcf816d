"""Any known value in any record of a TBF, under whichever parent the layout chooses."""

import re
import tomllib
from decimal import Decimal
from functools import partial
from unittest import mock

import pytest

from gateway.store import rows
from tests.layouts import BILLING, add_fields, columns, editing, taken
from tests.support import ROOT, A

DIALS = "meter from_dial to_dial multiplier usage"


@pytest.fixture
def sites(market):
    """On Rate 1137 the house comes to 78.79 and 67.03, and the cottage, served from February, to 37.20."""
    market.clock("2025-03-03T09:00")
    house, cottage, shed = map(market.site, (1, 2, 3))
    served = [(house, "2025-01-01"), (cottage, "2025-02-01"), (shed, "2025-03-01")]
    market.load(
        "sites", "site_id,since,rate,retailer_id\n" + "".join(f"{s},{day},1137,{A}\n" for s, day in served)
    )
    return house, cottage, shed


@pytest.fixture
def read(market, sites):
    house, cottage, _ = sites
    reads = f"{house},2025-01-01,2025-01-31,620\n{house},2025-02-01,2025-02-28,500\n"
    market.load("reads", f"site_id,start,end,usage\n{reads}{cottage},2025-02-01,2025-02-28,100\n")
    return sites


def billed(market):
    market.run("bill", "--through", "2025-03-03")
    return checked(market)


def checked(market):
    records = taken(market, A, "TBF")
    assert market.run("bill", "check", market.last_file, "--json").json["periods"] > 0
    return records


def set_parents(market, **parents):
    with editing(market, BILLING) as tables:
        records = tables["transactions"]["TBF"]["records"]
        for record, parent in parents.items():
            if parent is None:
                del records[record]
            else:
                records[record]["parent"] = parent


def parents_of(records, kind):
    by_id = {record["record_id"]: record for record in records}
    return [by_id[record["parent_id"]] for record in records if record["type"] == kind]


def test_records_carry_what_is_above_them_and_cover_what_is_beneath(market, read):
    house, cottage, _ = read
    covering = "first_day last_day total"
    add_fields(
        market, BILLING, "TBF", SH=covering, TH="retailer_id total", CH="site_id usage?", DU="first_day"
    )
    records = billed(market)
    assert columns(records, "SH", f"site_id {covering}") == [
        (house, "20250101", "20250228", "145.82"),
        (cottage, "20250201", "20250228", "37.20"),
    ]
    assert columns(records, "TH", "retailer_id total") == [(A, "78.79"), (A, "67.03"), (A, "37.20")]
    assert set(columns(records, "CH", "site_id usage")) == {(house, "620"), (house, "500"), (cottage, "100")}
    assert columns(records, "DU", "first_day") == [("20250101",), ("20250201",), ("20250201",)]


def test_a_header_covers_the_file_and_each_charge_goes_under_its_site_if_it_has_one(market, read):
    """A meter test is $150. The shed has no bill. Pages of one bill split those of the house."""
    house, cottage, shed = read
    add_fields(market, BILLING, "TBF", FH="first_day last_day total record_count", SH="total")
    set_parents(market, OC="SH")
    for whose in (("--site", house), ("--site", shed), ("--retailer", A)):
        market.run("bill", "charge", "meter_test", *whose)
    with mock.patch.object(rows, "pages", partial(rows.pages, size=1)):
        records = billed(market)
    assert columns(records, "FH", "first_day last_day total record_count") == [
        ("20250101", "20250303", "633.02", str(len(records)))
    ]
    assert columns(records, "SH", "site_id total") == [
        (house, "295.82"),
        (cottage, "37.20"),
        (shed, "150.00"),
    ]
    assert [parent.get("site_id", parent["type"]) for parent in parents_of(records, "OC")] == [
        house,
        shed,
        "FH",
    ]
    market.run("audit")

    market.run("bill", "resend", "1")
    assert columns(checked(market), "SH", "site_id total") == columns(records, "SH", "site_id total")
    market.last_file.write_bytes(market.last_file.read_bytes().replace(b"633.02", b"633.03", 1))
    assert "the header says 633.03" in market.run("validate", market.last_file, expect=1).out


@pytest.mark.parametrize(
    ("parents", "order"),
    [
        ({"CH": "DU"}, "FH SH TH DU CH TH DU CH SH TH DU CH FT"),
        ({"CH": "SH"}, "FH SH TH DU CH TH DU CH SH TH DU CH FT"),
        ({"SH": None, "TH": "FH"}, "FH TH DU CH TH DU CH TH DU CH FT"),
        ({"CH": "FH"}, "FH SH TH DU TH DU CH SH TH DU CH FT"),
    ],
    ids=str,
)
def test_a_record_goes_under_the_parent_that_the_layout_names(market, read, parents, order):
    add_fields(market, BILLING, "TBF", CH="bill_number")
    set_parents(market, **parents)
    records = billed(market)
    types = [record["type"] for record in records if record["type"] != "DM"]
    assert (
        " ".join(kind for kind, before in zip(types, ["", *types], strict=False) if kind != before) == order
    )
    assert {parent["type"] for parent in parents_of(records, "CH")} == {parents.get("CH", "TH")}
    assert Decimal(records[-1]["total"]) == Decimal("183.02")


def test_usage_carries_its_dials_and_a_cancel_those_that_were_billed(market, sites):
    house = sites[0]
    add_fields(market, BILLING, "TBF", DU="meter? from_dial? to_dial? multiplier?")
    header = "site_id,meter,date,reading,multiplier\n"
    market.load("dials", f"{header}{house},M7,2025-01-01,1000,10\n{house},M7,2025-02-01,1062,10\n")
    assert columns(billed(market), "DU", DIALS) == [("M7", "1000", "1062", "10", "620")]
    market.load("dials", f"{header}{house},M7,2025-02-01,1050,10\n", "--replace")
    assert columns(billed(market), "DU", DIALS) == [
        ("M7", "1000", "1062", "10", "-620"),
        ("M7", "1000", "1050", "10", "500"),
    ]


def test_each_meter_of_a_site_has_its_own_usage_record(market, sites):
    house = sites[0]
    add_fields(market, BILLING, "TBF", DU="meter? from_dial? to_dial? multiplier?")
    dials = ["M7,2025-01-01,1000,10", "M7,2025-02-01,1050,10", "M8,2025-01-01,5,1", "M8,2025-02-01,125,1"]
    market.load(
        "dials", "site_id,meter,date,reading,multiplier\n" + "".join(f"{house},{row}\n" for row in dials)
    )
    records = billed(market)
    assert columns(records, "DU", DIALS) == [
        ("M7", "1000", "1050", "10", "500"),
        ("M8", "5", "125", "1", "120"),
    ]
    assert records[-1]["total"] == "78.79"


def test_a_file_that_was_begun_before_an_edit_is_all_in_the_new_layout(market, read):
    with mock.patch("gateway.billing.run.issue_invoices", return_value=[]):
        market.run("bill", "--through", "2025-01-31")
    add_fields(market, BILLING, "TBF", CH="site_id")
    records = billed(market)
    assert len(columns(records, "TH", "site_id")) == 3
    assert records[-1]["total"] == "183.02"
    market.run("audit")


def test_the_example_in_the_manual(market):
    page = (ROOT / "docs/layouts.md").read_text()
    [edits], [shown] = (re.findall(f"```{kind}\n(.*?)```", page, re.DOTALL) for kind in ("toml", "csv"))
    with editing(market, BILLING) as tables:
        for record, changes in tomllib.loads(edits)["transactions"]["TBF"]["records"].items():
            tables["transactions"]["TBF"]["records"][record] |= changes
    [site] = market.add_sites(1)
    market.clock("2025-02-03T09:00")
    dials = f"{site},M7,2025-01-01,1000,10\n{site},M7,2025-02-01,1062,10\n"
    market.load("dials", f"site_id,meter,date,reading,multiplier\n{dials}")
    market.run("bill", "charge", "meter_test", "--site", site)
    billed(market)
    written = market.last_file.read_text()
    assert [line for line in shown.splitlines() if f"\n{line}" not in written] == [], written
