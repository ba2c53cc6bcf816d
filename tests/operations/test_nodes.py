"""Two daemons on one PostgreSQL database."""

import io
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

from gateway.store import journal
from tests.support import A, B, Market, wait_for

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
