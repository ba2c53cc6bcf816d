"""Several daemons on one PostgreSQL database, and storage that fails."""

import io
import json
import resource
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import paramiko
import pytest

from gateway.transport import deliveries
from gateway.transport.as2 import mdn, mime
from tests.support import A, B, Market, wait_for
from tests.transport.counterparts import our_mdn
from tests.transport.support import (
    WITH_HTTPS,
    Partner,
    arrivals,
    audited,
    delivery,
    handled,
    our_certificate,
    post,
    publish,
    set_transport,
)


@pytest.fixture
def market(tmp_path, cluster):
    market = Market(tmp_path, cluster.new_database())
    yield market
    market.instance.database.close()


def test_of_many_nodes_that_look_at_once_one_gets_each_file(market, endpoint):
    market.run("retailer", "transport", A, "--push", endpoint.url)
    together = threading.Barrier(6)

    def look(_):
        together.wait()
        return deliveries.claim_due(market.instance)

    with ThreadPoolExecutor(6) as pool:
        for name in publish(market, A, *[b"x"] * 10):
            (claim,) = (claim for claims in pool.map(look, range(6)) for claim in claims)
            assert claim.delivery.name == name
            deliveries.finish(market.instance, claim, "delivered")


def test_a_node_whose_lease_ran_out_has_time_to_say_that_it_delivered(market, endpoint):
    market.run("retailer", "transport", A, "--push", endpoint.url)
    names = publish(market, A, b"1", b"2")
    (claim,) = deliveries.claim_due(market.instance)
    with mock.patch("time.time", return_value=time.time() + 600):
        assert [deliveries.claim_due(market.instance) for _ in "12"] == [[], []]
        deliveries.finish(market.instance, claim, "delivered")
    with mock.patch("time.time", return_value=time.time() + 610):
        assert [each.delivery.name for each in deliveries.claim_due(market.instance)] == names[1:]


def test_two_daemons_push_once_and_one_takes_over_from_the_other(market, sshd, endpoint):
    set_transport(market, timeout_seconds=6)
    partner, release = Partner(market, B).register(), threading.Event()
    partner.agree("--push", endpoint.url)
    endpoint.answer = lambda *post: release.wait(60) and our_mdn(partner, *post)
    names = publish(market, A, *[b"x"] * 6)
    with market.serving() as one, market.serving() as two:
        sshd.serve(market, A)
        delivery(market, names[-1], state="delivered")
        assert [new for _, new in sshd.renames()] == names
        assert sshd.log.read_text().count("session opened") == len(names)

        (held,) = publish(market, B, b"x")
        wait_for(lambda: endpoint.posts)
        time.sleep(2)
        (sending,) = (json.loads(line) for line in one.log.splitlines() if f"sending {held}" in line)
        (one if sending["process"] == one.process.pid else two).signal_all(signal.SIGKILL)
        release.set()
        delivery(market, held, state="delivered", attempts=2)
    first, second = (mime.from_http(*each).header("Message-ID") for each in endpoint.posts)
    assert first == second


def test_one_message_posted_to_two_daemons_at_once_arrives_once(market):
    partner = Partner(market, B).register()
    with market.serving(*WITH_HTTPS) as one, market.serving(*WITH_HTTPS) as two, ThreadPoolExecutor() as pool:
        for packed in (partner.pack("f", str(n)) for n in range(5)):
            for response in pool.map(lambda node, p=packed: post(node, p.headers, p.body), (one, two)):
                mdn.check(response.headers, response.body, packed, [our_certificate(market)])
    assert arrivals(market) == 5


def test_while_the_database_is_down_every_sender_fails_and_can_try_again(market, cluster):
    sites, partner = market.add_sites(3), Partner(market, B).register()
    files = [(market.name("SRR", B), market.srr(B, site)) for site in sites]
    packed = partner.pack(*files[2])
    with market.serving(*WITH_HTTPS) as daemon:
        sftp = daemon.paramiko(B)
        sftp.putfo(io.BytesIO(files[0][1].encode()), f"/upload/{files[0][0]}.part")
        open_file = sftp.open("/upload/open", "w")
        open_file.write(b"row")
        open_file.flush()
        cluster.stop()
        try:
            with pytest.raises(OSError, match="storage is unavailable"):
                # paramiko's own close hides the server's answer.
                sftp._request(paramiko.sftp.CMD_CLOSE, open_file.handle)
            with pytest.raises(OSError, match="storage is unavailable"):
                sftp.rename(f"/upload/{files[0][0]}.part", f"/upload/{files[0][0]}")
            assert "storage is unavailable" in daemon.openssh(B, "ls", check=False).stderr
            for response in (partner.upload(daemon, *files[1]), post(daemon, packed.headers, packed.body)):
                assert (response.status, response.headers["retry-after"]) == (503, "30")
        finally:
            cluster.start()
        assert arrivals(market) == 0
        sftp.rename(f"/upload/{files[0][0]}.part", f"/upload/{files[0][0]}")
        assert partner.upload(daemon, *files[1]).status == 201
        response = post(daemon, packed.headers, packed.body)
        mdn.check(response.headers, response.body, packed, [our_certificate(market)])
        handled(market, 3)
    assert [(r["site_id"], r["status"]) for r in market.records(B, "SRN")] == [(s, "0000") for s in sites]
    assert (audited(market, "login refused"), "Traceback" in daemon.log) == ([], False)


def test_a_push_that_ends_while_the_database_is_down_is_not_repeated(market, cluster, sshd):
    sshd.serve(market, A)
    (name,) = publish(market, A, b"x")
    with market.instance.database.engine.connect() as blocker:
        # The outcome is the first thing to need the mailbox row.
        blocker.exec_driver_sql("SELECT 1 FROM mailbox FOR NO KEY UPDATE")
        with market.serving() as daemon:
            wait_for(sshd.renames)
            blocker.detach()
            cluster.stop()
            blocker.invalidate()
            try:
                wait_for(lambda: "cannot be recorded yet" in daemon.log)
                (sshd.inbox / name).unlink()
            finally:
                cluster.start()
            delivery(market, name, state="delivered", attempts=1)
    assert list(sshd.inbox.iterdir()) == []


def test_when_sqlite_cannot_grow_every_sender_fails_and_the_same_message_is_taken_later(tmp_path):
    market = Market(tmp_path)
    partner, content = Partner(market, B).register(), "x" * 200_000
    packed, path = partner.pack("f", content), market.file(content)
    with market.serving(*WITH_HTTPS) as daemon:
        # Small enough to be held in memory, so that it is the commit which fails.
        before = resource.prlimit(
            daemon.process.pid, resource.RLIMIT_FSIZE, (100_000, resource.RLIM_INFINITY)
        )
        assert daemon.openssh(B, f"put {path} /upload/f", check=False).returncode != 0
        assert partner.upload(daemon, "f", content).status == 503
        assert post(daemon, packed.headers, packed.body).status == 503
        assert partner.upload(daemon, "spooled", content * 5).status == 503
        assert arrivals(market) == 0
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, before)
        response = post(daemon, packed.headers, packed.body)
    mdn.check(response.headers, response.body, packed, [our_certificate(market)])
    assert arrivals(market) == 1
    market.instance.database.close()
