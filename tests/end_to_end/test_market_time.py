"""The sandbox clock, and when a switch takes effect."""

from tests.support import A, B, Market, run


def served(market):
    return {
        row["id"]: row["sites"] for row in market.run("status", "--json").json["retailers"] if row["sites"]
    }


def test_a_switch_in_december_2026_takes_effect_at_0600_utc(tmp_path, database_url):
    market = Market(tmp_path, database_url, time="2026-12-15T09:00")
    [site] = market.add_sites(1)
    market.send(B, "SRR", market.srr(B, site))
    assert market.records(B, "SRN")[0]["switch_date"] == "20261216"
    market.clock("2026-12-16T05:59Z")
    assert served(market) == {A: 1}
    market.clock("2026-12-16T06:00Z")
    assert served(market) == {B: 1}


def test_a_site_can_be_won_back_once_the_switch_has_taken_effect(market):
    [site] = market.add_sites(1)
    market.send(B, "SRR", market.srr(B, site, account="B-1"))
    market.send(A, "SRR", market.srr(A, site))
    market.clock("2025-01-16T00:00")
    market.send(B, "SRR", market.srr(B, site))
    market.send(A, "SRR", market.srr(A, site))
    assert [r["status"] for r in market.records(B, "SRN")] == ["0000", market.code("already_enrolled")]
    assert [r["status"] for r in market.records(A, "SRN")] == [market.code("enrolment_pending"), "0000"]
    assert [(r["switch_date"], r["account_number"]) for r in market.records(B, "SRO")] == [
        ("20250117", "B-1")
    ]


def test_the_clock_goes_back_only_while_the_instance_is_empty(market):
    market.clock("2020-06-01T12:00")
    market.add_sites(1)
    assert "only moves forward" in market.run("clock", "set", "2020-05-31T12:00", expect=1).err
    assert market.run("clock", "show", "--json").json["day"] == "2020-06-01"


def test_a_live_instances_clock_cannot_be_set(tmp_path):
    run("init", "--distributor", "equs", "--id", "0990", "--home", tmp_path)
    assert "sandbox" in run("clock", "set", "2030-01-01T00:00", "--home", tmp_path, expect=1).err
