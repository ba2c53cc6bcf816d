"""The tests in which a retailer checks its WSI against its WSD, and nominates gas."""

from collections import defaultdict
from decimal import Decimal

import pytest

from gateway.compliance.plan import plan_of
from gateway.harness.retailer import reply_to
from tests.compliance.support import C, add_newcomer, edit, sit, upload
from tests.support import Market
from transactions.reader import decode

FIGURES = ("settled_load", "settled_loss", "settled_ufe", "settled_exports")


def opened(market):
    """The right reply, and each day's sites from the largest down, by whether the day's files agree."""
    sheet = upload(market, "PRACTICE_settlement.txt")[0]["sheet"]
    files = market.collect(C, "WS", area="test")
    left, loads = defaultdict(Decimal), defaultdict(list)
    for name, content in files.items():
        for record in decode(market.instance.profile, name[:3], content):
            for figure in FIGURES:
                left[record.settlement_day, figure] += getattr(record, figure) * (1 if "WSI" in name else -1)
            if "WSD" in name:
                loads[record.settlement_day].append((-record.settled_load, record.site_id))
    days = {True: [], False: []}
    for day, own in loads.items():
        days[not any(left[day, figure] for figure in FIGURES)].append([site for _, site in sorted(own)])
    return reply_to(market.instance.profile, sheet, files, C, "0990"), days


@pytest.mark.parametrize("distributor", ["equs", "apex"])
def test_only_the_largest_site_of_each_day_that_differs_passes(tmp_path, distributor):
    market = Market(tmp_path, distributor=distributor)
    add_newcomer(market)
    reply, days = opened(market)
    assert len(days[False]) == 3 and len(days[True]) >= 2
    assert {record["site_id"] for record in reply.records} == {sites[0] for sites in days[False]}
    assert upload(market, reply.name(), reply.content())[0]["outcome"] == "passed"

    reply, days = opened(market)
    largest, second, _ = days[False][0]
    report, receipt = upload(market, reply.name(), reply.content().replace(largest.encode(), second.encode()))
    assert report["outcome"] == "failed"
    assert f"expected a record for {largest}" in receipt and "it does not meet the task" in receipt


def test_nominations_are_tested_on_days_that_are_open(tmp_path):
    market = Market(tmp_path, distributor="apex")
    add_newcomer(market)
    assert sit(market, "nominate").outcome == "passed"
    assert "field nominated" in sit(market, "nominate", "dropped-values").receipt
    edit(market, "distributors/apex/nominations.toml", "days_ahead = 62", "days_ahead = 2")
    assert sit(market, "nominate").outcome == "passed"
    edit(market, "distributors/apex/nominations.toml", "days_ahead = 2", "days_ahead = 1")
    assert "nominate" not in plan_of(market.instance).tests


def test_a_copy_of_the_plan_that_lacks_them_keeps_its_order(newcomer):
    edit(newcomer, "compliance/electricity.toml", ' "settlement",', "")
    assert "settlement" not in plan_of(newcomer.instance).tests
    assert sit(newcomer, "enrol").outcome == "passed"
