"""A layout changes under live traffic."""

from xml.etree import ElementTree

import pytest

from gateway.store.tables.exchange import journal, layouts, mailbox, requests
from tests.layouts import ENROLMENT, USAGE, add_fields, columns, editing, restart, taken
from tests.support import A, B

FIRST = "transaction_id created_at request_id site_id switch_date status"


def status_first(market, name=ENROLMENT):
    with editing(market, name) as tables:
        fields = tables["transactions"]["SRN"]["fields"]
        fields.insert(1, fields.pop(fields.index("status")))


def test_a_repeat_gets_its_first_values_even_those_that_the_first_layout_did_not_show(each_market):
    market = each_market
    one, two = market.add_sites(2)
    with editing(market, ENROLMENT) as tables:
        tables["transactions"]["SRN"]["fields"].remove("energized?")
    market.send(B, "SRR", market.srr(B, one, "T1"))
    first = taken(market, B, "SRN")
    market.clock("2025-01-20T09:00")
    status_first(market)
    add_fields(market, ENROLMENT, "SRN", SRN="energized?")
    assert "Repeated: 1" in market.send(B, "SRR", market.srr(B, one, "T1") + market.srr(B, two, "T2"))
    again = taken(market, B, "SRN")
    assert columns(again, "SRN", FIRST)[:1] == columns(first, "SRN", FIRST)
    assert columns(again, "SRN", "switch_date energized") == [("20250116", "Y"), ("20250121", "Y")]
    market.run("audit")


def test_a_new_field_makes_a_new_request_only_if_the_rules_read_it(market):
    [site] = market.add_sites(1)
    with editing(market, ENROLMENT) as tables:
        tables["fields"]["broker"] = {"type": "text"}
        tables["transactions"]["SRR"]["fields"][-2:] = ["reference?"]
    start = f"SRR,T1,20250115090000,{B},,0990,{site},,mine"
    market.send(B, "SRR", f"{start}\r\n")
    market.collect(B)
    add_fields(market, ENROLMENT, "SRR", SRR="broker? account_number?")
    add_fields(market, ENROLMENT, "SRN", SRN="broker?")
    market.send(B, "SRR", f"{start},,\r\n{start},Acme,\r\n{start},,77\r\n{start}d,Acme,\r\n")
    reused = market.code("id_reused")
    answers = columns(taken(market, B, "SRN"), "SRN", "status broker")
    assert answers == [("0000", ""), ("0000", ""), (reused, ""), (reused, "Acme")]


def test_the_same_bytes_keep_their_meaning_and_are_answered_in_todays_layout(market):
    [site] = market.add_sites(1)
    market.run("retailer", "format", B, "--encoding", "xml")
    content = market.srr(B, site, "T1", "77", "mine")
    market.send(B, "SRR", content)
    market.collect(B)
    with editing(market, ENROLMENT) as tables:
        tables["fields"]["zone"] = {"type": "text", "default": "NORTH"}
        tables["transactions"]["SRN"]["fields"].append("zone")
        tables["transactions"]["SRR"]["fields"][-2:] = ["reference?", "account_number?"]
    assert "Repeated: 1" in market.send(B, "SRR", content)
    [[answer]] = map(ElementTree.fromstring, market.collect(B, "SRN").values())
    assert [answer.findtext(name) for name in ("status", "reference", "zone")] == ["0000", "mine", "NORTH"]
    assert len(market.records(A, "SRO")) == 1


def test_bytes_that_a_wrong_layout_refused_are_taken_once_it_is_corrected(market):
    [site] = market.add_sites(1)
    content = market.srr(B, site, "T1").replace("\r", ",Acme\r")
    assert "Refused: 1" in market.send(B, "SRR", content)
    with editing(market, ENROLMENT) as tables:
        tables["transactions"]["SRR"]["fields"].append("=")
    assert "Accepted: 1" in market.send(B, "SRR", content)
    assert "Repeated: 1" in market.send(B, "SRR", content)


@pytest.mark.parametrize("same_bytes", [True, False])
def test_a_request_stored_by_the_first_release_gets_its_first_values_after_an_edit(market, same_bytes):
    """The digest and the line are as that release stored them."""
    market.load("sites", "site_id,rate\n0990000000017,1137\n")
    content = f'SRR,T1,20250115090000,{B},RE,0990,0990000000017,1,"Côté, 007",r\r\n'
    market.send(B, "SRR", content)
    market.collect(B)
    line = f'SRN,41,20250115090003,0990,{B},RE,0990000000017,20250116,P1,L2,0000,T1,"Côté, 007",r,Y\r\n'
    with market.instance.database.write() as db:
        unnamed = dict.fromkeys(("names_id", "request_values", "answer_values"))
        db.execute(requests.update().values(digest="4d83e1af293339d7e115", answer=line, **unnamed))
        for statement in (journal.update().values(layout=None), mailbox.update().values(layout=None)):
            db.execute(statement)
        db.execute(layouts.delete())
    status_first(market)
    with editing(market, ENROLMENT) as tables:
        tables["fields"]["broker"] = {"type": "text"}
        tables["transactions"]["SRR"]["fields"].insert(1, "broker?")
    market.send(B, "SRR", content if same_bytes else content.replace("SRR,", "SRR,,"))
    assert columns(taken(market, B, "SRN"), "SRN", f"{FIRST} loss_class account_number") == [
        ("41", "20250115090003", "T1", "0990000000017", "20250116", "0000", "L2", "Côté, 007")
    ]


def test_a_usage_history_carries_dials_and_its_repeat_follows_an_edit(market):
    [site] = market.add_sites(1, since="2024-12-01")
    dials = f"{site},M7,2024-12-01,1000,10\n{site},M7,2025-01-01,1062,10\n"
    market.load("dials", f"site_id,meter,date,reading,multiplier\n{dials}")
    add_fields(market, USAGE, "HUF", HU="meter? to_dial? first_day last_day")
    request = f"RFU,T1,20250115090000,{B},0990,{site},C1\r\n"
    market.send(B, "RFU", request)
    shown = "record_id usage meter to_dial first_day last_day"
    [first] = columns(taken(market, B, "HUF"), "HU", shown)
    assert first[1:] == ("620", "M7", "1062", "20241201", "20241231")
    add_fields(market, USAGE, "HUF", HU="site_id? request_id", HH="record_count")
    assert "Repeated: 1" in market.send(B, "RFU", request)
    again = taken(market, B, "HUF")
    assert columns(again, "HU", f"{shown} site_id request_id") == [(*first, site, "T1")]
    assert again[0]["record_count"] == "3"


def test_a_version_dated_ahead_begins_on_its_day_with_no_restart(market):
    one, two = market.add_sites(2)
    market.run("config", "copy", ENROLMENT, "--from", "2025-01-20")
    status_first(market, "markets/from-2025-01-20/common/enrolment.toml")
    market.clock("2025-01-19T23:50")
    market.send(B, "SRR", market.srr(B, one, "T1"))
    [before] = market.collect(B, "SRN").items()
    assert before[1].split(b",")[10] == b"0000"
    market.run("validate", market.file(before[1], before[0]))
    market.clock("2025-01-20T00:00")
    market.send(B, "SRR", market.srr(B, one, "T1") + market.srr(B, two, "T2"))
    assert [list(answer.values())[1] for answer in taken(market, B, "SRN")] == ["0000", "0000"]
    market.run("validate", market.folder / before[0], expect=1)
    market.run("validate", market.folder / before[0], "--on", "2025-01-19")
    restart(market)
    assert market.instance.profile.layout("SRN").first.names[0] == "status"
