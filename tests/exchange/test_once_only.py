"""Arrival order decides, and each request has one effect and one answer."""

import io
import signal
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from gateway.exchange.folders import Folders
from gateway.exchange.processor import Processor
from gateway.market.enrolment.switches import SRR
from gateway.runtime import capabilities
from gateway.store import journal
from tests.support import A, B, wait_for

C = "100000003"


def accept(market, retailer, content):
    folders = Folders(market.instance, retailer, "live", "test")
    return folders.accept(market.name("SRR", retailer), io.BytesIO(content.encode()))


def entry(market, arrival):
    with market.instance.database.read() as db:
        return journal.get(db, arrival)


def test_the_first_to_arrive_wins_a_site_and_the_other_is_told_why(each_market):
    market = each_market
    market.add_retailer(C, "Cedar Light", "--qualified")
    [site] = market.add_sites(1)
    with market.serving() as daemon, ThreadPoolExecutor() as pool:
        clients = {retailer: daemon.paramiko(retailer) for retailer in (B, C)}
        files = {
            r: (io.BytesIO(market.srr(r, site).encode()), f"/upload/{market.name('SRR', r)}") for r in clients
        }
        list(pool.map(lambda retailer: clients[retailer].putfo(*files[retailer]), clients))
        wait_for(lambda: entry(market, 2).state == journal.HANDLED)
    winner, loser = entry(market, 1).retailer_id, entry(market, 2).retailer_id
    assert [r["status"] for r in market.records(winner, "SRN")] == ["0000"]
    assert [r["status"] for r in market.records(loser, "SRN")] == [market.code("enrolment_pending")]
    [receipt] = market.collect(loser, folder="receipts").values()
    assert b"arrived first" in receipt
    assert winner.encode() not in receipt
    assert len(market.records(A, "SRO")) == 1


def test_a_file_sent_twice_has_one_effect_and_the_same_answer(each_market):
    market = each_market
    [site] = market.add_sites(1)
    content, name = market.srr(B, site) + market.srr(B, "123"), market.name("SRR", B)
    market.send(B, "SRR", content, name)
    first = market.collect(B)
    receipt = market.send(B, "SRR", content, name)
    again = market.collect(B)
    assert list(again.values()) == list(first.values())
    assert again.keys() != first.keys()
    assert "Repeated: 2" in receipt
    assert len(market.records(A, "SRO")) == 1
    market.run("audit")


def test_a_repeated_id_gets_its_first_answer_and_a_reused_one_is_refused(each_market):
    market = each_market
    one, two, three = market.add_sites(3)
    market.send(B, "SRR", market.srr(B, one, "T1"))
    [first] = market.records(B, "SRN")
    lines = [
        market.srr(B, *args) for args in ((one, "T1"), (two, "T1"), (three, "T2"), (three, "T2"), (two, "T2"))
    ]
    market.send(B, "SRR", "".join(lines))
    answers = market.records(B, "SRN")
    reused = market.code("id_reused")
    assert [answer["status"] for answer in answers] == ["0000", reused, "0000", "0000", reused]
    assert (answers[0], answers[2]) == (first, answers[3])
    assert [notice["site_id"] for notice in market.records(A, "SRO")] == [one, three]
    market.run("audit")


def test_a_retailer_cannot_act_for_another_by_file_name_or_by_record(market):
    [site] = market.add_sites(1, retailer=B)
    assert f"but {B} sent it" in market.send(B, "SRR", market.srr(A, site), market.name("SRR", A))
    market.send(B, "SRR", market.srr(A, site, "T1"))
    [answer] = market.records(B, "SRN")
    assert (answer["retailer_id"], answer["status"]) == (B, market.code("wrong_retailer"))
    assert market.collect(A) == market.collect(B) == {}
    market.send(A, "SRR", market.srr(A, site, "T1"))
    assert [answer["status"] for answer in market.records(A, "SRN")] == ["0000"]


def test_a_bad_record_is_refused_by_code_and_the_rest_go_on(each_market):
    market = each_market
    one, two = market.add_sites(2)
    cases = [
        (market.srr(B, one), "success"),
        (market.srr(B, market.site(900)), "site_unknown"),
        (market.srr(B, one[:-1] + "0"), "site_mistyped"),
        (market.srr(B, "9.9E+11"), "field_invalid"),
        (market.srr(B, ""), "field_missing"),
        (market.srr(B, two, account="a\0b"), "field_invalid"),
        (market.srr(B, two, reference="a,b"), "field_count"),
        (market.srr(B, two).replace(",0990,", ",0991,"), "wrong_distributor"),
        (market.srr(B, two.lstrip("0")).replace(",0990,", ",990,"), "success"),
    ]
    receipt = market.send(B, "SRR", "".join(line for line, _ in cases) + 'SRR,"oops\r\n')
    assert [answer["status"] for answer in market.records(B, "SRN")] == [market.code(r) for _, r in cases]
    assert "Records: 10\r\nAccepted: 2\r\nRefused: 8" in receipt
    assert "Line 4, field site_id: 9004" in receipt
    assert "scientific notation" in receipt
    assert "Line 10: 9006" in receipt


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        (None, b"", "is empty"),
        (None, b"PK\x03\x04rest", "workbook or zip"),
        (None, bytes(range(256)) * 4, "not text"),
        ("enrol.csv", b"SRR,1", "is not of the form"),
        (f"XYZ_{B}_0990_20250115090000.CSV", b"XYZ,1", "not a transaction type"),
        (f"SRN_{B}_0990_20250115090000.CSV", b"SRN,1", "takes from retailers"),
        (f"SRR_{B}_0040_20250115090000.CSV", b"SRR,1", "recipient"),
    ],
)
def test_an_unreadable_file_is_kept_and_its_receipt_names_the_cause(market, name, content, cause):
    receipt = market.send(B, "SRR", content, name)
    assert "Result: unreadable" in receipt
    assert cause in receipt
    assert list(market.collect(B, folder="upload").values()) == [content]
    assert cause in market.run("status").out


def test_a_file_that_breaks_the_gateway_does_not_hold_up_the_next(market):
    one, two = market.add_sites(2)

    def decide(step, records):
        verdicts = SRR.decide(step, records)
        if records[0].site_id == one:
            raise RuntimeError("a bug")
        return verdicts

    poison = market.srr(B, one)
    accept(market, B, poison)
    accept(market, B, market.srr(B, two))
    Processor(market.instance, [replace(SRR, decide=decide)], []).drain()
    assert [entry(market, n).state for n in (1, 2)] == [journal.FAILED, journal.HANDLED]
    assert [notice["site_id"] for notice in market.records(A, "SRO")] == [two]
    assert "The gateway failed on" in market.run("status").out
    assert "Accepted: 1" in market.send(B, "SRR", poison)


def test_two_processors_share_a_journal_without_repeating_anything(each_market):
    market = each_market
    sites = market.add_sites(30)
    for site in sites:
        accept(market, B, market.srr(B, site))
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda _: capabilities.processor(market.instance).drain(), range(2)))
    assert [(r["site_id"], r["status"]) for r in market.records(B, "SRN")] == [
        (site, "0000") for site in sites
    ]
    market.run("audit")


def test_after_kill_9_in_the_middle_of_a_file_every_record_is_answered_once(each_market):
    market = each_market
    sites = market.add_sites(30_000)
    content = "".join(market.srr(B, site) for site in sites).encode()
    with market.serving() as daemon:
        daemon.paramiko(B).putfo(io.BytesIO(content), f"/upload/{market.name('SRR', B)}", confirm=False)
        while entry(market, 1).line == 0:
            assert daemon.process.poll() is None
        daemon.signal_all(signal.SIGKILL)
    assert 0 < entry(market, 1).line < len(sites)
    assert market.collect(B) == {}
    with market.serving():
        wait_for(lambda: entry(market, 1).state == journal.HANDLED)
    assert Counter((r["site_id"], r["status"]) for r in market.records(B, "SRN")) == {
        (s, "0000"): 1 for s in sites
    }
    assert [notice["site_id"] for notice in market.records(A, "SRO")] == sites
    market.run("audit")
