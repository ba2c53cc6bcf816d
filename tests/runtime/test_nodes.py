"""Two daemons on one PostgreSQL database."""

import io
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import date

import psycopg
import pytest

from gateway.billing import run as bill_run
from gateway.store import journal
from tests.postgresql import Cluster, server_programs
from tests.support import A, B, Market, need, wait_for

C = "100000003"


@pytest.fixture
def market(tmp_path, cluster):
    market = Market(tmp_path, cluster.new_database())
    yield market
    market.instance.database.close()


def entry(market, arrival):
    with market.instance.database.read() as db:
        return journal.get(db, arrival)


def test_arrival_order_holds_across_nodes_and_either_serves_any_retailer(market):
    market.add_retailer(C, "Cedar Light", "--qualified")
    sites = market.add_sites(20)
    with market.serving() as one, market.serving() as two, ThreadPoolExecutor() as pool:
        clients = {B: one.paramiko(B), C: two.paramiko(C)}
        for site in sites:
            files = {
                r: (io.BytesIO(market.srr(r, site).encode()), f"/upload/{market.name('SRR', r)}")
                for r in clients
            }
            list(pool.map(lambda r, files=files: clients[r].putfo(*files[r]), clients))
        wait_for(lambda: entry(market, 40).state == journal.HANDLED)
        assert len(two.paramiko(B).listdir("/download")) == 20
    assert [entry(market, n).accepted for n in range(1, 41)] == [1, 0] * 20
    assert [notice["site_id"] for notice in market.records(A, "SRO")] == sites
    market.run("audit")


def test_a_survivor_finishes_the_file_of_a_node_that_died(market):
    sites = market.add_sites(40_000)
    content = "".join(market.srr(B, site) for site in sites).encode()
    with market.serving() as doomed:
        doomed.paramiko(B).putfo(io.BytesIO(content), f"/upload/{market.name('SRR', B)}", confirm=False)
        while entry(market, 1).line == 0:
            assert doomed.process.poll() is None
        # Held still in the middle of the file, with the journal's lock, until the other node is up.
        doomed.signal_all(signal.SIGSTOP)
        try:
            with market.serving() as survivor:
                sftp = survivor.paramiko(B)
                assert entry(market, 1).state == journal.WAITING
                doomed.signal_all(signal.SIGKILL)
                wait_for(lambda: sftp.listdir("/download"))
        finally:
            doomed.signal_all(signal.SIGKILL)
    assert [(r["site_id"], r["status"]) for r in market.records(B, "SRN")] == [
        (site, "0000") for site in sites
    ]
    market.run("audit")


def test_the_daemon_follows_a_promoted_standby_and_loses_nothing(tmp_path, request):
    primary = Cluster(need(server_programs(), "the PostgreSQL server"))
    request.addfinalizer(primary.remove)
    direct = primary.new_database()
    standby = Cluster(server_programs(), standby_of=primary)
    request.addfinalizer(standby.remove)
    with psycopg.connect(direct, autocommit=True) as db:
        db.execute("ALTER SYSTEM SET synchronous_standby_names = '*'")
        db.execute("SELECT pg_reload_conf()")
    market = Market(tmp_path, f"{direct}:5432&host={standby.folder}:5432&target_session_attrs=read-write")
    request.addfinalizer(market.instance.database.close)
    sites = market.add_sites(2)
    with market.serving() as daemon:
        sftp = daemon.paramiko(B)
        sftp.putfo(io.BytesIO(market.srr(B, sites[0]).encode()), f"/upload/{market.name('SRR', B)}")
        primary.stop()
        standby.promote()
        sftp.putfo(io.BytesIO(market.srr(B, sites[1]).encode()), f"/upload/{market.name('SRR', B)}")
        wait_for(lambda: len(sftp.listdir("/download")) == 2)
    assert [(r["site_id"], r["status"]) for r in market.records(B, "SRN")] == [(s, "0000") for s in sites]
    market.run("audit")


def read_sites(market, count):
    rows = (f"{site},2025-01-01,2025-01-14,280\n" for site in market.add_sites(count))
    market.load("reads", "site_id,start,end,usage\n" + "".join(rows))


def test_two_runs_rate_side_by_side_and_write_one_invoice(market, monkeypatch):
    read_sites(market, 40)
    both_hold_a_page, rate_page = threading.Barrier(2, timeout=60), bill_run.SiteBiller.page

    def page(biller, db, sites):
        if not hasattr(biller, "began"):
            biller.began = both_hold_a_page.wait()
        return rate_page(biller, db, sites)

    both_have_begun, pages_of = threading.Barrier(2, timeout=60), bill_run._pages

    def pages(*args):
        """Each run begins with a short exclusive step, which would wait for the other's page."""
        both_have_begun.wait()
        return pages_of(*args)

    monkeypatch.setattr(bill_run, "_SITES_A_STEP", 5)
    monkeypatch.setattr(bill_run.SiteBiller, "page", page)
    monkeypatch.setattr(bill_run, "_pages", pages)
    with ThreadPoolExecutor() as pool:
        runs = list(pool.map(lambda _: bill_run.bill(market.instance, date(2025, 1, 14), "test"), "12"))
    assert min(run.bills for run in runs) >= 5 and sum(run.bills for run in runs) == 40
    assert [str(invoice.subtotal) for run in runs for invoice in run.invoices] == ["1422.80"]
    market.run("bill", "check", market.file(market.collect(A, "TBF").popitem()[1]))
    market.run("audit")


def test_a_cycle_that_falls_due_under_two_daemons_is_billed_once(market):
    read_sites(market, 40)
    market.run("cycle", "set", "default", "--day", 20)
    with market.serving() as one, market.serving():
        market.clock("2025-01-20T09:00")
        wait_for(lambda: market.run("cycle", "calendar", "--json").json[0]["runs_on"] == "2025-02-20")
    assert [r["total"] for r in market.records(A, "TBF") if r["type"] == "FT"] == ["1422.80"]
    assert "Traceback" not in one.log
    market.run("audit")
