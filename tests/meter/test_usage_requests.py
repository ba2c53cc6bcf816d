from decimal import Decimal

import pytest

from tests.meter.support import held
from tests.support import SHARED, A, B, need, rows
from transactions.green_button import read_intervals


def rfu(retailer, site, number, consent="C-1"):
    return f"RFU,{number},20250115090000,{retailer},0990,{site},{consent}\r\n"


def total(history):
    return sum(Decimal(record["usage"]) for record in history if record["type"] == "HU")


def fees(life):
    return [row["fee"] for row in life.run("history", "log", "--json").json]


def test_a_year_of_hourly_reads_comes_back_whole(start):
    sample = SHARED / "green-button/InlandSingleFamily2011.xml"
    if not sample.exists():
        pytest.skip("needs the Green Button samples")
    life = start(time="2012-01-03T09:00")
    site = life.add()
    life.run("import", "reads", need(sample, "the sample"), "--site", site)
    life.run("retailer", "format", B, "--green-button")
    life.send(B, "RFU", rfu(B, site, "U1"))
    history = life.records(B, "HUF")
    assert (total(history), history[-1]["record_count"]) == (Decimal("8343.306"), "8762")
    [feed] = life.collect(B, "GREENBUTTON").values()
    sent, given = (read_intervals(path, "kWh")[0] for path in (life.file(feed), sample))
    assert [item[1:] for item in sent] == [item[1:] for item in given]


@pytest.mark.parametrize(
    ("distributor", "first", "days"), [("equs", "20231117", 425), ("apex", "20240115", 366)]
)
def test_the_window_cuts_a_read_that_runs_past_it(start, distributor, first, days):
    life = start(distributor)
    site = life.add()
    life.read(site, "2023-01-01", "2025-01-14", 745)
    life.send(B, "RFU", rfu(B, site, "U1"))
    head, detail, _ = life.records(B, "HUF")
    assert (head["first_day"], head["last_day"], head["status"]) == (first, "20250114", "0000")
    assert (detail["usage"], detail["quality"]) == (str(days), "ES")


def test_each_request_gets_one_file_and_a_repeat_gets_the_same(each):
    site = each.add()
    each.read(site, "2025-01-01", "2025-01-10", 50)
    each.send(B, "RFU", rfu(B, site, "U1") + rfu(B, each.site(99), "U2") + rfu(B, site, "U3", consent=""))
    files = list(each.collect(B, "HUF").values())
    assert [rows(file)[0][6:8] for file in files] == [["U1", "0000"], ["U2", "9011"], ["U3", "9003"]]
    assert [len(rows(file)) for file in files] == [3, 2, 2]
    for file in files:
        assert A.encode() not in file
        each.run("validate", each.file(file))
    assert "Repeated: 1" in each.send(B, "RFU", rfu(B, site, "U1"))
    assert list(each.collect(B, "HUF").values()) == files[:1]
    [seen] = each.run("history", "log", "--site", site, "--json").json
    assert (seen["retailer_id"], seen["consent"], seen["reads"], seen["fee"]) == (B, "C-1", 1, "free")
    each.run("audit")


def test_no_warranty_no_history(equs):
    site = equs.add()
    equs.read(site, "2025-01-01", "2025-01-10", 50)
    equs.add_retailer("100000003", "Cedar")
    equs.send("100000003", "RFU", rfu("100000003", site, "U1"))
    head, _ = equs.records("100000003", "HUF")
    assert head["status"] == equs.code("no_usage_warranty")
    assert fees(equs) == []


def test_history_needs_an_agreement_in_force_that_day(equs):
    site = equs.add()

    def status():
        equs.send(B, "RFU", rfu(B, site, f"U{next(numbers)}"))
        return equs.records(B, "HUF")[0]["status"]

    numbers = iter(range(9))
    equs.run("qualification", "withdraw", B, "agreement", "--reason", "Ended")
    assert status() == equs.code("no_agreement")
    equs.run("qualification", "record", B, "agreement", "--evidence", "Renewed")
    equs.run("retailer", "discontinue", B, "--reason", "Licence revoked")
    assert status() == "0000"
    equs.clock("2025-01-31T09:00")
    assert status() == equs.code("no_agreement")


def test_equs_gives_one_free_request_in_twelve_months(equs):
    site = equs.add()
    equs.send(B, "RFU", rfu(B, site, "empty"))
    equs.read(site, "2025-01-01", "2025-01-10", 50)
    for number, (time, retailer) in enumerate(
        [("2025-01-15", B), ("2025-01-16", A), ("2026-01-14", B), ("2026-01-15", B)]
    ):
        equs.clock(f"{time}T12:00")
        equs.send(retailer, "RFU", rfu(retailer, site, number))
    assert fees(equs) == ["free", "free", "free", "charged", "free"]
    assert equs.charges(B) == [("usage_history", "25.00")]


def test_apex_counts_calendar_years_and_leaves_the_price_to_the_operator(start):
    apex = start("apex", "2025-12-30T12:00")
    site = apex.add()
    apex.read(site, "2025-01-01", "2025-01-10", 5)
    apex.send(B, "RFU", rfu(B, site, 1) + rfu(B, site, 2) + rfu(B, site, 3))
    apex.clock("2026-01-02T12:00")
    apex.send(B, "RFU", rfu(B, site, 4))
    assert "fee to price: 2" in apex.attention()
    apex.run("history", "fee", 2, "40")
    apex.run("history", "fee", 3, "0")
    apex.run("history", "fee", 2, "40", expect=1)
    assert fees(apex) == ["free", "charged", "waived", "free"]
    assert apex.charges(B) == [("usage_history", "40.00")]
    assert apex.deadlines("--all") == [("usage history", "met")] * 2


@pytest.mark.parametrize(("distributor", "unit"), [("equs", "kWh"), ("apex", "GJ"), ("gazifere", "m³")])
def test_an_exported_feed_reads_back_exactly(start, distributor, unit):
    life = start(distributor)
    site = life.add()
    life.read(site, "2025-01-01", "2025-01-03", "12.345678")
    life.read(site, "2025-01-06", "2025-01-10", "0")
    feed = life.folder / "feed.xml"
    life.run("usage", site, "--from", "2025-01-01", "--to", "2025-01-31", "--green-button", feed)
    assert [item.usage for item in read_intervals(feed, unit)[0]] == [Decimal("12.345678"), 0]


def test_exported_energy_is_in_the_feed_and_is_read_back(spring, tmp_path):
    site, copy = spring.add(), spring.add()
    spring.read(site, "2025-01-01", "2025-01-31", 600, exported="40.1255")
    spring.read(site, "2025-02-01", "2025-02-28", 500)
    spring.read(site, "2025-03-01T10:00", "2025-03-01T11:00", 0, exported=3)
    spring.read(site, "2025-03-01T11:00", "2025-03-01T12:00", 2)
    feed = tmp_path / "feed.xml"
    spring.run("usage", site, "--from", "2025-01-01", "--to", "2025-03-31", "--green-button", feed)
    spring.run("import", "reads", feed, "--site", copy)
    assert [(read.usage, read.exported) for read in held(spring, copy)] == [
        ("600", "40.1255"),
        ("500", ""),
        ("2", "3"),
    ]


def test_a_history_comes_with_what_the_site_exported(spring):
    solar, other = spring.add(), spring.add()
    spring.read(solar, "2025-01-01", "2025-01-31", 600, exported="40.5")
    spring.read(solar, "2025-02-01", "2025-02-28", 500, exported=0)
    spring.read(other, "2025-01-01", "2025-01-31", 600)
    spring.send(B, "RFU", rfu(B, solar, "U1") + rfu(B, other, "U2"))
    [file] = spring.collect(B, "HEX").values()
    assert [row[5:] for row in rows(file)] == [
        ["U1", solar, "20250101000000", "20250201000000", "40.5", "kWh", "ME"]
    ]
    spring.run("validate", spring.file(file))
    assert total(spring.records(B, "HUF")) == 1700
