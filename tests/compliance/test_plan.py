"""Every test of each plan can be passed, and can be failed."""

import re

import pytest
from lxml import etree

from gateway.compliance.plan import plan_of
from gateway.harness.mistakes import MISTAKES
from gateway.runtime import capabilities
from gateway.store import blobs, journal, mailbox
from tests.compliance.support import C, add_newcomer, edit, harness, progress, sit, upload
from tests.support import B, Market, rows
from transactions.convert import as_xml

# For each test, a mistake in the very thing that it tests, and what the retailer must be told.
FAULTS = {
    "connection": (
        "text-mode",
        r"Line 1: expected '1,\w+,Caf.*\\r\\n'; received .*\w\\n'. Transfer in binary",
    ),
    "enrol": ("stripped-zeros", "Line 1, field account_number: expected '00417'; received '417'"),
    "refusals": ("no-checking", "Leave it out, because it was refused as unknown"),
    "lost-sites": (
        "own-sites",
        r"field site_id: expected a record for 09909\d{8}; received none.*in the SRO",
    ),
    "customer": ("wrong-encoding", "field customer_name: expected 'Café Exemple, Ltd.'; received 'CafÃ©"),
    "de-enrol": ("dropped-values", "field de_enrol_reason: expected DROP or NONPAY or ERROR or REVOKE"),
    "energize": ("dropped-values", "field requested_date: expected '20250612'; received ''"),
    "disconnect": ("dropped-values", "Line 3, field disconnect_reason: .* 9003"),
    "winter": ("no-checking", "it is a home, and was refused for winter"),
    "reads": ("no-checking", "its read was measured"),
    "usage": ("dropped-values", "Line 1, field consent"),
    "accept-bill": ("no-checking", "field bill_file_id: .* because its total is wrong"),
    "reject-bill": ("no-checking", "field bill_file_id: .* because its total is right"),
    "dispute-bill": ("dropped-values", r"field record_id: expected '\d{15}'; received ''"),
    "de-enrolled": ("no-checking", "its de-enrolment was accepted"),
    "energized": ("no-checking", "it was energized on June 6"),
    "disconnected": ("no-checking", "it was disconnected on June 6"),
    "reads-done": ("no-checking", "it was read on June 6"),
    "intervals": ("no-checking", "its interval was measured"),
    "history": ("no-checking", "its only read is an estimate"),
    "settlement": ("no-checking", "its day's WSI and WSD agree"),
    "nominate": ("no-checking", "field gas_day: .* because its nomination was accepted"),
}
# The other mistakes, each on a test that gives it the chance.
OTHERS = {
    "two-records": ("enrol", "File: expected 3 or more records; received 2"),
    "swapped-name": ("enrol", "the name gives the sender as 0990"),
    "date-format": ("enrol", "Line 1, field created_at: expected YYYYMMDDHHMISS"),
    "reused-id": ("enrol", "Line 2, field transaction_id: .* 9008"),
    "wrong-retailer": ("accept-bill", "Line 1, field retailer_id: .* 9009"),
    "spreadsheet": ("reads", "Line 1, field site_id: expected 13 digits; .* scientific notation"),
    "unquoted-comma": ("customer", "Line 1.*: expected"),
    "same-file": ("enrol", "the same bytes as the file of attempt"),
}


@pytest.mark.parametrize("distributor", ["equs", "apex"])
def test_each_test_fails_a_faulty_retailer_and_says_why(tmp_path, distributor):
    market = Market(tmp_path, distributor=distributor)
    add_newcomer(market)
    faults = {test: FAULTS[test] for test in FAULTS if test != "nominate" or distributor == "apex"}
    assert list(plan_of(market.instance).tests) == list(faults)
    for test, (mistake, said) in faults.items():
        result = sit(market, test, mistake)
        assert result.outcome == "failed" and re.search(said, result.receipt), (test, result.receipt)
    assert {(test["passes"], test["failures"]) for test in progress(market)["tests"]} == {(0, 1)}


def test_every_other_mistake_is_caught_and_named(newcomer):
    assert {mistake for mistake, _ in FAULTS.values()} | OTHERS.keys() == MISTAKES.keys()
    for mistake, (test, said) in OTHERS.items():
        result = sit(newcomer, test, mistake, practice=True)
        assert result.outcome == "failed" and re.search(said, result.receipt), (mistake, result.receipt)


@pytest.mark.parametrize("distributor", ["altagas", "enbridge", "gazifere"])
def test_a_correct_retailer_passes_at_the_other_distributors(tmp_path, distributor):
    market = Market(tmp_path, distributor=distributor)
    add_newcomer(market)
    retailer = harness(market)
    turns = retailer.turns(["enrol", "winter", "reads", "usage", "dispute-bill", "history"], once=True)
    assert {result.receipt or result.outcome for result in retailer.play(turns)} == {"passed"}


def test_a_retailer_that_uses_xml_is_tested_in_xml(newcomer):
    newcomer.run("retailer", "format", C, "--encoding", "xml")
    assert sit(newcomer, "reject-bill").outcome == "passed"
    report, _ = upload(newcomer, "START_lost-sites.txt")
    [name] = report["files"]
    sites = etree.fromstring(newcomer.collect(C, area="test")[name]).xpath("//site_id/text()")
    lines = [newcomer.srr(C, site) for site in sites]
    content = b"".join(as_xml(newcomer.instance.profile.layout("SRR"), lines))
    report, _ = upload(newcomer, newcomer.name("SRR", C).replace(".CSV", ".XML"), content)
    assert (report["outcome"], report["files"][0][-4:]) == ("passed", ".XML")


@pytest.mark.parametrize(
    ("distributor", "untested"), [("equs", {"NOM"}), ("enbridge", {"NOM"}), ("apex", set())]
)
def test_the_plan_covers_every_transaction_that_the_distributor_takes(tmp_path, distributor, untested):
    """Nominations are taken only where gas is balanced."""
    taken = {handler.kind for each in capabilities.CAPABILITIES for handler in each.handlers}
    plan = plan_of(Market(tmp_path, distributor=distributor).instance)
    assert taken - {test.send for test in plan.tests.values()} == untested


def test_the_connection_test_fails_without_a_certificate(market):
    add_newcomer(market, certificate=False)
    assert "Give the distributor a certificate first" in upload(market, "PRACTICE_connection.txt")[1]
    assert "expected a valid certificate on file; received none" in sit(market, "connection").receipt


def test_sites_to_be_found_in_a_file_are_nowhere_in_the_sheet(newcomer):
    report, receipt = upload(newcomer, "START_lost-sites.txt")
    [given] = newcomer.collect(C, area="test").values()
    sites = re.findall(r"\b0990\d{9}\b", given.decode())
    assert len(sites) == 3 and not [site for site in sites if site in receipt + str(report)]


def test_the_live_rules_decide_on_the_test_markets_own_clock(newcomer):
    """It is July for the live market, and January in the test."""
    newcomer.clock("2025-07-15T09:00")
    sit(newcomer, "winter", "no-checking")
    with newcomer.instance.database.read() as db:
        entry = journal.latest(db, 1)[0]
        [answer] = [f for f in mailbox.from_source(db, f"arrival {entry.arrival}") if f.kind == "DEF"]
        refused = rows(b"".join(blobs.chunks(db, answer.blob_id)))
    assert len(refused) == entry.refused > 0
    assert {(row[2][:8], row[8]) for row in refused} == {("20250114", newcomer.code("winter_protection"))}


def test_an_operator_adds_a_test_by_editing_the_plan(newcomer):
    added = """
[tests.idle]
title = "Idle sites"
task = "Disconnect these idle sites."
send = "DER"
values = { disconnect_reason = "idle" }
groups = [{ count = 5 }]

[tests.reads]"""
    edit(newcomer, "compliance/electricity.toml", "\n[tests.reads]", added)
    edit(newcomer, "compliance/electricity.toml", '"winter",', '"winter", "idle",')
    assert (sit(newcomer, "idle").outcome, sit(newcomer, "idle", "dropped-values").outcome) == (
        "passed",
        "failed",
    )


def test_a_mistake_in_the_plan_is_named_and_does_not_stop_live_enrolments(newcomer):
    [site] = newcomer.add_sites(1)
    edit(newcomer, "compliance/common.toml", '"vacant"', '"empty"')
    said = "tests.disconnect: 'empty' is not a value of disconnect_reason"
    assert said in newcomer.run("certification", "show", C, expect=1).err
    assert said in newcomer.run("status", expect=None).out
    assert "Accepted: 1" in newcomer.send(B, "SRR", newcomer.srr(B, site))


def test_the_plan_follows_corrected_layouts(newcomer):
    edit(newcomer, "markets/electricity/profile.toml", 'date_format = "%Y%m%d"', 'date_format = "%Y-%m-%d"')
    edit(newcomer, "markets/common/enrolment.toml", '"priority?", "account_number?"', '"account_number?"')
    edit(newcomer, "markets/common/enrolment.toml", 'code = "9022"', 'code = "0101"')
    edit(newcomer, "markets/common/enrolment.toml", "[transactions.DSR]", '[transactions.DSR]\ncode = "DRQ"')
    sheet = upload(newcomer, "PRACTICE_de-enrol.txt")[0]["sheet"]
    assert (sheet["name"][:4], sheet["values"]["requested_date"]) == ("DRQ_", "2025-07-02")
    assert {sit(newcomer, test).outcome for test in ("enrol", "refusals", "de-enrol")} == {"passed"}
