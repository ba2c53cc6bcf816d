"""The workload's SRR file, sent over SFTP to a running daemon."""

import csv
import time
from collections import Counter

from tests.bench.processes import MemoryWatch, Timing, cpu_seconds, wait_until_idle
from tests.installed import BIRCH, send

STATUS, ACCEPTED = 10, "0000"


def statuses(sftp):
    found = Counter()
    for name in sftp.listdir("/download"):
        if name.startswith("SRN_"):
            with sftp.open(f"/download/{name}") as file:
                file.prefetch()
                found.update(record[STATUS] for record in csv.reader(file.read().decode().splitlines()))
    return found


def enrol(sandbox, workload):
    """The result is how many answers had each status."""
    with sandbox.serving() as daemon, daemon.sftp(BIRCH) as sftp:
        wait_until_idle(daemon.pid)
        cpu = cpu_seconds(daemon.pid)
        with MemoryWatch(daemon.pid) as memory:
            began = time.perf_counter()
            send(sftp, workload.enrolments.path)
            seconds = time.perf_counter() - began
        timing = Timing(seconds, cpu_seconds(daemon.pid) - cpu, memory.megabytes, statuses(sftp))
    assert timing.result[ACCEPTED] == workload.enrolments.accepted
    assert timing.result.total() == workload.enrolments.records
    return timing


def run(bench):
    ours, theirs = bench.side_by_side(enrol, bench.sites)
    assert ours.result == theirs.result, "the two releases gave different answers"
    count = bench.workload(bench.sites).enrolments.records
    bench.against_floor(f"Enrolments, {count:,} shuffled, a tenth refused", count, ours, theirs, 0.25)
    print(
        "  timed from the start of the SFTP upload to an idle daemon, until the receipt is listed;"
        " the memory is the daemon's with its workers'",
        flush=True,
    )
