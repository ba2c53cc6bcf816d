"""The whole product on a rulebook that shares nothing with ours but its names for things."""

import pytest

from gateway.harness.run import PASSED
from gateway.instance.configuration import Configuration
from tests.compliance.support import add_newcomer, harness
from tests.layouts import adopt_rulebook, columns, restart, taken
from tests.support import A, Market, run


def test_it_differs_from_the_shipped_layouts_in_each_type_of_the_first_release(tmp_path):
    adopt_rulebook(tmp_path)
    ours, theirs = Configuration().profile("electricity"), Configuration(tmp_path).profile("electricity")
    changed = [name for name, layout in ours.layouts.items() if theirs.layouts[name].code != layout.code]
    assert len(changed) == 23
    assert all(ours.layouts[name].first.names != theirs.layouts[name].first.names for name in changed)
    report = run("config", "check", "--home", tmp_path, "--json").json
    assert report["faults"] == report["warnings"] == []


@pytest.mark.parametrize(
    ("distributor", "bill_files"),
    [
        ("equs", "*-STATEMENT-0990.DAT"),
        ("apex", "G0990*STATEMENT*.TXT"),
        ("gazifere", "G0990*STATEMENT*.TXT"),
    ],
)
def test_the_demo_and_the_check_of_its_bill_files(tmp_path, distributor, bill_files):
    """The EQUS demo also takes a new retailer through certification, over SFTP."""
    adopt_rulebook(tmp_path)
    assert "The audit passed" in run("demo", "--once", "--distributor", distributor, "--home", tmp_path).out
    files = sorted((tmp_path / "demo").glob(bill_files))
    assert files or distributor == "apex"
    for path in files:
        assert run("bill", "check", path, "--home", tmp_path, "--json").json["differences"] == []


def test_certification_in_gas(tmp_path):
    market = Market(tmp_path, distributor="apex")
    adopt_rulebook(market.home)
    restart(market)
    add_newcomer(market)
    sitting = harness(market)
    results = list(sitting.play(sitting.turns(once=True)))
    assert len(results) > 5
    assert [result.receipt for result in results if result.outcome != PASSED] == []


def test_a_cancel_and_its_rebill_keep_to_the_signs_and_the_check_finds_a_wrong_cent(market):
    """Rate 1137 in January: 78.79 for 620 kWh, of which 18.81 and 27.42 go by usage."""
    adopt_rulebook(market.home)
    restart(market)
    [site] = market.add_sites(1)
    market.clock("2025-02-03T09:00")
    for usage in (620, 0):
        market.collect(A)
        market.load("reads", f"site_id,start,end,usage\n{site},2025-01-01,2025-01-31,{usage}\n", "--replace")
        market.run("bill", "--through", "2025-01-31")
    records = taken(market, A, "TBF")
    assert columns(records, "200", "cancelled total first_day") == [
        ("X", "78.79", "01/01/2025"),
        ("", "(32.56)", "01/01/2025"),
    ]
    assert columns(records, "300", "usage") == [("620-",), ("0",)]
    assert {("CR", "29.06"), ("DR", "29.06")} <= set(columns(records, "400", "amount_side amount"))
    assert records[0]["total"] == records[-1]["total"] == "46.23"
    assert market.run("bill", "check", market.last_file, "--json").json == {"periods": 2, "differences": []}

    market.run("convert", market.last_file, "--output", market.folder / "there.xml")
    market.run("convert", market.folder / "there.xml", "--output", market.folder / "back.csv")
    assert (market.folder / "back.csv").read_bytes() == market.last_file.read_bytes()

    market.last_file.write_bytes(market.last_file.read_bytes().replace(b"DR,29.06", b"DR,29.07"))
    assert (
        "is billed 29.07; the tariff gives 29.06"
        in market.run("bill", "check", market.last_file, expect=1).out
    )
