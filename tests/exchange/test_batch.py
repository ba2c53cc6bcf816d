"""What makes a request a repeat, and how requests and answers meet an operator's layouts."""

import pytest

from gateway.instance.home import Instance
from gateway.store.tables.exchange import requests
from tests.support import ROOT, B

# Each record after its common first fields, with the digest that release 0.1.0 stored for it.
RELEASED = [
    ("SRR", 'RE,0990,0990000000017,1,"Côté, 007",r', "4d83e1af293339d7e115"),
    ("DSR", ",0990,0990000000017,,DROP", "370633d3459232d07407"),
    ("DER", ",0990,0990000000017,,20250120,Ann,,,NONPAY", "d29d79f1d0baa3d40ee8"),
    ("UCI", ",0990,0990000000017,Ann,555,1 Main St,Olds,AB,T4H 1A1,,,,,Y", "21dee0e538bafd445785"),
    ("RFU", "0990,0990000000017,C1,1.50,07", "21186e5f729886e97ce6"),
    ("TBD", "0990,1000001,Too high,", "7f6528cd8d4cedd648d5"),
]


def edit_layout(market, name, old, new):
    text = (ROOT / "config/markets/common" / name).read_text()
    assert old in text
    copy = market.home / "config/markets/common" / name
    copy.parent.mkdir(parents=True, exist_ok=True)
    copy.write_text(text.replace(old, new))
    market.instance.database.close()
    market.instance = Instance.open(market.home)


@pytest.mark.parametrize(("kind", "rest", "digest"), RELEASED, ids=[kind for kind, _, _ in RELEASED])
def test_a_request_stored_by_the_last_release_is_still_a_repeat(market, kind, rest, digest):
    edit_layout(market, "usage.toml", '"consent"]', '"consent", "total?", "record_count?"]')
    with market.instance.database.write() as db:
        row = {"retailer_id": B, "transaction_id": "T1", "kind": kind, "digest": digest}
        db.execute(requests.insert().values(arrival=0, line=1, site_id="", reason="", answer="", **row))
    same, changed = (f"{kind},T1,{stamp},{B},{rest}\r\n" for stamp in (20250115090000, 20250115090001))
    receipt = market.send(B, kind, same + changed)
    assert "Accepted: 0\r\nRefused: 1\r\nRepeated: 1" in receipt
    assert f"Line 2, field transaction_id: {market.code('id_reused')}" in receipt


def test_a_layout_may_lack_and_reorder_the_fields_of_a_request(market):
    [site] = market.add_sites(1)
    edit_layout(
        market,
        "enrolment.toml",
        '"business_function?", "distributor_id", "site_id",\n'
        '    "priority?", "account_number?", "reference?"',
        '"reference?", "site_id"',
    )
    market.send(B, "SRR", f"SRR,T1,20250115090000,{B},mine,{site}\r\n")
    [answer] = market.records(B, "SRN")
    assert (answer["status"], answer["site_id"], answer["switch_date"]) == ("0000", site, "20250116")
    assert (answer["reference"], answer["account_number"]) == ("mine", "")


def test_where_only_refusals_are_answered_each_answer_goes_with_its_own_request(market):
    one, two = market.add_sites(2, retailer=B)
    unknown = market.site(900)
    asked = [("T1", one), ("T2", unknown), ("T3", two), ("T4", "x"), ("T2", unknown), ("T1", one)]
    market.send(B, "ROR", "".join(f"ROR,{n},20250115090000,{B},,0990,{site}\r\n" for n, site in asked))
    assert [(r["request_id"], r["site_id"], r["status"]) for r in market.records(B, "ROF")] == [
        ("T2", unknown, market.code("site_unknown")),
        ("T4", "", market.code("field_invalid")),
        ("T2", unknown, market.code("site_unknown")),
    ]
