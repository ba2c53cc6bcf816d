"""What the gateway takes: the daemon, its workers and the commands, without the rehearsal itself."""

import os
import threading
import time

from tests.bench.processes import cpu_seconds, family, resident_megabytes

MOST_GROWTH = 1.5


class Cost:
    """Of the work inside a `with`. Memory is the most resident at once, sampled five times a second."""

    def __init__(self, daemon_pid):
        self._daemon_pid = daemon_pid
        self._done = threading.Event()
        self._watcher = threading.Thread(target=self._watch)
        self.megabytes = 0

    def __enter__(self):
        self._began = time.perf_counter()
        self._cpu_before = self._cpu_so_far()
        self._watcher.start()
        return self

    def __exit__(self, *_):
        self._done.set()
        self._watcher.join()
        self.seconds = time.perf_counter() - self._began
        self.cpu_seconds = self._cpu_so_far() - self._cpu_before

    def _cpu_so_far(self):
        ended = os.times()
        return cpu_seconds(self._daemon_pid) + ended.children_user + ended.children_system

    def _watch(self):
        while not self._done.wait(0.2):
            _, *descendants = family(os.getpid())
            self.megabytes = max(self.megabytes, sum(map(resident_megabytes, descendants)))


def growth(earlier, later):
    """How many times as much the later month took, by each measure."""
    return {
        "time": later.seconds / earlier.seconds,
        "CPU time": later.cpu_seconds / earlier.cpu_seconds,
        "memory": later.megabytes / earlier.megabytes,
    }


def stored_bytes(home):
    return sum(path.stat().st_size for path in home.rglob("*") if path.is_file())
