"""What benchmarks share.

A benchmark is a module `bench_<name>.py` with `run(bench)`. It sets up what it needs, times work with
`bench.timed`, and reports with `bench.against_floor` or `bench.report`.
"""

import multiprocessing
import os
import shutil
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

from gateway.runtime.garbage import collect_less
from tests.bench import floor
from tests.support import Market


class Timing(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float
    result: object


def peak_megabytes(pid="self"):
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6


def _measure(work, args):
    # As the `gateway` command and its workers do.
    collect_less()
    began, cpu = time.perf_counter(), time.process_time()
    result = work(*args)
    return Timing(time.perf_counter() - began, time.process_time() - cpu, peak_megabytes(), result)


class Bench:
    def __init__(self, folder, sites):
        self.folder, self.sites = folder, sites
        self.missed = []
        self.floor = None

    def market(self, name, **options):
        (self.folder / name).mkdir()
        return Market(self.folder / name, **options)

    def timed(self, work, *args, repeats=1):
        """Run a module-level function in a new process. Its imports are not timed.

        With `repeats`, the first argument is a home: each run gets a copy, and the median is kept.
        """
        if repeats > 1:
            return sorted(self._on_copy(work, *args) for _ in range(repeats))[repeats // 2]
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            return pool.submit(_measure, work, args).result()

    def _on_copy(self, work, home, *args):
        copy = shutil.copytree(home, self.folder / "copy")
        os.sync()
        try:
            return self.timed(work, copy, *args)
        finally:
            shutil.rmtree(copy)

    def measure_floor(self, records):
        source = floor.write_records(self.folder / "floor.csv", records)
        runs = sorted(self.timed(floor.load, source, self.folder / f"floor{n}.db") for n in range(3))
        self.floor, self._cpu_floor = records / runs[1].seconds, records / runs[1].cpu_seconds
        print(f"{'The floor (median of 3)':44} {self.floor:,.0f} records/s", flush=True)

    def against_floor(self, label, count, timing, target, megabytes=300):
        rate = count / timing.seconds
        cpu = count / timing.cpu_seconds / self._cpu_floor
        self.report(
            label,
            f"{rate:,.0f}/s, {rate / self.floor:.2f} of the floor ({cpu:.2f} by CPU time), "
            f"{timing.megabytes:.0f} MB",
            f"{target} or more, under {megabytes} MB",
            rate / self.floor >= target and timing.megabytes < megabytes,
        )

    def report(self, label, figure, target, met):
        print(f"{label:44} {figure}; target {target}: {'met' if met else 'MISSED'}", flush=True)
        if not met:
            self.missed.append(label)
