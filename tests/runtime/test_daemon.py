"""The daemon and its workers."""

from pathlib import Path

from tests.support import A


def test_sigterm_stops_the_daemon_and_its_workers_cleanly(market):
    with market.serving() as daemon:
        workers = daemon.workers()
        unfinished = daemon.paramiko(A).open("/upload/unfinished.CSV", "w")
        unfinished.write(b"half")
        daemon.process.terminate()
        assert daemon.process.wait(60) == 0
    assert workers
    assert not any(Path(f"/proc/{worker}").exists() for worker in workers)
    assert "Traceback" not in daemon.log
    assert market.run("status", "--json").json["received"]["files"] == 0
