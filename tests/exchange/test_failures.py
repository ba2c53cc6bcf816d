"""Whatever fails on a file, it is set aside, the others go on, and it can be worked again."""

import io
import os
import signal
from contextlib import suppress
from dataclasses import replace
from unittest import mock

import pytest

from gateway.exchange import processor
from gateway.exchange.folders import Folders
from gateway.exchange.outbox import Outbox
from gateway.exchange.processor import Processor
from gateway.market.enrolment.switches import SRR
from gateway.runtime import capabilities
from gateway.store import audit_log, journal
from tests.console.desk import Client, add_users
from tests.layouts import ENROLMENT, add_fields, editing, taken
from tests.support import A, B, wait_for

STEPS = {
    "named": (processor, "parse_name"),
    "decoded": (processor, "Reader"),
    "decided": (processor, "handle_batch"),
    "rendered": (Outbox, "render_columns"),
    "stored": (Outbox, "write"),
    "converted": (Outbox, "_rewrite_as_xml"),
    "published": (Outbox, "publish"),
    "receipted": (processor, "receipt"),
    "audited": (audit_log, "record"),
}


def accept(market, content, name=None):
    return Folders(market.instance, B, "live", "test").accept(
        name or market.name("SRR", B), io.BytesIO(content.encode())
    )


def states(market):
    with market.instance.database.read() as db:
        return [entry.state for entry in reversed(journal.latest(db, 10))]


def drain(market, handler=SRR):
    """As the worker does, which comes back to a journal that is held up."""
    for _ in range(processor.MAX_STORAGE_ATTEMPTS):
        with suppress(OSError):
            return Processor(market.instance, [handler], []).drain()
    return None


def failing_on_the_first(market, owner, name, error):
    real = getattr(owner, name)

    def fail(*args, **keywords):
        if states(market)[0] == journal.WAITING:
            raise error
        return real(*args, **keywords)

    return mock.patch.object(owner, name, fail)


@pytest.mark.parametrize(
    ("step", "error"),
    [*((step, RuntimeError("a bug")) for step in STEPS), ("decoded", OSError("no room"))],
    ids=str,
)
def test_a_failure_at_any_step_holds_up_no_other_file_and_a_retry_has_each_effect_once(market, step, error):
    sites = market.add_sites(3)
    market.run("retailer", "format", B, "--encoding", "xml")
    accept(market, market.srr(B, sites[0]) + market.srr(B, sites[1]))
    accept(market, market.srr(B, sites[2]))
    with failing_on_the_first(market, *STEPS[step], error):
        drain(market)
    assert states(market) == [journal.FAILED, journal.HANDLED]
    assert "gateway journal retry 1" in market.run("status").out

    market.run("journal", "retry", "1")
    drain(market)
    assert states(market) == [journal.HANDLED] * 2
    answers = b"".join(market.collect(B, "SRN").values())
    assert [answers.count(site.encode()) for site in sites] == [1, 1, 1]
    assert answers.count(b"<status>0000<") == 3
    assert sorted(notice["site_id"] for notice in market.records(A, "SRO")) == sites
    assert market.run("journal", "list", "--json").json == []
    market.run("audit")


def test_an_unreadable_file_whose_receipt_fails_is_set_aside_too(market):
    [site] = market.add_sites(1)
    accept(market, "nothing", "enrol.csv")
    accept(market, market.srr(B, site))
    with failing_on_the_first(market, processor, "receipt", RuntimeError("a bug")):
        drain(market)
    assert states(market) == [journal.FAILED, journal.HANDLED]


def test_a_file_that_failed_halfway_goes_on_from_there_and_gets_a_second_receipt(each_market):
    market = each_market
    one, two = market.add_sites(2)

    def decide(step, requests):
        assert requests[0].site_id == one
        return SRR.decide(step, requests)

    accept(market, market.srr(B, one) + market.srr(B, two))
    drain(market, replace(SRR, decide=decide, records_a_step=1))
    assert [answer["site_id"] for answer in market.records(B, "SRN")] == [one]
    market.run("journal", "retry", "1")
    drain(market)
    assert [(answer["site_id"], answer["status"]) for answer in market.records(B, "SRN")] == [(two, "0000")]
    receipts = {
        name.partition(".CSV")[2]: text for name, text in market.collect(B, folder="receipts").items()
    }
    assert b"Result: failed" in receipts[".1.receipt.txt"]
    assert b"Accepted: 2" in receipts[".1.2.receipt.txt"]
    assert "only a failed or unreadable" in market.run("journal", "retry", "1", expect=1).err
    market.run("audit")


def test_answers_that_were_drafted_before_an_edit_are_sent_in_the_new_layout(market):
    [site] = market.add_sites(1)
    accept(market, market.srr(B, site))
    with failing_on_the_first(market, Outbox, "publish", RuntimeError("a bug")):
        drain(market)
    with editing(market, ENROLMENT) as tables:
        tables["transactions"]["SRN"]["fields"].reverse()
    market.run("journal", "retry", "1")
    drain(market)
    [answer] = taken(market, B, "SRN")
    assert (answer["site_id"], answer["switch_date"]) == (site, "20250116")


def test_the_operator_is_told_what_to_mend_and_the_console_has_the_file_worked_again(market):
    [site] = market.add_sites(1)
    add_fields(market, ENROLMENT, "SRN", SRN="meter")
    assert "no value for meter" not in market.send(B, "SRR", market.srr(B, site))
    assert "no value for meter" in market.run("journal", "list").out
    (market.home / "config" / ENROLMENT).unlink()
    add_users(market)
    with market.serving() as daemon:
        operator = Client(daemon, "operator")
        assert b"Work again" in operator.get("/files/received/1").body
        operator.post("/files/received/1/retry")
        wait_for(lambda: states(market) == [journal.HANDLED])
    assert [name[:3] for name in market.collect(B)] == ["SRN"]


def test_a_file_that_the_worker_keeps_dying_on_is_set_aside(market):
    [site] = market.add_sites(1)
    accept(market, market.srr(B, site))
    for _ in range(processor.MAX_ATTEMPTS):
        assert states(market) == [journal.WAITING]
        capabilities.processor(market.instance).note_crash()
    assert "died" in market.run("journal", "list").out
    assert states(market) == [journal.FAILED]


def test_a_worker_that_follows_a_dead_one_counts_the_death_against_the_waiting_file(market):
    [site] = market.add_sites(1)
    with market.serving() as daemon:
        workers = wait_for(lambda: len(daemon.workers()) == 2 and daemon.workers())
        for pid in workers:
            os.kill(pid, signal.SIGSTOP)
        accept(market, market.srr(B, site))
        with market.instance.database.write() as db:
            journal.update(db, 1, attempts=processor.MAX_ATTEMPTS - 1)
        for pid in workers:
            os.kill(pid, signal.SIGKILL)
        wait_for(lambda: states(market) != [journal.WAITING])
    assert states(market) == [journal.FAILED]
