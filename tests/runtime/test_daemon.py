"""The daemon and its workers."""

import os
import signal
import time
from pathlib import Path

from tests.support import A, wait_for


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


def test_more_signals_during_shutdown_change_nothing(market):
    with market.serving() as daemon:
        slow = wait_for(daemon.workers)[0]
        os.kill(slow, signal.SIGSTOP)
        for number in (signal.SIGTERM, signal.SIGTERM, signal.SIGINT):
            daemon.process.send_signal(number)
            time.sleep(0.1)
        os.kill(slow, signal.SIGCONT)
        assert daemon.process.wait(60) == 0
    assert "Traceback" not in daemon.log
