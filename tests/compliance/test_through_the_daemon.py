"""`gateway certify` against a running gateway."""

import re

import pytest
from lxml import etree

from gateway.store import schema
from tests.compliance.support import C, add_newcomer, certify, complete_paperwork, progress, sit, standing
from tests.support import A, Market, rows, run, wait_for

HTTPS = ("--https-port", "0")
# The proof of what was exchanged in the test area, the layouts that it was in, and the results.
EVIDENCE = {"journal", "mailbox", "blobs", "blob_chunks", "audit_log", "counters", "as2_messages", "layouts"}


def enrol(daemon, site):
    """A live enrolment over SFTP: its status, and its receipt."""
    market, sftp = daemon.market, daemon.paramiko(C)
    with sftp.open(f"/upload/{market.name('SRR', C)}", "w") as file:
        file.write(market.srr(C, site))
    [receipt] = wait_for(lambda: market.collect(C, folder="receipts")).values()
    [answer] = market.collect(C, "SRN").values()
    return rows(answer)[0][10], receipt.decode()


def live_state(market):
    with market.instance.database.read() as db:
        tables = {
            name: db.execute(table.select()).all() for name, table in schema.all_tables().tables.items()
        }
    state = {n: set(found) for n, found in tables.items() if n not in EVIDENCE and "certification" not in n}
    state |= {name: {row for row in tables[name] if row.area == "live"} for name in ("journal", "mailbox")}
    testing = re.compile("arrival|audit|certification record|stamp test ")
    return state | {"counters": {row for row in tables["counters"] if not testing.match(row.name)}}


def test_a_new_retailer_is_refused_until_it_has_passed_twice_and_completed_its_checklist(newcomer):
    [site] = newcomer.add_sites(1)
    refused = newcomer.code("not_qualified")
    with newcomer.serving() as daemon:
        status, receipt = enrol(daemon, site)
        assert status == refused and "certification (" in receipt and "agreement (" in receipt

        assert "is not yet certified" in certify(daemon, "--once").out
        assert {test["passes"] for test in progress(newcomer)["tests"]} == {1}
        status, receipt = enrol(daemon, site)
        assert status == refused and "certification (" in receipt

        assert "is certified, by record 1" in certify(daemon).out
        status, receipt = enrol(daemon, site)
        assert status == refused and "certification (" not in receipt and "agreement (" in receipt

        complete_paperwork(newcomer)
        assert enrol(daemon, site)[0] == "0000"
    newcomer.run("audit")
    assert "Traceback" not in daemon.log


def test_a_full_run_leaves_live_tables_unchanged_and_shows_no_live_data(each_market):
    market = each_market
    add_newcomer(market)
    sites = market.add_sites(3)
    market.clock("2025-02-01T09:00")
    market.load(
        "reads", "site_id,start,end,usage\n" + "".join(f"{s},2025-01-01,2025-01-31,600\n" for s in sites)
    )
    market.run("bill", "--through", "2025-01-31")
    market.run_jobs()
    before = live_state(market)
    assert all(before[table] for table in ("sites", "bills", "ledger", "mailbox"))
    with market.serving(*HTTPS) as daemon:
        assert certify(daemon, "--keep", market.folder / "kept", "--json", via="https").json["certified"]
    assert live_state(market) == before
    exchanged = b"".join(path.read_bytes() for path in market.folder.glob("kept/*")).decode("latin-1")
    assert set(re.findall("[A-Za-z0-9]+", exchanged)) & {*sites, A, "Aspen", C} == {C}
    market.run("audit")


def test_a_live_site_named_in_a_test_is_unknown_there(newcomer):
    sites = newcomer.add_sites(3)
    before = live_state(newcomer)
    result = sit(newcomer, "enrol", "own-sites")
    assert f"received {sites[0]}" in result.receipt and "Refused: 3" in result.receipt
    assert live_state(newcomer) == before


def test_the_gas_plan_over_as2_with_junit(tmp_path):
    market = Market(tmp_path, distributor="apex")
    add_newcomer(market)
    junit = tmp_path / "reports/junit.xml"
    with market.serving(*HTTPS) as daemon:
        certify(daemon, "--once", "--junit", junit, via="as2")
        suite = etree.parse(junit).find("testsuite")
        assert [case.get("name") for case in suite] == [
            f"{t['test']} (round 1)" for t in progress(market)["tests"]
        ]
        assert (suite.get("failures"), suite.findall("*/*")) == ("0", [])

        tests = ("--test", "connection", "--test", "enrol")
        certify(daemon, *tests, "--mistake", "two-records", "--junit", junit, via="as2", expect=1)
        skipped, failure = etree.parse(junit).findall("testsuite/testcase/*")
        assert (skipped.tag, failure.tag) == ("skipped", "failure") and "3 or more records" in failure.text
        assert standing(market, "enrol")["failures"] == 0


def test_the_bar_survives_a_restart(newcomer):
    newcomer.clock("2025-01-31T10:00")
    with newcomer.serving() as daemon:
        for _ in range(3):
            assert progress(newcomer)["bar"] is None
            certify(daemon, "--test", "enrol", "--mistake", "two-records", "--counted", expect=1)
    with newcomer.serving() as daemon:
        assert "barred until 2025-02-28T10:0" in certify(daemon, "--test", "enrol", expect=1).out
        newcomer.clock("2025-02-28T10:05")
        certify(daemon, "--test", "enrol")
    assert standing(newcomer, "enrol")["state"] == "passed"


def test_a_gateway_that_is_not_the_one_expected_is_a_plain_error(newcomer):
    junit = newcomer.folder / "junit.xml"
    with newcomer.serving(*HTTPS) as daemon:
        sftp = (
            "certify",
            f"sftp://127.0.0.1:{daemon.ports['sftp']}",
            "--retailer",
            C,
            "--key",
            newcomer.key(C),
        )
        assert "not the one expected" in run(*sftp, "--host-key", f"{newcomer.key(A)}.pub", expect=1).err
        https = ("certify", f"https://127.0.0.1:{daemon.ports['https']}", "--retailer", C, "--junit", junit)
        assert "is not trusted" in run(*https, "--key", newcomer.folder / "cedar.pem", expect=1).err
        assert "is not trusted" in etree.parse(junit).find("*/*/error").get("message")
        assert "there is no test 'enroll'" in certify(daemon, "--test", "enroll", expect=1).err


@pytest.mark.parametrize("url", ["127.0.0.1:22", "ftp://127.0.0.1:21", "sftp://", "https://127.0.0.1:port"])
def test_an_address_that_is_not_one_is_wrong_usage(url):
    assert "sftp://HOST:PORT" in run("certify", url, "--retailer", C, "--key", "absent", expect=2).err
