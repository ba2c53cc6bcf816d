"""What a change of rate by import does to reads that were sent."""

import pytest

from tests.layouts import editing
from tests.life import Life
from tests.support import A, B


@pytest.mark.parametrize("dated", [("--from", "2025-03-01"), ()])
def test_a_rate_that_shifts_the_shares_of_a_read_has_it_sent_again(each_market, dated):
    """Irrigation's season opens on April 1, so none of the read is then the first retailer's."""
    life = Life(each_market)
    site = life.add()
    life.clock("2025-03-31T09:00")
    life.send(B, "SRR", life.srr(B, site))
    life.clock("2025-04-20T09:00")
    life.read(site, "2025-03-22", "2025-04-10", 200)
    assert (life.sent_reads(A), life.sent_reads(B)) == (
        [("0322", "0401", "100", "ES")],
        [("0401", "0411", "100", "ES")],
    )

    life.load("sites", f"site_id,rate\n{site},4167\n", *dated)
    assert life.sent_reads(A) == life.sent_reads(B) == []

    life.load("sites", f"site_id,rate\n{site},2657\n", *dated)
    assert life.sent_reads(A) == [("0322", "0401", "100", "CA"), ("0322", "0401", "0", "ES")]
    assert life.sent_reads(B) == [("0401", "0411", "100", "CA"), ("0401", "0411", "200", "ES")]


def test_a_tariffs_own_fact_named_zone_keeps_its_column(market):
    with editing(market, "tariffs/equs.toml") as tables:
        tables["facts"]["zone"] = {"type": "choice", "choices": ["town", "rural"], "default": "town"}
    site = market.site(1)
    market.load("sites", f"site_id,rate,zone\n{site},1137,Rural\n")
    shown = market.run("site", "show", site, "--json").json
    assert (shown["facts"], shown["zone"]) == ({"zone": "rural"}, "")
    header, row = market.run("export", "sites").out.splitlines()
    assert header.count("zone") == 1 and row.endswith(",rural")
