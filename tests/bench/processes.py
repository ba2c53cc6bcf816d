"""The time and memory that a process takes, together with its workers."""

import os
import subprocess
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

GONE = (FileNotFoundError, ProcessLookupError)


class Timing(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float
    result: object


def family(pid):
    """A process and all its descendants."""
    found = [pid]
    for member in found:
        with suppress(*GONE):
            for thread in Path(f"/proc/{member}/task").iterdir():
                found += map(int, (thread / "children").read_text().split())
    return found


def _megabytes(pid, file, field):
    with suppress(*GONE):
        for line in Path(f"/proc/{pid}/{file}").read_text().splitlines():
            if line.startswith(f"{field}:"):
                return int(line.split()[1]) * 1024 / 1e6
    return 0


def peak_megabytes(pid="self"):
    return _megabytes(pid, "status", "VmHWM")


def resident_megabytes(pid):
    return _megabytes(pid, "status", "VmRSS")


class MemoryWatch:
    """The most that a family held at once, sampled five times a second. Shared pages count once."""

    def __init__(self, pid):
        self.megabytes = 0
        self._pid = pid
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._watch)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._done.set()
        self._thread.join()

    def _watch(self):
        while not self._done.wait(0.2):
            members = family(self._pid)
            together = sum(_megabytes(pid, "smaps_rollup", "Pss") for pid in members)
            self.megabytes = max(self.megabytes, together, *map(peak_megabytes, members))


def cpu_seconds(pid):
    """What a running family has used so far."""
    ticks = 0
    for member in family(pid):
        with suppress(*GONE):
            user, system = Path(f"/proc/{member}/stat").read_text().rpartition(")")[2].split()[11:13]
            ticks += int(user) + int(system)
    return ticks / os.sysconf("SC_CLK_TCK")


def wait_until_idle(pid):
    while True:
        used = cpu_seconds(pid)
        time.sleep(1)
        if cpu_seconds(pid) - used < 0.05:
            return


def _cpu_of_ended_children():
    times = os.times()
    return times.children_user + times.children_system


def timed_command(command):
    """From its launch to its exit. The result is what it printed."""
    cpu = _cpu_of_ended_children()
    began = time.perf_counter()
    with (
        subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process,
        MemoryWatch(process.pid) as memory,
    ):
        printed, _ = process.communicate()
        seconds = time.perf_counter() - began
    assert process.returncode == 0, printed
    return Timing(seconds, _cpu_of_ended_children() - cpu, memory.megabytes, printed)
