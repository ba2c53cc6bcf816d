"""What every process that the daemon starts does first."""

import os
import signal
import threading

from gateway.runtime.logs import start_logging


def follow_daemon() -> threading.Event:
    """A byte on standard input sets the event. When that closes the daemon is gone, and this process exits
    at once, which is safe because all its work commits in steps."""
    woken = threading.Event()

    def follow() -> None:
        while os.read(0, 4096):
            woken.set()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    start_logging()
    threading.Thread(target=follow, daemon=True).start()
    return woken
